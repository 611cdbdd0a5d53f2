"""A model whose record has been revised or has grown, and one that is left waiting."""

import sys
from dataclasses import replace
from datetime import date, timedelta

import numpy as np
import pytest

from inflowd.store.database import open_database
from inflowd.store.trainings import finish_training, start_training
from inflowd.training.schedule import cause_to_train
from inflowd_models.fitting.choice import FORMER_DEFAULTS
from inflowd_models.forecast.misfit import monthly_revision_of, revision_of
from inflowd_models.methods.registry import DEFAULT_MODELS
from inflowd_models.record.record import make_record
from inflowd_models.record.revision import summary_of
from support.plant import LAST_DAY, STATION, morning_after

OPEN = "SELECT kind FROM alerts WHERE closed_at IS NULL ORDER BY kind"
LAST_LEAD = "SELECT q50, fallback_reason FROM latest_forecast WHERE lead_days = 38"


def cause(plant):
    config, now = plant.config, morning_after(LAST_DAY)
    with open_database(config.state) as connection:
        return cause_to_train(connection, config, config.stations[0], now, LAST_DAY)


def as_of_the_last_day(plant):
    """Commands read the real clock, and cycles here a day in the past."""
    with open_database(plant.config.state) as connection:
        connection.execute("UPDATE trainings SET started_at = '2020-12-31T00:00:00Z'")
        connection.execute("UPDATE model_versions SET activated_at = '2020-12-31T00:00:00Z'")


def test_after_a_unit_is_corrected_the_old_model_stops_and_is_replaced(plant, river, train):
    plant.gauge(river[["discharge"]] * 35.3147)
    train()
    as_of_the_last_day(plant)
    plant.configure(stations=STATION + 'unit = "ft3/s"').cycle(LAST_DAY)
    (before,) = plant.query(LAST_LEAD)
    assert "has since been revised" in before["fallback_reason"]
    assert plant.column(OPEN) == ["fallback", "model_outdated", "readings_withdrawn"]
    assert plant.command("check").status == 1
    assert cause(plant) == "record"

    assert "is now in service" in train()
    plant.cycle(LAST_DAY)
    (after,) = plant.query(LAST_LEAD)
    assert after == {"q50": pytest.approx(before["q50"], rel=0.05), "fallback_reason": None}
    assert (plant.column(OPEN), cause(plant)) == (["readings_withdrawn"], None)
    assert "but will not forecast" in plant.command("models", "rollback").out


def test_undoing_a_change_brings_the_model_back(plant, train):
    train()
    plant.cycle(LAST_DAY)
    first = plant.query(LAST_LEAD)
    plant.command("readings", "exclude", "--from", "2016-01-01", "--to", "2019-12-31")
    plant.cycle(LAST_DAY)
    assert "model_outdated" in plant.column(OPEN)
    plant.command("readings", "undo")
    plant.cycle(LAST_DAY)
    assert (plant.column(OPEN), plant.query(LAST_LEAD)) == ([], first)


@pytest.mark.parametrize("is_format_1", [False, True])
@pytest.mark.parametrize(("factor", "is_unfit"), [(1.01, None), (1.08, False), (0.7, True)])
def test_a_revision_is_judged_by_its_size(old_bundle, river, is_format_1, factor, is_unfit):
    bundle = replace(old_bundle, fitted_on=None) if is_format_1 else old_bundle
    misfit = revision_of(bundle, make_record(river * factor), is_fitted_here=True)
    assert (misfit and misfit.is_unfit) == is_unfit


def test_a_few_months_in_a_wrong_unit_count_for_more_than_their_length(old_bundle, river):
    river.loc["2018-01":"2018-03", "discharge"] /= 35.3
    assert revision_of(old_bundle, make_record(river), True).is_unfit


def test_filling_in_a_month_is_no_revision(old_bundle, river):
    late = summary_of(make_record(river.loc["2019-11-21":"2019-11-30"]))
    assert revision_of(replace(old_bundle, fitted_on=late), make_record(river), True) is None


def test_a_second_series_may_go_but_not_change_its_unit(old_bundle, river):
    assert revision_of(old_bundle, make_record(river[["discharge"]]), True) is None
    river["turbidity"] *= 10
    assert "turbidity" in revision_of(old_bundle, make_record(river), True).reason


@pytest.mark.parametrize("is_format_1", [False, True])
def test_an_imported_model_may_have_seen_more_than_the_server(old_bundle, river, is_format_1):
    bundle = replace(old_bundle, fitted_on=None) if is_format_1 else old_bundle
    assert revision_of(bundle, make_record(river.loc["2019-11-20":]), False) is None


def test_a_model_of_twenty_days_gives_way_when_the_history_comes(plant, river, train):
    plant.gauge(river.iloc[-20:]).gauge(river.iloc[:-20], "history.csv")
    train()
    as_of_the_last_day(plant)
    assert "only 20 days" in plant.command("check").out
    plant.command("import", plant.folder / "history.csv")
    plant.cycle(LAST_DAY)
    assert "fitted on 20 days" in plant.query(LAST_LEAD)[0]["fallback_reason"]
    assert cause(plant) == "record"
    assert "1,825 days, against 20" in train()
    plant.cycle(LAST_DAY)
    assert plant.column(OPEN) == []
    back = plant.command("models", "rollback")
    assert "in service" not in back.out and "fitted on 20 days" in back.err


