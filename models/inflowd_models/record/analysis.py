"""The period, lag and window of a river, found as in the CNN-QT paper."""

from dataclasses import dataclass

import numpy as np

from inflowd_models.maths.arrays import Floats
from inflowd_models.record.record import Record, fill_gaps
from inflowd_models.record.variables import CLOUDINESS, DISCHARGE, in_order

DEFAULT_WINDOW = 75
LONGEST_LAG = 90
LONGEST_WINDOW = 180
SHORTEST_LAG = 7
WEAKEST_CORRELATION = 0.3
FEWEST_PAIRS = 60


@dataclass(frozen=True)
class Analysis:
    """`objection` says why the lag rule does not apply; `window` is then the default."""

    period: float | None
    series: str | None
    correlations: Floats
    lag: int | None
    window: int
    objection: str | None


def spectrum(flow: Floats) -> tuple[Floats, Floats]:
    """Periods in days and their amplitudes, by the discrete Fourier transform."""
    bridged = fill_gaps(flow[None], len(flow))[0]
    bridged = bridged[np.isfinite(bridged)]
    if len(bridged) < 4:
        return np.zeros(0), np.zeros(0)
    amplitudes = 2 * np.abs(np.fft.rfft(bridged - bridged.mean()))[1:] / len(bridged)
    return len(bridged) / np.arange(1.0, len(amplitudes) + 1), amplitudes


def dominant_period(flow: Floats) -> float | None:
    """The strongest period that the record holds at least twice."""
    periods, amplitudes = spectrum(flow)
    if len(periods) < 2 or amplitudes[1:].max() < 1e-9:
        return None
    return float(periods[1 + amplitudes[1:].argmax()])


def lag_correlations(leading: Floats, flow: Floats) -> Floats:
    """`corr(leading[n - k], flow[n])` for each k up to the longest window."""
    correlations = np.full(LONGEST_WINDOW + 1, np.nan)
    for lag in range(min(LONGEST_WINDOW + 1, len(flow))):
        earlier, later = leading[: len(flow) - lag], flow[lag:]
        both = np.isfinite(earlier + later)
        if both.sum() >= FEWEST_PAIRS and np.ptp(earlier[both]) > 0 and np.ptp(later[both]) > 0:
            correlations[lag] = np.corrcoef(earlier[both], later[both])[0, 1]
    return correlations


def analyze(record: Record) -> Analysis:
    flow = record.trusted()
    period = dominant_period(flow)
    present = [name for name in record.values if np.isfinite(record.trusted(name)).any()]
    candidates = (name for name in (*CLOUDINESS, *in_order(present)) if name != DISCHARGE)
    series = next((name for name in candidates if name in present), None)
    if series is None:
        return Analysis(
            period, None, np.zeros(0), None, DEFAULT_WINDOW, "there is no second series"
        )
    correlations = lag_correlations(record.trusted(series), flow)
    if np.isnan(correlations[0]):
        objection = f"{series} and discharge vary together on fewer than {FEWEST_PAIRS} days"
        return Analysis(period, series, correlations, None, DEFAULT_WINDOW, objection)
    lag = int(np.nanargmax(correlations[: LONGEST_LAG + 1]))
    back = lag + 1 + np.flatnonzero(correlations[lag + 1 :] <= correlations[0])
    reason = _objection(series, lag, float(correlations[lag]), len(back) > 0)
    window = DEFAULT_WINDOW if reason else int(back[0])
    return Analysis(period, series, correlations, lag, window, reason)


def _objection(series: str, lag: int, correlation: float, falls_back: bool) -> str | None:
    if correlation < WEAKEST_CORRELATION:
        return f"{series} says little about later discharge (r = {correlation:.2f} at best)"
    if lag < SHORTEST_LAG:
        return f"{series} leads discharge by less than {SHORTEST_LAG} days"
    if lag == LONGEST_LAG:
        return f"the correlation is still rising at {LONGEST_LAG} days"
    if not falls_back:
        return f"the correlation does not fall back within {LONGEST_WINDOW} days"
    return None
