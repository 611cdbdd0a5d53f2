import json
import sqlite3
from contextlib import closing
from dataclasses import replace
from datetime import date

import numpy as np
import pandas as pd
import pytest
from defusedxml import ElementTree

import inflowd
from inflowd.errors import InputError
from inflowd.issuing.standalone import Forecast
from inflowd.monitoring.metrics import render_metrics
from inflowd_models.fitting.bundles import fit_bundle
from inflowd_models.forecast.forecasting import forecast
from inflowd_models.forecast.traces import ranks_of
from inflowd_models.maths.arrays import day_number
from inflowd_models.record.inputs import Rules
from inflowd_models.record.record import make_record
from inflowd_models.record.simulation import simulated_river
from support import plant as commands
from support.showcase import CURVE, ISSUED, station_text

TODAY = f"station = 'healthy' AND issue_date = '{ISSUED}'"
PI = "{http://www.wldelft.nl/fews/PI}"


def exported(plant, table, *flags):
    result = plant.command("export", "--table", table, "--format", "json", *flags)
    assert result.status == 0, result.err
    return pd.DataFrame(json.loads(result.out))


def traces_in(plant, station):
    rows = exported(plant, "scenarios", "--station", station)
    return rows.pivot(index="lead_days", columns="member", values="discharge")


def periods_in(plant, where=TODAY):
    rows = plant.query(f"SELECT * FROM period_forecasts WHERE {where}")
    return pd.DataFrame(rows).set_index("period")


def test_the_mean_the_scenarios_the_periods_and_the_power_agree(showcase):
    traces, week = traces_in(showcase, "healthy"), periods_in(showcase).loc["days_1_7"]
    means = showcase.column(f"SELECT mean FROM latest_forecast WHERE {TODAY}")
    power = showcase.column(f"SELECT expected_mw FROM power_forecasts WHERE {TODAY}")
    assert traces.mean(axis=1).tolist() == pytest.approx(means)
    assert week["mean"] == pytest.approx(np.mean(means[:7]))
    assert week["q95"] == pytest.approx(np.quantile(traces[:7].mean(), 0.95, method="hazen"))
    assert week["volume_hm3"] == pytest.approx(sum(means[:7]) * 86_400 / 1e6)
    assert week["expected_mwh"] == pytest.approx(24 * sum(power[:7]), rel=1e-4)


def test_the_month_in_progress_counts_its_observed_days(showcase, river):
    month = periods_in(showcase).loc["month_1"]
    means = showcase.column(f"SELECT mean FROM latest_forecast WHERE {TODAY} AND lead_days <= 11")
    read = river["discharge"]["2020-12-01" : str(ISSUED)]
    assert (month["first_date"], month["observed_days"]) == ("2020-12-01", 20)
    assert month["mean"] == pytest.approx((read.sum() + sum(means)) / 31)
    late = periods_in(showcase, "station = 'untrained'").loc["month_1"]
    assert (late["observed_days"], late["filled_days"]) == (16, 4)


def test_a_live_run_and_a_replay_give_the_periods_of_a_hindcast(trained, light_bundle, river):
    trained.cycle(date(2020, 12, 18))
    trained.cycle(ISSUED)
    record, days = make_record(river), day_number(ISSUED) + np.arange(-2, 1)
    made = forecast(light_bundle, record, days, Rules())
    own = Forecast("river", record, Rules(), light_bundle, made).periods
    stored = exported(trained, "periods", "--from", "2020-12-18").astype(own.dtypes)
    key = ["issue_date", "period"]
    pd.testing.assert_frame_equal(*(each.set_index(key).sort_index() for each in (stored, own)))


@pytest.mark.parametrize("leads", [0, 5])
def test_a_bundle_with_too_few_ranks_takes_its_references_errors(river, leads):
    record = make_record(river)
    whole = fit_bundle(record, Rules(), [])
    lacking = replace(whole, error_ranks=whole.error_ranks[: 200 * leads])
    ranks = (ranks_of(own, record, Rules())(record.last_day) for own in (whole, lacking))
    assert np.corrcoef(*(own.ravel() for own in ranks))[0, 1] > 0.9


def test_a_day_from_before_the_mean_gets_one_without_a_reissue(plant):
    plant.cycle(ISSUED)
    before = plant.query("SELECT * FROM latest_forecast")
    with closing(sqlite3.connect(plant.config.state / "inflowd.db")) as connection, connection:
        connection.execute("UPDATE forecasts SET mean = NULL")
    plant.cycle(ISSUED)
    assert plant.query("SELECT * FROM latest_forecast") == before
    assert plant.query("SELECT * FROM forecast_history") == []


def test_the_week_starts_on_the_configured_day(plant):
    plant.configure('[forecast]\nweek_starts = "Saturday"').cycle(ISSUED)
    assert periods_in(plant, "1").loc["week_1", "first_date"] == "2020-12-19"
    with pytest.raises(InputError, match="choose from monday"):
        _ = plant.configure('[forecast]\nweek_starts = "sábado"').config


