"""The pure checks, and the rule by which their findings open and close alerts."""

from datetime import date

import numpy as np
import pytest

from inflowd.monitoring.drift import Pairs, drift_findings
from inflowd.monitoring.findings import GONE, LINGERING, QUIET_DAYS, present, still_open
from inflowd.monitoring.sensors import sensor_findings
from inflowd_models.fitting.expectation import BAND, summarise
from inflowd_models.forecast.forecasting import forecast
from inflowd_models.maths.arrays import day_number
from inflowd_models.record.inputs import Rules
from inflowd_models.record.record import make_record

START = "2020-09-10"
FIRST = day_number(date.fromisoformat(START))
KEY = "bias_drift", ""


def raised(readings, day):
    findings = sensor_findings(make_record(readings), day, 2)
    return {key: own.message for key, own in findings.items() if own.state == "present"}


def test_a_sound_gauge_raises_nothing_in_two_years(river):
    record = make_record(river)
    for day in record.days[-730:].tolist():
        assert all(own.state != "present" for own in sensor_findings(record, day, 2).values())


@pytest.mark.parametrize("factor", [1.3, 0.7, 35.3147, 1 / 35.3147, 1000])
def test_a_step_is_reported_on_its_second_reading(river, factor):
    river.loc[START:, "discharge"] *= factor
    assert ("level_jump", "discharge") not in raised(river, FIRST)
    message = raised(river, FIRST + 1)["level_jump", "discharge"]
    assert START in message
    assert ("ft³/s" in message) == (factor in (35.3147, 1 / 35.3147))


def test_a_new_unit_is_noticed_across_a_gap_and_on_a_young_record(river):
    river.loc[START:, "discharge"] *= 35.3147
    assert ("level_jump", "discharge") in raised(river.loc["2020-08-01":], FIRST + 1)
    river.loc["2020-09-05":"2020-09-09"] = np.nan
    assert ("level_jump", "discharge") in raised(river, FIRST + 1)


def test_one_bad_reading_is_not_a_step(river):
    river.loc[START, "discharge"] *= 4
    assert not any(raised(river, FIRST + later) for later in range(5))


def test_a_frozen_sensor_is_named_with_the_day_it_stuck(river):
    river.loc[START:, "turbidity"] = river.loc[START, "turbidity"]
    assert not raised(river, FIRST + 2)
    assert START in raised(river, FIRST + 6)["sensor_frozen", "turbidity"]


def test_a_flow_that_is_usual_in_another_season_is_out_of_range_in_this_one(river):
    river.loc[START:, "discharge"] = river["discharge"].max() + np.arange(113)
    assert "this season" in raised(river, FIRST + 2)["out_of_range", "discharge"]


def test_a_missing_value_code_is_out_of_range_with_no_history(river):
    river.loc[START:, "discharge"] = -9999
    message = raised(river.loc["2020-09-01":], FIRST + 1)["out_of_range", "discharge"]
    assert "impossible" in message


def test_a_silent_station_is_one_alert_and_a_silent_second_series_its_own(river):
    assert not raised(river.loc[:START], FIRST + 2)
    assert list(raised(river.loc[:START], FIRST + 3)) == [("data_late", "discharge")]
    river.loc["2020-09-11":, "turbidity"] = np.nan
    assert list(raised(river, FIRST + 3)) == [("data_late", "turbidity")]
    assert not raised(river, FIRST + 100)


def test_no_finding_depends_on_a_later_reading(river):
    random = np.random.default_rng(0)
    river.iloc[-90:] *= random.choice([1, 1, 1, 1, 3, 40, np.nan], (90, 1)).repeat(3, 0)[:90]
    river.iloc[-40:-30] = 9000
    record = make_record(river)
    seen = set()
    for day in record.days[-90::3].tolist():
        findings = sensor_findings(record, day, 2)
        assert findings == sensor_findings(record.through(day), day, 2)
        seen |= {kind for kind, _ in findings}
    assert {"level_jump", "sensor_frozen", "out_of_range"} <= seen


@pytest.fixture
def drift(light_bundle, river):
    """The kinds of drift that show when the next day's forecasts are changed in some way."""
    record = make_record(river)
    days = record.days[-61:-1]
    made = forecast(light_bundle, record, days, Rules())

    def kinds(change, steps=1):
        band = change(made.quantiles[:, 0, BAND])
        pairs = Pairs(
            days + 1, np.full(60, steps), made.official[:, 0], record.truth(days + 1), band
        )
        findings = drift_findings(light_bundle.expectations, {1: pairs}, record.last_day)
        return {kind for (kind, _), own in findings.items() if own.state == "present"}

    return kinds


def test_each_way_of_getting_worse_has_its_own_drift(drift):
    assert drift(lambda band: band) == set()
    assert drift(lambda band: band[:, [1, 1, 1]]) == {"band_drift"}
    wide = np.array([0.5, 1, 2])
    assert drift(lambda band: band * wide * np.resize([1.2, 1 / 1.2], (60, 1))) == {"error_drift"}
    assert drift(lambda band: band * wide * 1.25) == {"error_drift", "bias_drift"}


def test_a_forecast_from_old_readings_is_allowed_the_error_of_a_longer_lead(drift):
    assert "bias_drift" in drift(lambda band: band * 1.09)
    assert "bias_drift" not in drift(lambda band: band * 1.09, steps=8)


def test_the_limit_is_that_of_the_season():
    rare = {"error": [0.01] * 6 + [0.5] * 6, "bias": [None] * 12, "band": [None] * 12}
    expectations = {"offset": 1, "models": {"blend": {"1": rare}}}

    def found(through):
        days, band = through - np.arange(30), np.full((30, 3), 130.0)
        pairs = Pairs(days, np.ones(30), np.full(30, "blend", object), np.full(30, 100.0), band)
        return list(drift_findings(expectations, {1: pairs}, through))

    assert found(day_number(date(2020, 3, 15))) == [("error_drift", "")]
    assert found(day_number(date(2020, 9, 15))) == []


def test_bias_is_the_median_of_the_known_errors_once_there_are_enough():
    errors = np.random.default_rng(0).normal(size=(5, 14))
    for row in range(5):
        errors[row, : row + 1] = np.nan
    figures = summarise("bias", errors)
    np.testing.assert_allclose(figures[:4], np.nanmedian(errors[:4], axis=1))
    assert np.isnan(figures[4])


def test_a_cause_that_comes_and_goes_is_one_alert():
    is_open, history = {}, []
    for day in range(60):
        findings = {KEY: present("biased")} if day <= 30 and day % 5 == 0 else {}
        is_open = still_open(is_open, findings, day)
        history.append(KEY in is_open)
    closing = 30 + QUIET_DAYS["bias_drift"]
    assert history == [True] * closing + [False] * (60 - closing)


def test_a_lingering_cause_opens_nothing_and_keeps_an_alert_open():
    assert still_open({}, {KEY: LINGERING}, 99) == {}
    assert still_open({KEY: 1}, {KEY: LINGERING}, 99) == {KEY: 99}
    assert still_open({KEY: 99}, {KEY: GONE}, 99) == {}
    assert still_open({KEY: 1}, {}, 99, kinds=["data_late"]) == {KEY: 1}
