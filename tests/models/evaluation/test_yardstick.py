"""The reference model against one that was written with none of the product's code."""

import runpy

import pytest

from inflowd_models.evaluation.hindcast import first_test_day
from inflowd_models.fitting.bundles import fit_bundle
from inflowd_models.forecast.forecasting import forecast
from inflowd_models.record.inputs import Rules
from inflowd_models.record.record import make_record
from support.outside import shared
from support.rivers import RIVERS, real_river


@pytest.mark.parametrize("name", RIVERS)
def test_damped_anomaly_matches_the_yardsticks_reference(name):
    yardstick = runpy.run_path(str(shared("tools/yardstick.py")))
    readings = real_river(name).asfreq("D")
    flow, record = readings["discharge"], make_record(readings)
    assert first_test_day(record) == record.first_day + yardstick["first_test_day"](flow)
    bundle = fit_bundle(record.through(first_test_day(record) - 1), Rules(), ())
    made = forecast(bundle, record, record.first_day + yardstick["issue_days"](flow), Rules())
    assert abs(yardstick["score"](flow, made.outputs["damped_anomaly"].quantiles)["skill"]) <= 0.02
