"""The official forecast made again without each series and each outside forecast."""

from collections.abc import Collection
from dataclasses import replace

import numpy as np

from inflowd_models.fitting.bundles import Progress
from inflowd_models.forecast.bundle import Bundle
from inflowd_models.forecast.forecasting import forecast
from inflowd_models.maths.arrays import Floats, Integers
from inflowd_models.record.inputs import Rules
from inflowd_models.record.record import Record
from inflowd_models.record.variables import DISCHARGE


def _without(record: Record, names: Collection[str]) -> Record:
    """A series takes its forecasts with it."""
    values = {name: row for name, row in record.values.items() if name not in names}
    runs = tuple(own for own in record.runs if own.series not in names)
    return replace(record, values=values, runs=runs)


def reduced_forecasts(
    bundle: Bundle, record: Record, days: Integers, rules: Rules, progress: Progress
) -> tuple[Floats | None, dict[str, Floats]]:
    """With no other series at all, if there is one; and without each thing, by its name.

    The models are not fitted again, so this is what losing that thing tomorrow would cost. An
    outside forecast is judged only on the days of its runs.
    """
    others = [name for name in record.values if name != DISCHARGE]
    made: dict[str, Floats] = {}
    if not len(days):
        return None, made
    total = len(others) + len(record.runs)
    for name in others:
        progress("each series' worth", len(made), total)
        made[name] = forecast(bundle, _without(record, [name]), days, rules).quantiles
    for runs in record.runs:
        progress("each series' worth", len(made), total)
        rest = replace(record, runs=tuple(own for own in record.runs if own is not runs))
        quantiles = forecast(bundle, rest, days, rules).quantiles
        quantiles[~np.isin(days, runs.issue_days)] = np.nan
        made[f"forecasts of {runs.series} from {runs.source}"] = quantiles
    if len(others) > 1:
        return forecast(bundle, _without(record, others), days, rules).quantiles, made
    return made[others[0]] if others else None, made
