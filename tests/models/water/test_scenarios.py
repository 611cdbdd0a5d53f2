from datetime import date

import numpy as np
import pytest

from inflowd_models.maths.arrays import LEVELS, NORMAL_QUANTILES, day_number
from inflowd_models.water.distribution import expected_flow, members
from inflowd_models.water.periods import PAST_DAYS, Planning, frame_of, period_rows, periods_of
from inflowd_models.water.scenarios import (
    error_ranks,
    no_errors,
    packed,
    ranks_from,
    traces_of,
    unpacked,
)

BAND = np.tile(100 + 10 * NORMAL_QUANTILES, (38, 1))
ISSUED = day_number(date(2024, 2, 10))


def default_ranks(horizon):
    return ranks_from(no_errors(horizon))


def ranks_with(persistence, days=2000):
    errors = np.random.default_rng(0).normal(size=(days, 38))
    for lead in range(1, 38):
        fresh = np.sqrt(1 - persistence**2) * errors[:, lead]
        errors[:, lead] = persistence * errors[:, lead - 1] + fresh
    return error_ranks(np.arange(days), 100 + 10 * errors, np.tile(BAND, (days, 1, 1)))


@pytest.mark.parametrize("spread", [0.1, 0.5, 1])
def test_the_mean_is_that_of_a_lognormal_river_and_of_the_members(spread):
    quantiles = np.exp(spread * NORMAL_QUANTILES)
    assert expected_flow(quantiles) == pytest.approx(np.exp(spread**2 / 2), rel=0.03)
    assert expected_flow(quantiles) == pytest.approx(members(quantiles).mean())


def test_a_river_that_is_mostly_dry_has_a_small_mean_and_a_dry_one_none():
    assert 0.5 < expected_flow(np.array([0, 0, 0, 0, 0, 0.001, 10])) < 2
    assert not traces_of(0 * BAND, default_ranks(38)).any()


def test_each_days_spread_is_the_forecasts():
    traces = traces_of(BAND, ranks_with(0.9))
    assert pytest.approx(BAND, rel=1e-3) == np.quantile(traces, LEVELS, axis=1, method="hazen").T


@pytest.mark.parametrize("days", [400, 2000])
@pytest.mark.parametrize("persistence", [0.3, 0.9])
def test_traces_are_as_persistent_as_the_errors(persistence, days):
    traces = traces_of(BAND, ranks_with(persistence, days))
    assert np.diag(np.corrcoef(traces), 1).mean() == pytest.approx(persistence, abs=0.06)


def test_errors_of_a_dry_bed_say_nothing_and_leave_the_default():
    dry = error_ranks(np.arange(2000), np.zeros((2000, 38)), np.zeros((2000, 38, 7)))
    assert (dry == default_ranks(38)).mean() > 0.99


def test_a_bed_that_is_likely_dry_each_day_may_stay_dry_all_month():
    band, ranks = np.tile([0, 0, 0, 0.01, 0.1, 1, 3], (38, 1)), ranks_with(0.9)
    traces, flowing = traces_of(band, ranks), traces_of(band + 1, ranks)
    assert (traces[:30] == 0).all(axis=0).mean() > 0.05 > (flowing[:30] == 1).all(axis=0).mean()
    assert (traces == 0).mean(axis=1) == pytest.approx(0.25)


def test_late_readings_take_the_persistence_of_later_leads():
    walks = (
        np.random.default_rng(0).normal(size=(2000, 38)).cumsum(axis=1) / np.arange(1, 39) ** 0.5
    )
    ranks = error_ranks(np.arange(2000), 100 + 10 * walks, np.tile(BAND, (2000, 1, 1)))
    on_time, late = traces_of(BAND, ranks), traces_of(BAND, ranks, late_days=5)
    truth = 10 * walks[:, 5:12].mean(axis=1).std()
    assert late[:7].mean(axis=0).std() == pytest.approx(truth, rel=0.04)
    assert late[:7].mean(axis=0).std() > 1.05 * on_time[:7].mean(axis=0).std()
    assert (late[15:] == on_time[15:]).all()


def test_damaged_ranks_are_refused():
    with pytest.raises(ValueError, match="rank of its own"):
        unpacked(packed(default_ranks(3) // 2))


def test_periods_follow_the_calendar_and_end_within_the_horizon():
    spans = {name: tuple(span) for name, *span in periods_of(ISSUED, 38, "saturday")}
    assert (spans["week_1"], spans["month_1"], spans["days_1_30"]) == ((0, 6), (-9, 19), (1, 30))
    assert max(last for _, last in spans.values()) == 35
    assert ("month_1", 1, 31) in periods_of(day_number(date(2023, 12, 31)), 38, "monday")
    assert periods_of(ISSUED, 1, "saturday") == []


@pytest.mark.parametrize("end", [PAST_DAYS, PAST_DAYS - 1])
@pytest.mark.parametrize("gap", [7, 8])
def test_a_short_gap_is_filled_and_a_long_one_leaves_the_month_out(gap, end):
    past = np.full(PAST_DAYS, 50.0)
    past[end - gap : end] = np.nan
    rows = period_rows("river", ISSUED, np.full((38, 200), 50.0), past, Planning())
    table = frame_of(rows).set_index("period")
    assert (table["mean"] == 50).all() and "days_1_7" in table.index
    assert table["filled_days"].get("month_1") == (7 if gap == 7 else None)
