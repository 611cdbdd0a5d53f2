"""An alert closes when its cause has gone, by whatever route, and can be silenced meanwhile."""

import shutil
from dataclasses import replace
from datetime import date, timedelta

import pytest

from inflowd.clock import system_clock
from inflowd.monitoring.alerts import tidy_alerts
from inflowd.monitoring.metrics import render_metrics
from inflowd.store.database import open_database
from inflowd.store.trainings import fail_training, start_training
from inflowd.training.judging import NO_TRIAL
from support.plant import STATION
from support.service import samples

DAY = date(2020, 8, 20)
HOOK = '[alerts]\nwebhook_url = "${NOT_SET_SO_NEVER_CALLED}"'
QUEUE = "SELECT event FROM webhook_queue"


def open_after(plant, later=0):
    assert plant.cycle(DAY + timedelta(later))[0].failure is None
    return plant.column("SELECT kind FROM alerts WHERE closed_at IS NULL ORDER BY kind")


@pytest.mark.parametrize("route", ["confirm", "declare", "correct"])
def test_a_steady_flow_is_an_alert_until_the_operator_says_which(trained, river, route):
    steady = river.copy()
    steady.loc["2020-08-01":, "discharge"] = flow = river.loc["2020-08-01", "discharge"]
    assert "sensor_frozen" in open_after(trained.gauge(steady))
    assert all(trained.column("SELECT q05 < ?1 AND ?1 < q95 FROM latest_forecast", flow))
    if route == "confirm":
        trained.command("readings", "confirm", "--from", "2020-08-01", "--to", str(DAY))
    elif route == "declare":
        trained.configure(keys="steady_flows = true")
    else:
        trained.gauge(river)
    assert open_after(trained, 1) == []
    assert set(trained.column("SELECT data_through FROM latest_forecast")) == {"2020-08-21"}


def test_a_source_a_day_behind_still_waits_out_the_quiet_days(trained, river):
    river.loc["2020-08-01":"2020-08-19", "discharge"] = river.loc["2020-08-01", "discharge"]
    for later, is_open in enumerate([True, True, True, False]):
        trained.gauge(river.loc[: str(DAY + timedelta(later - 1))])
        assert ("sensor_frozen" in open_after(trained, later)) == is_open


def test_an_untrained_station_is_watched_for_drift(plant, river):
    plant.configure("[forecast]\nhorizon_days = 1")
    river.loc["2020-08-21":"2020-09-10", "discharge"] *= ([1.8, 1] * 11)[:21]
    plant.gauge(river)
    assert "error_drift" in [open_after(plant, later) for later in range(17)][-1]
    assert plant.column("SELECT model FROM latest_forecast") == ["pretrained"]


def test_correcting_wrong_readings_closes_all_that_they_raised(trained, river):
    flow = 2 * river["discharge"].max()
    trained.configure(keys=f'thresholds = [{{name = "Spillway", kind = "flood", flow = {flow}}}]')
    wrong = river.copy()
    wrong.loc["2020-08-18":, "discharge"] *= 35
    assert {"level_jump", "out_of_range", "threshold"} <= set(open_after(trained.gauge(wrong)))
    assert open_after(trained.gauge(river), 1) == []


def test_forecasts_from_readings_since_corrected_are_no_sign_of_drift(trained, river):
    wrong = river.copy()
    wrong.loc["2020-08-18":, "discharge"] *= 2
    trained.gauge(wrong)
    trained.configure("[forecast]\nhorizon_days = 1")
    for later in range(11):
        open_after(trained, later)
    assert open_after(trained.gauge(river), 11) == []


def test_drift_closes_when_its_model_is_replaced(trained, light_bundle):
    open_after(trained)
    with open_database(trained.config.state) as connection:
        connection.execute(
            "INSERT INTO alerts (station, kind, subject, message, opened_at, last_seen) "
            "VALUES ('river', 'bias_drift', '', '', '', '2020-08-20')"
        )
    trained.install(replace(light_bundle, ranking=[own[::-1] for own in light_bundle.ranking]))
    assert open_after(trained, 1) == []


def test_drift_outlasts_a_retraining_that_is_no_better(trained, light_bundle, river):
    trained.configure("[forecast]\nhorizon_days = 1")
    river.loc["2020-08-21":"2020-09-10", "discharge"] *= ([1.8, 1] * 11)[:21]
    trained.gauge(river)
    assert "error_drift" in [open_after(trained, later) for later in range(17)][-1]
    (old,) = trained.column("SELECT version FROM model_versions")
    new = replace(light_bundle, ranking=[own[::-1] for own in light_bundle.ranking])
    trained.install(new)
    for loss, stays in ((None, True), (99, True), (70, False)):
        with open_database(trained.config.state) as connection:
            connection.execute(
                "REPLACE INTO model_decisions "
                "VALUES (1, 'river', ?, '', 'promoted', ?, ?, ?, ?, NULL, NULL)",
                (new.version, "" if loss else NO_TRIAL, old, loss, loss and 100),
            )
        assert ("error_drift" in open_after(trained, 16)) == stays


