import sys
from dataclasses import replace
from datetime import date, timedelta

import pandas as pd
import psutil
import pytest

from inflowd.clock import stamp
from inflowd.service.daemon import Daemon
from inflowd.store.database import open_database
from inflowd.store.trainings import fail_training, start_training, training_lock
from inflowd.training.run import Request, run_training
from inflowd.training.schedule import cause_to_train
from support.outside import shared
from support.plant import LAST_DAY, morning_after

# `Plant.install` dates its champion 2020-07-01.
A_YEAR_ON = morning_after(date(2021, 7, 1))
SLEEPER = (sys.executable, "-c", "import time; time.sleep(600)")


@pytest.fixture
def due(plant, old_bundle):
    """A daemon whose champion is a year old by the clock and by the readings."""
    daemons = []

    def make(keys=""):
        plant.configure(f"[training]\n{keys}").install(old_bundle)
        daemons.append(Daemon(plant.config, lambda: A_YEAR_ON, LAST_DAY + timedelta(1)))
        return daemons[-1]

    yield make
    for daemon in daemons:
        daemon.retrainer.stop()


def finish(daemon):
    daemon.retrainer.job.process.wait(300)
    daemon.tick()
    daemon.tick()
    assert (daemon.fault, daemon.retrainer.job) == (None, None)


def failure(plant):
    query = "SELECT message FROM alerts WHERE kind = 'retraining_failed' AND closed_at IS NULL"
    (message,) = plant.column(query)
    assert plant.column("SELECT substr(bundle_version, 1, 8) FROM forecast_days") == ["20191231"]
    return message


def cause(plant, now, through=LAST_DAY):
    config = plant.config
    with open_database(config.state) as connection:
        return cause_to_train(connection, config, config.stations[0], now, through)


def test_the_daemon_retrains_in_the_background_and_takes_up_the_result(plant, due):
    daemon = due()
    daemon.tick()
    child = psutil.Process(daemon.retrainer.job.process.pid)
    assert child.nice() == 19
    child.suspend()
    daemon.tick()
    assert daemon.retrainer.job.process.pid == child.pid
    assert plant.column("SELECT substr(bundle_version, 1, 8) FROM forecast_days") == ["20191231"]
    child.resume()
    finish(daemon)
    assert plant.query("SELECT cause, outcome FROM trainings") == [
        {"cause": "schedule", "outcome": "promoted"}
    ]
    assert plant.column("SELECT substr(bundle_version, 1, 8) FROM forecast_days") == ["20200701"]


@pytest.mark.parametrize("key", ["memory_limit_mb = 20", "time_limit_minutes = 0.0001"])
def test_a_training_that_passes_a_limit_is_ended_and_is_only_an_alert(plant, due, key):
    daemon = due(key)
    daemon.tick()
    finish(daemon)
    assert key.split()[0] in failure(plant)


def test_a_crash_is_an_alert_and_is_tried_again_only_after_the_cool_down(plant, due, monkeypatch):
    monkeypatch.setattr("inflowd.training.retrainer.CHILD", SLEEPER)
    daemon = due()
    daemon.tick()
    daemon.retrainer.job.process.kill()
    finish(daemon)
    assert "signal 9" in failure(plant)
    assert cause(plant, A_YEAR_ON + timedelta(29)) is None
    assert cause(plant, A_YEAR_ON + timedelta(30)) == "retry"


def test_a_child_too_stuck_to_keep_its_own_time_is_killed(plant, due, monkeypatch):
    monkeypatch.setattr("inflowd.training.retrainer.CHILD", SLEEPER)
    monkeypatch.setattr("inflowd.training.retrainer.GRACE_SECONDS", 0)
    daemon = due("time_limit_minutes = 1e-9")
    daemon.tick()
    process = daemon.retrainer.job.process
    daemon.tick()
    daemon.tick()
    assert process.returncode == -9 and "time_limit_minutes" in failure(plant)


def test_stopping_the_daemon_ends_the_training_and_leaves_it_due(plant, due, monkeypatch):
    monkeypatch.setattr("inflowd.training.retrainer.CHILD", SLEEPER)
    daemon = due()
    daemon.tick()
    process = daemon.retrainer.job.process
    with open_database(plant.config.state) as connection:
        start_training(connection, "river", "schedule", LAST_DAY, stamp(A_YEAR_ON))
    daemon.retrainer.stop()
    assert process.returncode is not None and cause(plant, A_YEAR_ON) == "schedule"


