from dataclasses import replace

import numpy as np
import pytest

from inflowd_models.evaluation.hindcast import run_hindcast
from inflowd_models.forecast.doubts import apart_from_lateness
from inflowd_models.forecast.forecasting import forecast
from inflowd_models.maths.arrays import MEDIAN, day_number
from inflowd_models.record.inputs import Rules
from inflowd_models.record.record import make_record
from support.plant import LAST_DAY

TODAY = np.array([day_number(LAST_DAY)])


@pytest.mark.parametrize("late", [1, 5, 77, 300])
def test_a_forecast_from_an_old_reading_says_so_at_every_lead(light_bundle, river, late):
    made = forecast(light_bundle, make_record(river.iloc[:-late]), TODAY, Rules())
    note = f"it starts from the reading of {river.index[-late - 1].date()}, {late} day"
    assert all(note in reason for reason in made.reason[0])
    assert "starts from" not in (apart_from_lateness(made.reason[0, 0]) or "")


@pytest.mark.parametrize("factor", [0.3, 1, 3])
def test_a_steady_flow_stays_in_the_band_until_it_is_confirmed(light_bundle, river, factor):
    river.iloc[-78:, 0] = steady = round(factor * river.iloc[-78, 0])
    made = forecast(light_bundle, make_record(river), TODAY, Rules())
    assert (made.quantiles[0, :, 0] < steady).all() and (steady < made.quantiles[0, :, -1]).all()
    assert all("a stuck sensor or a steady release" in reason for reason in made.reason[0])
    assert made.quantiles[0, :, MEDIAN] == pytest.approx(steady)
    assert made.quantiles[0, 0, MEDIAN - 1 : MEDIAN + 2] == pytest.approx(steady, rel=0.25)

    confirmed = make_record(river, {"discharge": [TODAY[0] - 30]})
    made = forecast(light_bundle, confirmed, TODAY, Rules())
    assert made.anchors == TODAY
    assert made.quantiles[0, 0, MEDIAN] == pytest.approx(steady, rel=0.15)
    assert made.quantiles[0, 0, 0] < steady < made.quantiles[0, 0, -1]
    assert "stuck" not in (made.reason[0, 0] or "")


def test_a_short_freeze_is_forecast_as_a_gap_and_a_long_one_keeps_that_band(light_bundle, river):
    def made(days, value):
        readings = river.copy()
        readings.iloc[-days:, 0] = value * river.iloc[-days - 1, 0]
        return forecast(light_bundle, make_record(readings), TODAY, Rules()).quantiles[0]

    assert made(7, 1)[:, MEDIAN] == pytest.approx(made(7, np.nan)[:, MEDIAN], rel=0.1)
    frozen, silent = made(78, 1), made(78, np.nan)
    assert (frozen[:, 0] < 1.05 * silent[:, 0]).all()
    assert (frozen[:, -1] > 0.95 * silent[:, -1]).all()


def test_negative_inflows_are_trained_on_and_scored_and_never_forecast(river):
    flow = river[["discharge"]]
    flow += np.random.default_rng(0).normal(0, 0.4 * flow.mean().item(), flow.shape)
    record = make_record(flow)
    made = run_hindcast(record, Rules(), ["linear_anomaly", "blend"])
    assert (flow < 0).mean().item() > 0.05
    assert made.bundle.reading_count > 0.99 * (made.bundle.trained_through - record.first_day)
    assert (made.observed < 0).mean() > 0.05
    assert (made.forecasts.quantiles >= 0).all()


@pytest.mark.parametrize("factor", [0.6, 1.75])
def test_a_leap_that_is_not_held_back_is_named_unless_confirmed(light_bundle, river, factor):
    def reasons(confirmed=None):
        return set(forecast(light_bundle, make_record(river, confirmed), TODAY, Rules()).reason[0])

    assert reasons() == {None}
    river.iloc[-1, 0] = leap = round(factor * river.iloc[-2, 0])
    (reason,) = reasons()
    assert f"a leap from {river.iloc[-2, 0]:g} to {leap} m³/s on {LAST_DAY}" in reason
    assert reasons({"discharge": {TODAY[0]}}) == {None}


def test_a_flashy_rivers_ordinary_storm_is_no_leap(light_bundle, river):
    river.iloc[-1::-20, 0] *= 1.75
    made = forecast(light_bundle, make_record(river), TODAY, Rules())
    assert "leap" not in (made.reason[0, 0] or "")


@pytest.mark.parametrize("delay", [0, 1])
def test_a_leap_that_is_held_back_is_named_whatever_comes_after_it(light_bundle, river, delay):
    river.iloc[-5, 0] = 200_000
    days = TODAY - 4 + delay + np.arange(-1, 2)
    record = replace(make_record(river), delays={"discharge": delay})
    before, held, after = forecast(light_bundle, record, days, Rules()).reason[:, 0]
    assert f"the leap to 200000 m³/s on {river.index[-5].date()} is held back" in held
    assert "leap" not in f"{before} {after}"
    then = replace(make_record(river.iloc[:-4]), delays=record.delays)
    assert forecast(light_bundle, then, days[1:2], Rules()).reason[0, 0] == held