def test_a_second_series_whose_source_left_the_config_is_not_late(trained, river):
    trained.gauge(river[["discharge"]]).gauge(river.loc[:"2020-08-10", ["turbidity"]], "lab.csv")
    trained.configure(stations=f'{STATION}[[stations.sources]]\nkind = "file"\npath = "lab.csv"')
    assert "data_late" in open_after(trained)
    assert "data_late" not in open_after(trained.configure())


def test_a_fallback_that_the_config_caused_closes_with_its_mend(trained):
    assert open_after(trained.configure(keys='chain = ["cnn_q"]')) == ["fallback"]
    assert open_after(trained.configure()) == []


def test_a_failed_training_is_forgotten_once_a_model_is_imported(plant, light_bundle):
    with open_database(plant.config.state) as connection:
        start_training(connection, "river", "first", DAY, "2020-06-01T00:00:00Z")
        fail_training(connection, "river", "out of memory", "2020-06-01T00:00:00Z")
    assert "retraining_failed" in open_after(plant)
    assert "retraining_failed" not in open_after(plant.install(light_bundle))


def test_a_reading_a_day_late_is_noted_but_only_an_old_one_is_a_fallback(trained, river):
    trained.configure("[schedule]\ncatch_up_days = 0").gauge(river.loc[:"2020-08-19"])
    assert open_after(trained) == []
    assert all(trained.column("SELECT fallback_reason FROM latest_forecast"))
    assert samples(render_metrics(trained.config).decode(), "inflowd_fallback") == [0]
    assert open_after(trained, 76) == ["data_late", "fallback"]
    assert all(
        "77 days" in own for own in trained.column("SELECT fallback_reason FROM latest_forecast")
    )


def test_a_restore_reuses_no_id(trained, river, tmp_path):
    trained.gauge(river.loc[: str(DAY)]).cycle(DAY)
    trained.command("backup", tmp_path / "copy")
    open_after(trained, 3)
    (before,) = trained.column("SELECT id FROM alerts")
    shutil.rmtree(trained.config.state)
    shutil.copytree(tmp_path / "copy", trained.config.state)
    open_after(trained, 4)
    assert trained.column("SELECT id > ? FROM alerts", before) == [1]


def paging(plant):
    text = render_metrics(plant.config).decode()
    return len(samples(text, "inflowd_alert_opened_timestamp_seconds"))


def test_a_silenced_alert_stays_open_and_pages_when_the_silence_is_over(trained, river):
    trained.configure(HOOK).gauge(river.loc[:"2020-08-17"])
    trained.command("alerts", "silence", "data_late", "--for", "2d", "--note", "new logger")
    assert open_after(trained) == ["data_late"]
    assert (trained.column(QUEUE), paging(trained)) == ([], 0)
    assert "new logger" in trained.command("status").out
    for days, expected in ((1, []), (3, ["opened"]), (4, ["opened"])):
        with open_database(trained.config.state) as connection:
            tidy_alerts(connection, trained.config, system_clock() + timedelta(days))
        assert (trained.column(QUEUE), paging(trained)) == (expected, len(expected))


def test_an_alert_that_came_and_went_in_a_silence_is_never_sent(trained, river):
    trained.configure(HOOK).gauge(river.loc[:"2020-08-17"])
    trained.command("alerts", "silence", "data_late", "--note", "new logger")
    open_after(trained)
    assert (open_after(trained.gauge(river)), trained.column(QUEUE)) == ([], [])
    assert "data_late (discharge), from" in trained.command("alerts", "list", "--all").out


def test_an_alert_is_silenced_by_its_id_and_the_silence_can_be_ended(trained, river):
    open_after(trained.gauge(river.loc[:"2020-08-17"]))
    alert = trained.command("alerts").out.split()[0]
    for wrong in ([alert], ["7", "--note", "x"], ["late", "--note", "x"], [alert, "--for", "3"]):
        assert trained.command("alerts", "silence", *wrong).status == 2
    trained.command("alerts", "silence", alert, "--note", "known")
    assert paging(trained) == 0
    assert "no longer silenced" in trained.command("alerts", "silence", alert, "--end").out
    assert paging(trained) == 1