def test_a_training_by_hand_is_left_alone_until_its_process_has_gone(plant, due):
    daemon = due()
    with open_database(plant.config.state) as connection:
        start_training(connection, "river", "manual", LAST_DAY, stamp(A_YEAR_ON - timedelta(400)))
    with training_lock(plant.config.state, "river"):
        daemon.tick()
    assert daemon.retrainer.job is None
    assert plant.column("SELECT outcome FROM trainings") == ["running"]
    due().tick()
    assert plant.column("SELECT outcome FROM trainings") == ["failed"]


def test_without_tensorflow_imported_networks_are_neither_retrained_nor_an_alert(
    plant, due, old_bundle, monkeypatch
):
    daemon = due()
    network = replace(old_bundle.models["persistence"], name="cnn_q", network=b"stands for one")
    plant.install(replace(old_bundle, models=old_bundle.models | {"cnn_q": network}))
    monkeypatch.setitem(sys.modules, "tensorflow", None)
    daemon.tick()
    assert cause(plant, A_YEAR_ON) == "schedule"
    assert (daemon.fault, daemon.retrainer.job) == (None, None)
    assert plant.query("SELECT * FROM trainings") == []


def test_a_station_with_no_model_is_trained_unless_the_config_says_not(plant):
    plant.cycle(LAST_DAY)
    assert cause(plant.configure("[training]"), A_YEAR_ON) == "first"
    plant.configure("[training]\ntrain_new_stations = false")
    assert cause(plant, A_YEAR_ON) is None


def test_the_schedule_needs_a_year_of_the_clock_and_a_year_of_readings(plant, old_bundle):
    plant.install(old_bundle).cycle(LAST_DAY)
    assert cause(plant, A_YEAR_ON, date(2020, 12, 30)) == "schedule"
    assert cause(plant, A_YEAR_ON, date(2020, 12, 29)) is None
    assert cause(plant, A_YEAR_ON - timedelta(2)) is None
    plant.configure("[training]\nautomatic = false")
    assert cause(plant, A_YEAR_ON) is None


def test_drift_starts_a_training_after_the_cool_down_if_there_are_days_for_a_trial(
    plant, old_bundle
):
    plant.install(old_bundle).cycle(LAST_DAY)
    now = morning_after(LAST_DAY)
    with open_database(plant.config.state) as connection:
        assert cause(plant, now) is None
        connection.execute(
            "INSERT INTO alerts (station, kind, subject, message, opened_at) "
            "VALUES ('river', 'bias_drift', '', '', '')"
        )
        assert cause(plant, now) == "drift"
        assert cause(plant, now, date(2020, 4, 1)) is None
        start_training(connection, "river", "manual", LAST_DAY, stamp(now))
        fail_training(connection, "river", "a fault", stamp(now))
    assert cause(plant, now + timedelta(29)) is None
    assert cause(plant, now + timedelta(30)) == "drift"


def test_three_years_of_the_fraser_bring_three_decisions_and_let_new_data_in(plant, daily_only):
    plant.gauge(pd.read_csv(shared("rivers/fraser.csv"), index_col=0))
    assert plant.command("import", plant.folder / "river.csv", "--station", "river").status == 0
    config, names = plant.config, ["damped_anomaly"]
    with open_database(config.state) as connection:
        for day in pd.date_range("1976-12-15", "1979-12-31").date:
            now = morning_after(day)
            why = cause_to_train(connection, config, config.stations[0], now, day)
            if why or day == date(1976, 12, 15):
                request = Request(day, names, why or "manual")
                run_training(connection, config, config.stations[0], request, now, lambda *_: None)
    assert plant.column("SELECT cause FROM trainings") == ["manual", *["schedule"] * 3]
    trials = plant.query(
        "SELECT decision.*, new.trained_through AS new, old.trained_through AS old "
        "FROM model_decisions AS decision JOIN model_versions AS new USING (version) "
        "JOIN model_versions AS old ON old.version = champion ORDER BY id"
    )
    assert [row["trial_to"][:4] for row in trials] == ["1977", "1978", "1979"]
    for row in trials:
        assert row["old"] < row["new"] < row["trial_from"]
        is_no_worse = row["challenger_loss"] <= 1.02 * row["champion_loss"]
        assert row["decision"] == ("promoted" if is_no_worse else "refused")
    assert "promoted" in [row["decision"] for row in trials]