def test_the_any_day_chance_is_the_share_of_traces_that_cross(plant):
    plant.cycle(ISSUED)
    (flow,) = plant.column("SELECT q50 FROM latest_forecast WHERE lead_days = 3")
    gate = f'thresholds = [{{ name = "Gate", kind = "low_flow", flow = {flow} }}]'
    plant.configure(keys=gate).cycle(ISSUED)
    rows = exported(plant, "thresholds")
    crossed = (traces_in(plant, "river") < flow).cummax().mean(axis=1)
    assert rows["any_day_probability"].tolist() == pytest.approx(crossed.tolist(), abs=0.005)
    assert (rows["any_day_probability"] >= rows["probability"].cummax()).all()
    assert rows["any_day_probability"].iloc[-1] > rows["probability"].iloc[-1] + 0.2


def test_a_period_is_verified_only_once_all_its_days_are_read(showcase, river):
    rows = exported(showcase, "period_verification", "--station", "healthy")
    for row in rows.itertuples():
        days = river["discharge"][row.first_date : row.last_date]
        assert row.observed == pytest.approx(days.mean())
        assert not row.first_date <= "2020-11-20" <= row.last_date
    weeks = rows[rows["period"] == "days_1_7"]
    (score,) = showcase.query("SELECT * FROM period_scores WHERE period = 'days_1_7'")
    assert score["pairs"] == len(weeks) > 10
    bias = 100 * (weeks["mean"].sum() / weeks["observed"].sum() - 1)
    assert score["bias"] == pytest.approx(bias, abs=1e-5)


def test_a_total_adds_traces_and_only_stations_on_one_river_move_together(plant, river):
    other = river.assign(discharge=np.roll(river["discharge"], 730))
    plant.gauge(river[["discharge"]] / 2, "half.csv").gauge(other, "other.csv")
    stations = [station_text("river", f"power_curve = {CURVE}"), station_text("none", path=None)]
    stations += [station_text(name, path=f"{name}.csv") for name in ("half", "other")]
    plant.configure(stations="".join(stations)).cycle(ISSUED)
    own, half, apart = (traces_in(plant, name)[:30].mean() for name in ("river", "half", "other"))
    assert own.corr(half) > 0.99 and own.corr(apart) < 0.5
    totals = exported(plant, "totals").set_index("period")
    month = totals.loc["days_1_30"]
    assert month["q05"] == pytest.approx(np.quantile(own + half + apart, 0.05, method="hazen"))
    assert month[["stations", "stations_with_power", "left_out"]].tolist() == [3, 1, "none"]
    parts = periods_in(plant, "period = 'month_1'")
    for name in ("volume_hm3", "expected_mwh"):
        assert totals.loc["month_1", name] == pytest.approx(parts[name].sum())


def test_the_total_of_one_late_station_is_that_stations(showcase):
    total = exported(showcase, "totals", "--station", "untrained").set_index("period")
    own = periods_in(showcase, "station = 'untrained'").loc[total.index]
    assert total["q95"].tolist() == pytest.approx(own["q95"].tolist())


def together(plant, *stations):
    one, other = (traces_in(plant, name)[:30].mean() for name in stations)
    return one.corr(other, method="spearman")


def test_stations_trained_years_apart_or_not_at_all_move_together(plant):
    river = simulated_river(ISSUED, 10 * 365)[["discharge"]]
    names, record = ("old", "new", "untrained"), make_record(river)
    plant.gauge(river).configure(stations="".join(map(station_text, names)))
    for name, years in (("old", 4), ("new", 0)):
        past = record.through(record.last_day - 365 * years)
        plant.install(fit_bundle(past, Rules(), ["linear_anomaly"]), name)
    plant.cycle(ISSUED)
    assert together(plant, "old", "new") > 0.75 and together(plant, "old", "untrained") > 0.75


@pytest.mark.parametrize("has_ranks", [True, False])
def test_a_short_record_moves_with_its_donor(plant, light_bundle, river, has_ranks):
    short = river[["discharge"]][-400:] / 2
    stations = [station_text(name, 'donor = "river"', "short.csv") for name in ("borrows", "own")]
    plant.gauge(short, "short.csv").configure(stations=station_text("river") + "".join(stations))
    plant.install(light_bundle if has_ranks else replace(light_bundle, error_ranks=b""))
    own = fit_bundle(make_record(short[: str(ISSUED)]), Rules(), [])
    # With no error at all, it wins the trial against its donor.
    plant.install(replace(own, validation=dict.fromkeys(own.validation, [0.0] * 38)), "own")
    plant.cycle(ISSUED)
    query = "SELECT DISTINCT station FROM latest_forecast WHERE model_version LIKE 'borrowed%'"
    assert plant.column(query) == ["borrows"]
    assert together(plant, "river", "borrows") > 0.99 and together(plant, "river", "own") > 0.8
    month = periods_in(plant, "station = 'borrows'").loc["month_1"]
    means = "SELECT mean FROM latest_forecast WHERE station = 'borrows' AND lead_days <= 11"
    days = [*short["discharge"]["2020-12-01" : str(ISSUED)], *plant.column(means)]
    assert month["mean"] == pytest.approx(np.mean(days))


