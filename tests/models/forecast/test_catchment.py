"""Upstream gauges and outside forecasts in the official forecast, on the simulated catchment."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from inflowd_models.fitting.bundles import fit_bundle
from inflowd_models.forecast.forecasting import forecast
from inflowd_models.forecast.rows import to_rows
from inflowd_models.maths.arrays import MEDIAN, to_date
from inflowd_models.maths.scores import coverage
from inflowd_models.methods.registry import MODEL_NAMES
from inflowd_models.record.inputs import Rules
from inflowd_models.record.record import make_record
from support.basin import (
    BASIN,
    FITTED_THROUGH,
    RAIN_RUNS,
    TEST_DAYS,
    UPSTREAM,
    as_runs,
    loss,
    runs_like,
)

RANDOM = np.random.default_rng(0)
READINGS = BASIN.assign(
    **{
        "upstream_discharge:backup": BASIN[UPSTREAM] * RANDOM.normal(1, 0.01, len(BASIN)),
        "upstream_discharge:noise": RANDOM.lognormal(5, 0.3, len(BASIN)),
        "rainfall:noise": RANDOM.exponential(4, len(BASIN)),
        "temperature:noise": RANDOM.normal(0, 3, len(BASIN)),
        "temperature": 8
        - 12 * np.cos(BASIN.index.day_of_year / 58.1)
        + RANDOM.normal(0, 3, len(BASIN)),
    }
)
RECORD = make_record(READINGS)
DAY = TEST_DAYS[-20:-19]


@pytest.fixture(scope="module")
def fitted():
    return fit_bundle(RECORD.through(FITTED_THROUGH), Rules())


@pytest.fixture(scope="module")
def ordinary(fitted):
    return forecast(fitted, RECORD, TEST_DAYS, Rules())


def given_runs(fitted, *tables, days=TEST_DAYS):
    return forecast(fitted, replace(RECORD, runs=as_runs(*tables)), days, Rules())


def without(*names):
    return make_record(READINGS.drop(columns=list(names)))


def test_noise_is_left_out_and_real_series_are_kept(fitted):
    assert set(fitted.models["pretrained"].parameters["weather"]) == {"rainfall", "temperature"}
    gauges = set(fitted.models["blend"].parameters["catchment"]["gauges"])
    assert gauges >= {UPSTREAM, "upstream_discharge:backup"}
    assert not [name for name in gauges if "noise" in name]


def test_upstream_gauges_cut_the_loss_and_one_stands_in_for_another(fitted, ordinary):
    one, none = (
        loss(RECORD, forecast(fitted, without(*gone), TEST_DAYS, Rules()), 7)
        for gone in ([UPSTREAM], [UPSTREAM, "upstream_discharge:backup"])
    )
    both = loss(RECORD, ordinary, 7)
    assert both < 0.9 * none
    assert one - both < 0.3 * (none - both)


def test_a_late_gauge_is_worth_less_than_a_prompt_one_and_more_than_none(fitted, ordinary):
    gauges = [UPSTREAM, "upstream_discharge:backup"]
    late = replace(RECORD, delays=dict.fromkeys(gauges, 2))
    losses = [
        loss(RECORD, forecast(fitted, own, TEST_DAYS, Rules()), 7)
        for own in (late, without(*gauges))
    ]
    assert loss(RECORD, ordinary, 7) < losses[0] < losses[1]


def test_series_that_are_ahead_of_a_late_discharge_are_used(fitted):
    losses = [
        loss(
            RECORD,
            forecast(fitted, replace(RECORD, delays=dict.fromkeys(late, 4)), TEST_DAYS, Rules()),
            5,
        )
        for late in (["discharge"], RECORD.values)
    ]
    assert losses[0] < 0.9 * losses[1]


def test_with_every_other_series_dead_the_blend_still_forecasts_with_no_fallback(fitted):
    made = forecast(fitted, make_record(READINGS[["discharge"]]), DAY, Rules())
    assert set(made.official.ravel()) == {"blend"}
    assert set(made.reason.ravel()) == {None}


def test_rain_forecasts_help_and_the_band_holds(fitted, ordinary):
    made = given_runs(fitted, RAIN_RUNS)
    assert loss(RECORD, made, 10) < 0.97 * loss(RECORD, ordinary, 10)
    observed = RECORD.truth(TEST_DAYS[:, None] + np.arange(1, 11))
    assert 0.8 < coverage(observed, made.quantiles[:, :10]) < 0.98


def test_a_first_run_with_no_archive_moves_the_forecast_the_way_of_its_rain(fitted):
    run = RAIN_RUNS[RAIN_RUNS["issue_date"] == pd.Timestamp(to_date(DAY[0]))]
    dry, wet = (given_runs(fitted, run.assign(rainfall=mm), days=DAY) for mm in (2, 18))
    assert wet.quantiles[0, 9, MEDIAN] > 1.02 * dry.quantiles[0, 9, MEDIAN]
    assert wet.weather_effect[0, 9] > dry.weather_effect[0, 9]


def test_verified_runs_take_the_trust_from_a_forecast_that_is_no_good(fitted):
    shuffled = RAIN_RUNS.assign(rainfall=np.roll(RAIN_RUNS["rainfall"], 15 * 37))
    late = TEST_DAYS[-40:]
    learnt = given_runs(fitted, shuffled, days=late).weather_effect[:, 4]
    fresh = [
        given_runs(
            fitted,
            shuffled[shuffled["issue_date"] == pd.Timestamp(to_date(day))],
            days=np.array([day]),
        ).weather_effect[0, 4]
        for day in late[::5]
    ]
    assert np.nanstd(learnt[::5]) < 0.7 * np.nanstd(fresh)


def test_verified_runs_take_out_a_forecasts_bias(fitted):
    right, doubled = (
        np.nanmean(
            given_runs(fitted, RAIN_RUNS.assign(rainfall=RAIN_RUNS["rainfall"] * factor))
            .weather_effect[:, 7]
            .reshape(-1)[part]
        )
        for factor, part in ((1, slice(-50, None)), (2, slice(-50, None)))
    )
    assert abs(doubled - right) < 0.015


@pytest.mark.parametrize(
    ("table", "series", "change", "said"),
    [
        (RAIN_RUNS, "rainfall", lambda values: 0 * values, "is all zeros"),
        (RAIN_RUNS, "rainfall", lambda values: values / 1000, "far too low"),
        (RAIN_RUNS, "rainfall", lambda values: (values + 3) * 25.4, "far too high"),
        (
            RAIN_RUNS.rename(columns={"rainfall": "temperature"}),
            "temperature",
            lambda values: values * 0 + 281,
            "no possible value",
        ),
        (
            RAIN_RUNS.rename(columns={"rainfall": "temperature"}),
            "temperature",
            lambda values: values / 9 + 52,
            "far too high",
        ),
        (runs_like(UPSTREAM), UPSTREAM, lambda values: values * 10, "far too high"),
        (runs_like("discharge"), "discharge", lambda values: values * 35.3, "far too high"),
        (runs_like("discharge"), "discharge", lambda values: values / 1000, "far too low"),
        (runs_like("discharge"), "discharge", lambda values: 0 * values, "is all zeros"),
    ],
)
def test_an_unsound_run_leaves_the_ordinary_forecast_and_says_why(
    fitted, table, series, change, said
):
    wettest = TEST_DAYS[[np.argmax(RECORD.truth(TEST_DAYS)[:100])]]
    run = table[table["issue_date"] == pd.Timestamp(to_date(wettest[0]))]
    made = given_runs(fitted, run.assign(**{series: change(run[series])}), days=wettest)
    np.testing.assert_array_equal(
        made.quantiles, forecast(fitted, RECORD, wettest, Rules()).quantiles
    )
    assert said in made.reason[0, 0]
    assert list(made.run_faults[0]) == [f"source0: {series}"]


def test_a_falling_flood_in_cubic_feet_is_refused_and_the_mended_source_serves_at_once(fitted):
    runs, mended = runs_like("discharge"), pd.Timestamp(to_date(DAY[0] + 1))
    wrong = np.where(runs["issue_date"] < mended, 35.3 * 0.28 / runs["lead_days"] ** 0.5, 1)
    days = DAY + np.arange(2)
    made = given_runs(fitted, runs.assign(discharge=runs["discharge"] * wrong), days=days)
    assert "far too high" in made.reason[0, 0]
    assert made.reason[1, 0] is None


@pytest.mark.parametrize(
    ("leads", "factor"), [([4], 0), (range(8, 15), 0), ([4], 10), (range(8, 15), 0.01)]
)
def test_an_agencys_run_with_a_hole_or_a_slipped_point_is_refused(fitted, leads, factor):
    runs = runs_like("discharge")
    runs.loc[runs["lead_days"].isin(leads), "discharge"] *= factor
    made = given_runs(fitted, runs, days=DAY)
    assert "drops within a day as no river does" in made.reason[0, 0]
    np.testing.assert_array_equal(made.quantiles, given_runs(fitted, days=DAY).quantiles)


@pytest.mark.parametrize("leads", [[3], range(4, 15)])
def test_a_plan_that_drops_as_the_dam_never_has_is_refused(fitted, leads):
    runs = runs_like(UPSTREAM)
    assert not any(given_runs(fitted, runs).run_faults)
    runs.loc[runs["lead_days"].isin(leads), UPSTREAM] = 0
    assert "moves far more than the series" in given_runs(fitted, runs, days=DAY).reason[0, 0]


def test_a_deluge_in_the_dry_season_is_refused(fitted):
    usual = BASIN["rainfall"].groupby(BASIN.index.month).mean()
    assert usual.min() < 0.4 * usual.mean()
    day = next(own for own in TEST_DAYS if to_date(own + 1).month == usual.idxmin())
    run = RAIN_RUNS[RAIN_RUNS["issue_date"] == pd.Timestamp(to_date(day))]
    made = given_runs(fitted, run.assign(rainfall=60), days=np.array([day]))
    assert "far too high" in made.reason[0, 0]


def test_a_run_serves_two_more_days_and_then_the_reason_says_that_it_is_old(fitted):
    days = DAY + np.arange(4)
    made = given_runs(
        fitted, RAIN_RUNS[RAIN_RUNS["issue_date"] <= pd.Timestamp(to_date(DAY[0]))], days=days
    )
    assert np.isfinite(made.weather_effect[:, 0]).tolist() == [True, True, True, False]
    assert made.reason[2, 0] is None
    assert f"its last run, of {to_date(DAY[0])}, is too old" in made.reason[3, 0]


def test_a_forecast_of_a_series_with_no_readings_is_said_to_be_unused(fitted):
    made = given_runs(fitted, RAIN_RUNS.rename(columns={"rainfall": "rainfall:north"}), days=DAY)
    assert "no readings of rainfall:north" in made.run_faults[0]["source0: rainfall:north"]


def test_an_upstream_dams_plan_helps_beyond_the_travel_time(fitted, ordinary):
    made = given_runs(fitted, runs_like(UPSTREAM, 0.01))
    assert loss(RECORD, made, 20) < 0.9 * loss(RECORD, ordinary, 20)


def test_a_good_agency_forecast_is_scored_apart_and_improves_the_official_one(fitted, ordinary):
    made = given_runs(fitted, runs_like("discharge", 0.02, members=9))
    assert set(made.official.ravel()) == {"blend"}
    assert made.outputs["agency"].usable[0].tolist() == [True] * 14 + [False] * 24
    assert loss(RECORD, made, 14) < 0.8 * loss(RECORD, ordinary, 14)
    # Its pull fades after its last lead, with no step.
    steps = np.abs(np.diff(np.log(made.quantiles[..., MEDIAN] / ordinary.quantiles[..., MEDIAN])))
    assert steps[:, 13].mean() < 2 * steps[:, 8:12].mean()


def test_a_poor_agency_forecast_soon_loses_its_weight(fitted, ordinary):
    made, late = given_runs(fitted, runs_like("discharge", 0.5)), slice(-70, None)
    rows = [replace(own, issue_days=TEST_DAYS[late]) for own in (made, ordinary)]
    mixed, alone = (loss(RECORD, own, 14, own.quantiles[late]) for own in rows)
    theirs = loss(RECORD, rows[0], 14, made.outputs["agency"].quantiles[late])
    assert mixed - alone < 0.1 * (theirs - alone)


ALL_RUNS = (RAIN_RUNS, runs_like(UPSTREAM, 0.05), runs_like("discharge", 0.05, members=3))


@settings(max_examples=8, derandomize=True, deadline=None, database=None)
@given(place=st.integers(0, len(TEST_DAYS) - 1), late=st.sampled_from([None, *READINGS.columns]))
def test_nothing_after_the_issue_date_in_any_series_or_run_changes_a_forecast(fitted, place, late):
    day, random = TEST_DAYS[place : place + 1], np.random.default_rng(place)
    issued = pd.Timestamp(to_date(day[0]))
    readings = READINGS.copy()
    if late:
        readings.loc[issued - pd.Timedelta(days=2) : issued, late] = np.nan

    def rows(factors):
        later = readings.index > issued
        record = make_record(readings * np.where(later[:, None], factors(readings.shape), 1))
        tables = [table.copy() for table in ALL_RUNS]
        for table in tables:
            table.iloc[:, -1] *= np.where(table["issue_date"] > issued, factors(len(table)), 1)
        made = forecast(fitted, replace(record, runs=as_runs(*tables)), day, Rules())
        assert "agency" in made.outputs and np.isfinite(made.weather_effect).all()
        return to_rows(made, "river", MODEL_NAMES)

    assert rows(np.ones) == rows(lambda shape: random.lognormal(0, 1, shape))


def test_a_delayed_gauge_is_not_seen_to_thaw_before_its_reading_comes(fitted):
    readings = READINGS.loc[: pd.Timestamp(to_date(DAY[0]))].copy()
    readings.loc[readings.index[-20:], "discharge"] = readings["discharge"].iloc[-20]

    def made():
        record = replace(make_record(readings), delays={"discharge": 2})
        return to_rows(forecast(fitted, record, DAY, Rules()), "river", MODEL_NAMES)

    frozen = made()
    readings.loc[readings.index[-1], "discharge"] *= 1.1
    assert "the gauge has stayed at" in str(frozen) and made() == frozen


def test_a_sources_later_runs_and_the_order_of_sources_change_no_forecast(fitted):
    is_later = RAIN_RUNS["issue_date"] > pd.Timestamp(to_date(DAY[0]))
    shorter = RAIN_RUNS[RAIN_RUNS["lead_days"] <= 7].assign(
        rainfall=lambda own: own["rainfall"] + 2
    )
    longer_later = RAIN_RUNS[is_later].assign(lead_days=lambda own: own["lead_days"] + 20)

    def made(*runs):
        return forecast(fitted, replace(RECORD, runs=runs), DAY, Rules()).quantiles

    one, short, starts_later = as_runs(RAIN_RUNS, shorter, shorter[is_later[shorter.index]])
    grown = as_runs(RAIN_RUNS, pd.concat([shorter, longer_later]))
    np.testing.assert_allclose(made(one, starts_later), made(one), rtol=1e-9)
    np.testing.assert_allclose(made(*grown), made(short, one), rtol=1e-9)
    twin = replace(one, source="twin", mean=one.mean + 2)
    np.testing.assert_allclose(made(one, twin), made(twin, one), rtol=1e-9)


def test_a_batch_with_runs_gives_each_day_what_a_live_run_would(fitted):
    batch = given_runs(fitted, *ALL_RUNS)
    for place in (0, 70, len(TEST_DAYS) - 1):
        day = TEST_DAYS[place]
        runs = tuple(own.between(0, day) for own in as_runs(*ALL_RUNS))
        live = forecast(fitted, replace(RECORD.through(day), runs=runs), np.array([day]), Rules())
        np.testing.assert_allclose(batch.quantiles[place], live.quantiles[0], rtol=1e-6)
