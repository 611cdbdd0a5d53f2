"""The weekly cycle below a peaking plant."""

from dataclasses import replace

import numpy as np
import pytest

from inflowd_models.fitting.bundles import fit_bundle
from inflowd_models.forecast.forecasting import forecast
from inflowd_models.maths.arrays import MEDIAN
from inflowd_models.record.inputs import Inputs, Rules
from inflowd_models.record.record import make_record
from inflowd_models.record.simulation import simulated_river
from inflowd_models.record.weekly import without_weekly_cycle
from support.plant import LAST_DAY
from support.rivers import real_river

RIVER = simulated_river(LAST_DAY, 4 * 365)[["discharge"]]
WEEK = np.array([1.1, 1.1, 1.1, 1.1, 1.05, 0.85, 0.7])
PEAKING = make_record(RIVER * WEEK[RIVER.index.day_of_week, None])


def test_every_model_gets_each_weekday_right_and_a_bundle_of_format_1_is_left_alone():
    bundle = fit_bundle(PEAKING.through(PEAKING.last_day - 300), Rules())
    days = np.arange(bundle.trained_through, PEAKING.last_day - 7)
    targets = days[:, None] + np.arange(1, 8)

    def spread_over_weekdays(quantiles):
        errors = quantiles[:, :7, MEDIAN] / PEAKING.truth(targets)
        return np.ptp([np.median(errors[targets % 7 == day]) for day in range(7)])

    for name, output in forecast(bundle, PEAKING, days, Rules()).outputs.items():
        assert spread_over_weekdays(output.quantiles) < 0.05, name
    unaware = forecast(replace(bundle, is_weekly=False), PEAKING, days, Rules())
    assert spread_over_weekdays(unaware.quantiles) > 0.2


def test_taking_the_cycle_out_of_a_whole_series_leaves_the_river():
    ratio = without_weekly_cycle(PEAKING.trusted()) / RIVER["discharge"].to_numpy()
    assert ratio[-1000:] == pytest.approx(np.exp(np.log(WEEK).mean()), rel=0.01)


@pytest.mark.parametrize("name", ["fish", "north_fork", "grand_cane"])
def test_no_cycle_is_found_on_a_river_with_no_dam(name):
    record = make_record(real_river(name))
    factors = Inputs(record, record.days[::10], Rules()).week(np.arange(7))
    assert (factors != 1).any(axis=1).mean() < 0.01


def test_windows_in_bulk_hold_what_was_known_on_each_day():
    readings = RIVER.copy()
    readings.iloc[900] *= 30
    readings.iloc[1000:1020] = 9000.0
    record = replace(make_record(readings), delays={"discharge": 1})
    on = record.days[850:1100]
    ends = on - np.arange(len(on)) % 3
    one_by_one = record.known("discharge", ends[:, None] + np.arange(-59, 1), on[:, None])
    assert (record.flags["discharge"].standing > 0).sum() > 10
    np.testing.assert_array_equal(record.windows("discharge", ends, 60, on), one_by_one)