def test_a_longer_record_in_another_unit_does_not_win_and_is_not_tried_again(plant, river, train):
    flow = river[["discharge"]]
    plant.gauge(flow.iloc[-750:]).gauge(flow.iloc[:-750] / 35, "history.csv")
    train()
    plant.command("import", plant.folder / "history.csv")
    plant.cycle(LAST_DAY)
    assert "differ tenfold" in train()
    with open_database(plant.config.state) as connection:
        connection.execute("UPDATE trainings SET started_at = '2021-01-01T09:00:00Z'")
    assert "model_outdated" in plant.column(OPEN) and cause(plant) is None


def test_a_station_that_gains_a_series_is_told_and_retrains_once(plant, river, train):
    flow, models = river[["discharge"]], ("--models", "linear_anomaly")
    plant.gauge(flow)
    train(*models)
    as_of_the_last_day(plant)
    plant.gauge(flow.shift(-2).add_prefix("upstream_"), "upstream.csv")
    plant.command("import", plant.folder / "upstream.csv")
    plant.cycle(LAST_DAY)
    assert "enough upstream_discharge" in plant.command("alerts").out
    assert (plant.column(OPEN), cause(plant)) == (["model_outdated"], "record")
    train(*models)
    plant.cycle(LAST_DAY)
    assert (plant.column(OPEN), cause(plant)) == ([], None)


def test_a_model_of_the_first_release_is_challenged_once(plant, old_bundle, train):
    skipped = dict.fromkeys([*FORMER_DEFAULTS, *DEFAULT_MODELS], "")
    plant.configure("[training]\ntolerance = 1")
    plant.install(replace(old_bundle, fitted_on=None, is_weekly=False, skipped=skipped))
    plant.cycle(LAST_DAY)
    for command in ("alerts", "check"):
        assert "lacks the model `pretrained`" in plant.command(command).out
    assert cause(plant) == "record"
    assert "neither was fitted on" in train()
    plant.command("models", "rollback")
    plant.cycle(LAST_DAY)
    assert plant.column(OPEN) == []


def test_revised_months_outdate_the_model(plant, old_bundle, outlook):
    lost = replace(outlook, first_month=outlook.first_month - 600, last_month=outlook.first_month)
    plant.install(replace(old_bundle, outlook=lost))
    with open_database(plant.config.state) as connection:
        start_training(connection, "river", "manual", LAST_DAY, "2020-07-01T00:00:00Z")
        version = plant.column("SELECT version FROM model_versions")[0]
        finish_training(connection, "river", "promoted", version, "2020-07-01T00:00:00Z")
    plant.cycle(LAST_DAY)
    assert "its outlook fitted on months since revised" in plant.command("alerts").out
    (line,) = (own for own in plant.command("check").out.splitlines() if f"l {version} " in own)
    assert line.startswith("note") and "its outlook fitted on months since revised" in line
    assert cause(plant) == "record"


def test_months_revised_by_a_little_or_withdrawn_call_for_a_new_outlook(outlook_bundle, months):
    def is_outdated(flows):
        return bool(monthly_revision_of(outlook_bundle, replace(months, flows=flows), True))

    assert [is_outdated(months.flows * by) for by in (1, 1.02, 1.06)] == [False, False, True]
    assert is_outdated(np.where(np.arange(len(months.flows)) % 7, months.flows, np.nan))


def test_a_model_that_awaits_approval_shows_until_it_is_promoted(plant, old_bundle, train):
    plant.configure("[training]\nrequire_approval = true\ntolerance = 1").install(old_bundle)
    train()
    plant.cycle(LAST_DAY)
    assert plant.column(OPEN) == ["model_pending"]
    for command in ("status", "check", "alerts"):
        assert "waiting for approval" in plant.command(command).out
    plant.command("models", "promote")
    plant.cycle(LAST_DAY)
    assert plant.column(OPEN) == []


def test_a_training_that_nobody_runs_becomes_overdue(plant, old_bundle, train):
    plant.configure("[training]\nevery_days = 100").install(old_bundle)
    for day, expected in ((date(2020, 11, 1), []), (date(2020, 11, 10), ["retraining_overdue"])):
        plant.cycle(day)
        assert plant.column(OPEN) == expected
    train()
    plant.cycle(day + timedelta(1))
    assert plant.column(OPEN) == []


def test_without_tensorflow_train_fits_what_it_can(plant, river, daily_only, monkeypatch):
    monkeypatch.setitem(sys.modules, "tensorflow", None)
    result = plant.command("train", "--models", "cnn_q,damped_anomaly")
    assert result.status == 0 and "is now in service" in result.out
    assert "TensorFlow is not installed" in result.err
    assert plant.command("train", "--models", "cnn_q").status == 1
