"""A hindcast: fit on the days before a date, then forecast on every day from it on."""

from collections.abc import Collection
from dataclasses import dataclass, replace

import numpy as np

from inflowd_models.evaluation.worth import reduced_forecasts
from inflowd_models.fitting.bundles import Progress, fit_bundle
from inflowd_models.forecast.bundle import Bundle
from inflowd_models.forecast.calibration import STRIDE
from inflowd_models.forecast.forecasting import Forecasts, forecast
from inflowd_models.maths.arrays import Floats, Integers, to_date
from inflowd_models.methods.model import CannotFit
from inflowd_models.methods.registry import DEFAULT_MODELS
from inflowd_models.record.inputs import Rules, has_readings
from inflowd_models.record.record import Record

TRAINING_SHARE = 0.7


@dataclass(frozen=True)
class Hindcast:
    """`observed` is shaped (issue, lead), and holds only real, unflagged readings.

    `without` has the official forecast on the rows `sampled`, had the station lacked a series or an
    outside forecast. `without_second_series` is that with the discharge alone.
    """

    record: Record
    bundle: Bundle
    forecasts: Forecasts
    observed: Floats
    without_second_series: Floats | None
    sampled: Integers
    without: dict[str, Floats]


def first_test_day(record: Record) -> int:
    return record.first_day + int(TRAINING_SHARE * len(record))


def run_hindcast(
    record: Record,
    rules: Rules,
    names: Collection[str] = DEFAULT_MODELS,
    test_from: int | None = None,
    progress: Progress = lambda name, done, total: None,
) -> Hindcast:
    first = first_test_day(record) if test_from is None else test_from
    if not (has_readings(record, first - 1) and first < record.last_day):
        raise CannotFit(
            f"a test period from {to_date(first)} needs discharge before it and days after it, "
            f"and the record runs from {to_date(record.first_day)} to {to_date(record.last_day)}"
        )
    bundle = fit_bundle(
        replace(record.through(first - 1), delays={}), rules, names, progress=progress
    )
    days = np.arange(first, record.last_day + 1)
    progress("test period", 1, 1)
    forecasts = forecast(bundle, record, days, rules)
    observed = record.truth(days[:, None] + np.arange(1, rules.horizon + 1))
    # Calibration needs the forecasts of these very days, so they come at no further cost.
    sampled = np.flatnonzero(days % STRIDE == 0)
    alone, without = reduced_forecasts(bundle, record, days[sampled], rules, progress)
    return Hindcast(record, bundle, forecasts, observed, alone, sampled, without)
