import shutil
import subprocess
import sys
from dataclasses import replace
from datetime import date, timedelta

import numpy as np
import pytest

from inflowd.store.database import open_database
from inflowd.store.models import bundle_folder, station_folder
from inflowd.store.trainings import training_lock
from inflowd.training.archive import pack
from inflowd.training.judging import Verdict, champion_of, judge
from inflowd.training.promotion import settle
from inflowd_models.evaluation.contest import last_day_to_fit
from inflowd_models.fitting.bundles import fit_bundle
from inflowd_models.maths.arrays import day_number
from inflowd_models.methods.examples import Examples
from inflowd_models.methods.model import CannotFit
from inflowd_models.record.inputs import Rules
from inflowd_models.record.record import make_record
from inflowd_models.record.simulation import simulated_river
from support.plant import LAST_DAY, TRAINED_THROUGH, morning_after

NOW = morning_after(LAST_DAY)
LIGHT = ["linear_anomaly", "blend"]


def verdict_on(plant, challenger, river):
    config = plant.config
    with open_database(config.state) as connection:
        champion = champion_of(connection, config, config.stations[0])
    return judge(challenger, champion, make_record(river), config, config.stations[0])


def active(plant):
    (version,) = plant.column("SELECT version FROM model_versions WHERE status = 'active'")
    return version


def test_the_first_training_serves_exactly_what_a_hindcast_would_fit(plant, river, train):
    assert "is now in service" in train("--through", TRAINED_THROUGH)
    record = make_record(river).through(day_number(TRAINED_THROUGH))
    assert active(plant) == fit_bundle(record, Rules(), ["damped_anomaly"]).version


def test_training_again_on_the_same_readings_changes_nothing(plant, train):
    train()
    assert "stays in service" in train()
    assert plant.column("SELECT outcome FROM trainings") == ["promoted", "unchanged"]
    assert plant.column("SELECT count(*) FROM model_decisions") == [1]


def test_a_challenger_meets_the_champion_on_days_that_neither_was_fitted_on(plant, train, statuses):
    train("--through", "2019-12-31")
    assert "--force" in train()
    assert statuses() == {"2019-12-31": "retired", "2020-07-01": "active"}
    decision = plant.query("SELECT * FROM model_decisions")[-1]
    assert (decision["trial_from"], decision["trial_to"]) == ("2020-07-02", "2020-12-31")
    assert decision["champion"].startswith("20191231")
    assert 0 < decision["challenger_loss"] <= 1.02 * decision["champion_loss"]


def test_force_holds_no_days_back(train, statuses):
    train("--through", "2019-12-31")
    train("--force")
    assert statuses()["2020-12-31"] == "active"


def test_each_yearly_challenger_has_new_days_and_is_never_more_than_a_year_behind():
    record = make_record(simulated_river(LAST_DAY, 25 * 365))
    through = record.first_day + 5 * 365
    for today in range(through + 365, record.last_day, 365):
        following = last_day_to_fit(record.through(today), through, 365)
        assert following - through >= 182 and 182 <= today - following <= 365
        through = following


def test_better_models_on_the_same_readings_win_by_cross_validation(plant, train):
    train()
    assert "now in service. Too few days" in train("--models", ",".join(LIGHT))
    better = active(plant)
    refusal = train()
    assert "was refused" in refusal and "inflowd models promote 20201231-" in refusal
    assert active(plant) == better


def test_an_earlier_through_serves_replays_and_leaves_the_champion(plant, train, statuses):
    train()
    train("--through", "2019-06-30")
    assert "serves only replays" in train("--through", "2018-06-30")
    assert list(statuses().values()) == ["historic", "historic", "active"]
    plant.command("replay", "--from", "2019-06-29", "--to", "2019-06-30")
    used = plant.column("SELECT substr(bundle_version, 1, 8) FROM forecast_days")
    assert used == ["20180630", "20190630"]


@pytest.mark.parametrize(
    ("through", "words"), [("2020-06-30", "afresh"), ("2020-12-31", "damaged")]
)
def test_training_mends_or_replaces_a_damaged_champion(plant, train, through, words):
    train("--through", "2020-06-30")
    (bundle_folder(plant.config.state, "river", active(plant)) / "manifest.json").write_text("{")
    assert words in train("--through", through)
    assert active(plant).startswith(through.replace("-", ""))
    assert plant.command("models", "show").status == 0


def test_a_champion_that_falls_short_of_a_new_horizon_is_replaced(plant, train):
    train()
    plant.configure("[forecast]\nhorizon_days = 45")
    assert "sees only 38 of the 45 days" in train()


@pytest.mark.parametrize("has_trial", [True, False])
def test_a_challenger_trained_on_shuffled_targets_is_refused(
    plant, river, light_bundle, monkeypatch, has_trial
):
    targets = Examples.targets
    with monkeypatch.context() as patch:
        patch.setattr(
            Examples,
            "targets",
            lambda *given: np.random.default_rng(0).permutation(targets(*given)),
        )
        shuffled = fit_bundle(make_record(river.loc[: str(TRAINED_THROUGH)]), Rules(), LIGHT)
    known = river if has_trial else river.loc[: str(TRAINED_THROUGH)]
    verdict = verdict_on(plant.install(light_bundle), shuffled, known)
    assert (verdict.decision, bool(verdict.contest)) == ("refused", has_trial)


