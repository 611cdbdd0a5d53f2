"""Which of a station's rain and temperature series are real weather over its basin."""

import numpy as np

from inflowd_models.maths.arrays import YEAR, Floats
from inflowd_models.methods.usual import usual_of
from inflowd_models.record.record import Record
from inflowd_models.record.variables import DISCHARGE, RAINFALL, TEMPERATURE, variable_of

FEWEST_DAYS = 10
# The days of rain and of the flow's answer that are tried, from a creek's to a great river's.
RESPONSES = ((2, 1), (5, 3), (10, 10), (20, 25))
CLEAR_SCORE = 4
USEFUL_CORRELATION = 0.25


def weather_weights(record: Record) -> dict[str, float]:
    """The series that count, and how much beside the others of their variable."""
    flow = record.trusted()
    anomaly = usual_of(DISCHARGE, record.days, flow).anomaly(flow, record.days)
    weights = {}
    for series in record.values:
        values = record.trusted(series)
        if (
            variable_of(series) in (RAINFALL, TEMPERATURE)
            and np.isfinite(values).sum() >= FEWEST_DAYS
        ):
            own = usual_of(series, record.days, values).anomaly(values, record.days)
            is_rain = variable_of(series) == RAINFALL
            weights[series] = _rain_weight(own, anomaly) if is_rain else _is_air(values, own)
    return {series: weight for series, weight in weights.items() if weight}


def _rain_weight(rain: Floats, flow: Floats) -> float:
    """Its squared correlation with the flow's rises. A short record has the benefit of doubt."""
    weight = 0.0
    for days, lag in (own for own in RESPONSES if sum(own) < len(rain)):
        fallen = np.convolve(rain, np.ones(days), "valid")[1:-lag]
        rise = flow[days + lag :] - flow[: -days - lag]
        both = np.isfinite(fallen + rise)
        if both.sum() < FEWEST_DAYS or not fallen[both].std() * rise[both].std() > 0:
            continue
        correlation, error = np.corrcoef(fallen[both], rise[both])[0, 1], (days / both.sum()) ** 0.5
        is_unsettled = lag == 1 and correlation + 3 * error > USEFUL_CORRELATION
        if correlation > CLEAR_SCORE * error or is_unsettled:
            weight = max(weight, correlation.clip(0.05) ** 2)
    return float(weight)


def _is_air(values: Floats, anomaly: Floats) -> float:
    """Air is warm or has seasons. Anything else would fill the network's stores with snow."""
    if np.isfinite(values).sum() < YEAR:
        return 1
    return float(np.nanmean(values) > 12 or np.nanvar(anomaly) < 0.7 * np.nanvar(values))