def test_a_replay_leaves_a_live_days_periods_and_a_reissue_renews_them(plant, river):
    plant.cycle(ISSUED)
    issued, traces = periods_in(plant, "1"), traces_in(plant, "river")
    river.loc["2020-12-05", "discharge"] *= 1.1
    plant.gauge(river).configure('[forecast]\nweek_starts = "friday"').fetch(ISSUED)
    assert plant.command("replay", "--from", ISSUED, "--to", ISSUED).status == 0
    assert periods_in(plant, "1").equals(issued) and traces_in(plant, "river").equals(traces)
    plant.cycle(ISSUED)
    assert periods_in(plant, "1")["mean"]["month_1"] > issued["mean"]["month_1"]


def test_no_scenario_knows_a_day_after_its_issue(river):
    day, changed = day_number(date(2020, 5, 1)), river.copy()
    changed.loc["2020-05-02":, "discharge"] *= 1.3
    bundle = fit_bundle(make_record(river).through(day - 400), Rules(), [])
    one, other = (ranks_of(bundle, make_record(own), Rules()) for own in (river, changed))
    assert (one(day) == other(day)).all() and (one(day + 180) != other(day + 180)).any()


def test_scenarios_are_served_as_an_ensemble(site, showcase):
    root = ElementTree.fromstring(
        site.get("/forecast.xml", station="healthy", table="scenarios").text
    )
    assert [own.findtext(f".//{PI}ensembleMemberIndex") for own in root] == [
        str(member) for member in range(1, 201)
    ]
    values = [float(event.get("value")) for event in root[4].iter(f"{PI}event")]
    assert values == traces_in(showcase, "healthy")[5].tolist()
    assert site.get("/forecast.json", station="empty", table="scenarios").json() == []
    assert site.get("/forecast.csv", table="period_verification").status_code == 400


def test_the_page_and_the_metrics_show_the_periods(site, showcase):
    month = periods_in(showcase).loc["month_1"]
    assert f"This month* 1 Dec – 31 Dec {month['expected_mwh'] / 1000:,.0f}" in site.words(
        station="healthy"
    )
    assert "Left out, with no forecast of that day: empty." in site.words()
    labels = 'station="healthy",period="month_1",statistic="mean"'
    line = f"inflowd_period_volume_hm3{{{labels}}} {month['volume_hm3']:.13g}\n"
    assert line in render_metrics(showcase.config).decode()


@pytest.mark.parametrize(("horizon", "is_due"), [(14, True), (7, False)])
def test_the_page_says_why_a_month_that_is_due_is_missing(plant, tmp_path, horizon, is_due):
    readings = simulated_river(ISSUED, 500).drop(pd.date_range("2020-12-03", "2020-12-12"))
    file, page = plant.gauge(readings).folder / "river.csv", tmp_path / "page.html"
    flags = "--models", "persistence", "--horizon", str(horizon), "--report", page
    assert commands.inflowd("forecast", file, *flags).status == 0
    assert ("This month is left out" in page.read_text()) == is_due


def test_the_commands_and_python_give_the_same_periods(plant, tmp_path):
    readings, out = simulated_river(ISSUED, 500), tmp_path / "periods.csv"
    file = plant.gauge(readings).folder / "river.csv"
    flags = "--models", "persistence", "--periods", out, "--week-starts", "sat"
    assert "this month" in commands.inflowd("forecast", file, *flags).out
    traces = inflowd.scenarios(readings, models="persistence")
    made, written = inflowd.periods(traces, readings, week_starts="sat"), pd.read_csv(out)
    assert list(written) == list(made)
    assert written["q95"].tolist() == pytest.approx(made["q95"].tolist())
    assert "month_1" not in set(inflowd.periods(traces)["period"])
    assert inflowd.any_day_chance(traces, above=0).tolist() == [1] * 38
    with pytest.raises(InputError, match="whole members"):
        inflowd.periods(traces[1:])
    with pytest.raises(InputError, match="a flow of -999"):
        inflowd.periods(traces.assign(discharge=traces["discharge"].mask(traces.index == 5, -999)))
    assert "days 1–30" in commands.inflowd("hindcast", file, *flags).out
    assert pd.read_csv(out)["issue_date"].nunique() == 150
    short = commands.inflowd("forecast", file, *flags, "--horizon", "1")
    assert "none ends within the horizon" in short.out
    assert pd.read_csv(out).empty