def test_a_champion_whose_readings_were_replaced_has_no_claim(plant, river, train):
    train()
    champion = active(plant)
    plant.gauge(river.sample(frac=1, random_state=0).set_index(river.index), "scrambled.csv")
    plant.configure(stations='[[stations]]\nid = "river"')
    plant.command("import", plant.folder / "scrambled.csv", "--station", "river")
    assert "has since been revised" in train()
    assert active(plant) != champion


def test_a_challenger_whose_network_fails_the_parity_check_is_refused(
    plant, river, old_bundle, light_bundle, monkeypatch
):
    from inflowd_models.training import convert

    monkeypatch.setattr(convert, "run_network", lambda network, rows: rows + 0.01)
    with pytest.raises(CannotFit) as fault:
        convert.check_parity(lambda rows: rows, b"", np.ones((2, 2)))
    plant.install(old_bundle)
    assert verdict_on(plant, light_bundle, river).decision == "promoted"
    verdict = verdict_on(plant, replace(light_bundle, skipped={"mlp": str(fault.value)}), river)
    assert (verdict.decision, "parity" in verdict.reason) == ("refused", True)


def test_a_plant_that_requires_approval_keeps_its_champion_until_told(plant, train, statuses):
    train("--through", "2019-12-31")
    plant.configure("[training]\nrequire_approval = true")
    assert "To approve it: inflowd models promote 20200701-" in train()
    assert list(statuses().values()) == ["active", "pending"]
    assert plant.command("models", "promote").status == 0
    assert list(statuses().values()) == ["retired", "active"]


def test_a_switch_by_hand_during_a_training_is_not_overruled(plant, old_bundle, light_bundle):
    config = plant.install(old_bundle).config
    with open_database(config.state) as connection:
        passed = Verdict("promoted", "The station had no model in service.")
        verdict = settle(connection, config, config.stations[0], light_bundle, None, passed, NOW)
    assert (verdict.decision, active(plant)) == ("pending", old_bundle.version)


def test_a_station_has_one_training_at_a_time(plant, daily_only):
    with training_lock(plant.config.state, "river"):
        result = plant.command("train", "--models", "climatology")
    assert (result.status, "another training" in result.err) == (1, True)
    assert plant.query("SELECT * FROM trainings") == []


def test_old_versions_are_pruned_but_never_the_champion_or_the_one_before(plant, train, statuses):
    plant.configure("[training]\nkeep_versions = 0")
    for days in (3, 2, 1):
        train("--through", LAST_DAY - timedelta(days))
    for year in (2018, 2019):
        train("--through", date(year, 12, 31))
    assert list(statuses().values()) == ["pruned", "historic", "pruned", "retired", "active"]
    folders = station_folder(plant.config.state, "models", "river").iterdir()
    assert sorted(own.name[:8] for own in folders) == ["20191231", "20201229", "20201230"]
    assert "no longer has" in plant.command("models", "promote", "20201228").err
    assert "is now in service" in train("--through", LAST_DAY - timedelta(3), "--force")


# Imports a bundle again and again, each time killed one file or database call later.
KILLER = """
import itertools, os, shutil, signal, sqlite3, sys
from pathlib import Path
from inflowd.cli.main import main
from inflowd.training import archive, promotion

def die_at(count):
    calls = itertools.count()
    def watch(frame, event, function):
        if event == "c_call" and function.__name__ in ("fsync", "rename", "mkdir", "execute"):
            if next(calls) == count:
                os.kill(os.getpid(), signal.SIGKILL)
    sys.setprofile(watch)

def settle(*given, real=promotion.settle):
    die_at(count)
    real(*given)
    os._exit(0)

promotion.settle = settle
folder = Path(sys.argv[1])
for count in itertools.count():
    copy = shutil.copytree(folder / "before", folder / f"killed-{count}")
    if os.fork() == 0:
        try:
            main(["models", "import", sys.argv[2], "--config", str(copy / "config.toml")])
        finally:
            os._exit(0)
    if not os.WIFSIGNALED(os.wait()[1]):
        break
"""


def test_a_kill_at_any_moment_of_a_promotion_leaves_a_working_model(
    plant, old_bundle, light_bundle, tmp_path_factory
):
    folder = tmp_path_factory.mktemp("kills")
    shutil.copytree(plant.install(old_bundle).folder, folder / "before")
    (folder / "new.zip").write_bytes(pack(light_bundle, "river"))
    subprocess.run([sys.executable, "-c", KILLER, folder, folder / "new.zip"], check=True)
    served = []
    for copy in folder.glob("killed-*"):
        killed = replace(plant, folder=copy)
        served.append(active(killed))
        decided = killed.column("SELECT version FROM model_decisions")
        assert decided == [served[-1]] * (served[-1] == light_bundle.version)
        killed.cycle(LAST_DAY)
        assert killed.column("SELECT bundle_version FROM forecast_days") == served[-1:]
    assert served.count(old_bundle.version) > 8 and served.count(light_bundle.version) > 1
