"""Nothing from after the issue date may reach a forecast."""

from datetime import timedelta

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from inflowd_models.evaluation.hindcast import run_hindcast
from inflowd_models.fitting.bundles import fit_bundle
from inflowd_models.forecast.forecasting import forecast
from inflowd_models.forecast.rows import to_rows
from inflowd_models.maths.arrays import day_number
from inflowd_models.methods.registry import MODEL_NAMES
from inflowd_models.record.inputs import Rules
from inflowd_models.record.record import make_record
from inflowd_models.record.simulation import simulated_river
from support.haste import brief_training
from support.plant import LAST_DAY, TRAINED_THROUGH

RIVER = simulated_river(LAST_DAY, 5 * 365)
RIVER["rainfall"] = np.random.default_rng(0).exponential(5, len(RIVER)).round(1)

PAST_FAULTS = {
    "none": lambda recent: recent,
    "gap": lambda recent: recent * np.nan,
    "spike": lambda recent: recent * 10,
    "frozen": lambda recent: recent * 0 + recent.iloc[0],
}
FUTURES = {
    "scrambled": lambda later, random: later * random.lognormal(0, 2, later.shape),
    "missing": lambda later, random: later.mask(random.random(later.shape) < 0.7),
    "negative": lambda later, random: -later,
    "absent": lambda later, random: later.iloc[:0],
}


@pytest.fixture(scope="module")
def every_model(bundle):
    """The default models' fits are reused, and the others added."""
    record = make_record(RIVER).through(day_number(TRAINED_THROUGH))
    missing = [name for name in MODEL_NAMES if name not in bundle.models]
    with brief_training():
        others = fit_bundle(record, Rules(), missing) if missing else bundle
    return [bundle, others]


def rows_on(bundle, readings, day, rules=Rules()):  # noqa: B008
    made = forecast(bundle, make_record(readings), np.array([day_number(day)]), rules)
    return to_rows(made, "river", MODEL_NAMES)


def test_the_bundles_under_test_give_a_forecast_from_every_registered_model(every_model):
    served = {row[4] for bundle in every_model for row in rows_on(bundle, RIVER, LAST_DAY)}
    assert served == set(MODEL_NAMES) - {"agency"}


@settings(max_examples=40, derandomize=True, deadline=None, database=None)
@given(
    days_in=st.integers(0, 150),
    fault=st.sampled_from(sorted(PAST_FAULTS)),
    fault_days=st.integers(1, 6),
    variable=st.sampled_from(list(RIVER.columns)),
    future=st.sampled_from(sorted(FUTURES)),
    held_days=st.sampled_from([0, 3]),
)
def test_changing_later_readings_changes_no_models_forecast(
    every_model, days_in, fault, fault_days, variable, future, held_days
):
    issue_date = TRAINED_THROUGH + timedelta(days_in)
    end = RIVER.index.get_loc(pd.Timestamp(issue_date)) + 1
    # A fault that touches the issue date is where later days would be most tempting to use.
    readings = RIVER.copy()
    span = readings.index[end - fault_days : end + (3 if fault == "frozen" else 0)]
    readings.loc[span, variable] = PAST_FAULTS[fault](readings.loc[span, variable])
    later = FUTURES[future](readings.iloc[end:], np.random.default_rng(days_in))
    changed = pd.concat([readings.iloc[:end], later])

    rules = Rules(max_held_days=held_days)
    for bundle in every_model:
        assert rows_on(bundle, changed, issue_date, rules) == rows_on(
            bundle, readings, issue_date, rules
        )


def test_changing_the_issue_dates_own_reading_does_change_the_forecast(bundle):
    changed = RIVER.copy()
    changed.iloc[-1] *= 1.05
    assert rows_on(bundle, changed, LAST_DAY) != rows_on(bundle, RIVER, LAST_DAY)


def test_a_hindcast_fits_the_same_models_whatever_the_test_period_holds():
    first = day_number(TRAINED_THROUGH) + 1
    changed = RIVER.copy()
    changed.loc["2020-07-01":] *= 7
    names = ["t2d", "seasonal_persistence", "linear_anomaly", "blend"]
    one, other = (run_hindcast(make_record(own), Rules(), names, first) for own in (RIVER, changed))
    assert one.bundle == other.bundle


def test_a_batch_gives_each_day_what_a_live_run_would(bundle):
    readings = RIVER.copy()
    readings.loc["2020-09-01":"2020-09-04"] = np.nan
    readings.loc["2020-10-01", "discharge"] *= 10
    days = np.arange(day_number(TRAINED_THROUGH), day_number(LAST_DAY) + 1)
    batch = forecast(bundle, make_record(readings), days, Rules())
    for day in ("2020-06-30", "2020-09-03", "2020-09-05", "2020-10-01", "2020-10-02", "2020-12-31"):
        number = day_number(pd.Timestamp(day).date())
        live = forecast(bundle, make_record(readings.loc[:day]), np.array([number]), Rules())
        for name, output in live.outputs.items():
            in_batch = batch.outputs[name].quantiles[number - days[0]]
            np.testing.assert_allclose(in_batch, output.quantiles[0], rtol=1e-7, err_msg=name)


def test_a_bundle_refuses_a_day_before_its_training_ended(light_bundle):
    with pytest.raises(ValueError, match="after the issue date"):
        rows_on(light_bundle, RIVER, TRAINED_THROUGH - timedelta(1))
