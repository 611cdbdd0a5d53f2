"""What a record says of its river in general: its seasons, its scales and its memory.

With these the network's inputs and outputs have no unit, so one network serves every river.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from inflowd_models.maths.arrays import YEAR, Floats, Integers, mean_of_known
from inflowd_models.maths.climate import TROPICAL_YEAR, harmonics_for, season
from inflowd_models.maths.filters import box_means, store_levels
from inflowd_models.methods.trust import AHEAD, OVER_SPANS, SPANS
from inflowd_models.record.record import fill_gaps

# The leads that the network forecasts. Those between are interpolated.
KNOTS = np.array([1, 2, 3, 4, 5, 7, 10, 14, 21, 29, 38, 50, 70, 100, 140, 187])
# The knots at which the river's own regressions are handed to the network.
PROBES = np.array([0, 1, 2, 4, 5, 7, 8, 10, 12])
FLOW_AGES = (0, 1, 2, 3, 5, 9, 17, 33, 75, 180)
RAIN_AGES = (0, 1, 2, 3, 5, 9, 17, 33, 75, 180)
RANKS = np.array([0.01, 0.1, 0.3, 0.5, 0.7, 0.9, 0.99])
MOST_ROWS = 2000
OFFSET = 0.01
# Added to the temperature, for the valley's snow and for that of the hills.
SNOW_SHIFTS = (0.0, -4.0)

Statistics = dict[str, Floats]
_WAVES = np.column_stack([np.ones(YEAR), season((np.arange(YEAR) + 0.5) * TROPICAL_YEAR / YEAR, 8)])
_ORDERS = np.r_[0, np.repeat(np.arange(1.0, 9), 2)]


@dataclass(frozen=True)
class Series:
    """Values on the last axis, day by day. Flow is in m³/s, rain in mm and temperature in °C."""

    flow: Floats
    rain: Floats | None = None
    temperature: Floats | None = None

    def each(self, change: Callable[[Floats], Floats]) -> "Series":
        weather = (None if own is None else change(own) for own in (self.rain, self.temperature))
        return Series(change(self.flow), *weather)


def day_of_year(days: Integers) -> Integers:
    span = np.arange(days.min(), days.max() + 1)
    places = (span % TROPICAL_YEAR * YEAR / TROPICAL_YEAR).astype(np.intp)
    return np.asarray(places[days - span[0]])


def through_the_year(coefficients: Floats) -> Floats:
    """From harmonics on the last axis to a value for each day of the year."""
    return np.asarray(coefficients @ _WAVES.T)


def _harmonics(places: Integers, values: Floats, stiffness: float) -> Floats:
    known = np.isfinite(values)
    counts = np.bincount(places[known], minlength=YEAR)
    sums = np.bincount(places[known], values[known], YEAR)
    normal = (_WAVES.T * counts) @ _WAVES + np.diag(1e-6 + stiffness * _ORDERS**3)
    return np.asarray(np.linalg.solve(normal, _WAVES.T @ sums))


def _stiffness(days: Integers, values: Floats) -> float:
    """Until nearly every month has been seen, the year is taken to be flat."""
    return 1 if harmonics_for(days[np.isfinite(values)]) else 1e9


def log_flow(flow: Floats, mean: float) -> Floats:
    return np.asarray(np.log(np.maximum(flow, 0) / mean + OFFSET))


def flow_design(anomalies: Floats, places: Integers) -> Floats:
    boxes = box_means(anomalies, FLOW_AGES)
    now, changes = boxes[:, :1], -np.diff(boxes)
    waves = _WAVES[places, 1:5].astype(anomalies.dtype)
    slow = now - boxes[:, 6:7]
    return np.hstack([now, changes, changes[:, :2].clip(0), now * waves, slow * waves[:, :2]])


def rain_ratio(rain: Floats, usual: Floats) -> Floats:
    """Rain's anomaly, on a scale that is the same in the dry season and the wet."""
    return np.asarray((rain - usual) / np.sqrt(usual))


def snow_stores(rain: Floats, temperature: Floats) -> list[tuple[Floats, Floats]]:
    """By degree days, in mm: each height's snowpack, and the water that reaches its ground."""
    stores = []
    for shift in SNOW_SHIFTS:
        warmth = temperature + shift
        pack = store_levels(rain * ((2 - warmth) / 4).clip(0, 1) - 2.5 * warmth.clip(0))
        stores.append((pack, (rain - np.diff(pack, prepend=pack[..., :1])).clip(0)))
    return stores


def _ridge(design: Floats, targets: Floats, leads: Integers, years: float) -> Floats:
    """Held back the harder the fewer independent periods of that lead the record has."""
    size = np.sqrt((design**2).mean(axis=0)) + 1e-6
    scaled = design / size
    values, vectors = np.linalg.eigh(scaled.T @ scaled / len(design))
    projected = vectors.T @ (scaled.T @ np.nan_to_num(targets)) / len(design)
    penalties = (leads + 2) / (15 * years)
    return np.asarray(vectors @ (projected / (values[:, None] + penalties)) / size[:, None])


def statistics_of(first_day: int, series: Series) -> Statistics:
    """From a record with at least one flow. Gaps are NaN."""
    days = first_day + np.arange(len(series.flow))
    places, stiff = day_of_year(days), _stiffness(days, series.flow)
    mean = max(float(np.nanmean(series.flow.clip(0))), 1e-6)
    logs = log_flow(series.flow, mean)
    known = np.isfinite(logs)
    years = known.sum() / YEAR
    climate = _harmonics(places, logs, 3 * stiff)
    anomaly = logs - through_the_year(climate)[places]
    steps = np.diff(logs, prepend=np.nan)
    spread = np.nanstd(anomaly) + 0.02
    unrest = float(np.nan_to_num(mean_of_known(np.abs(steps)), nan=0.05)) + 0.002

    rows = np.flatnonzero(known)[:: -(1 + known.sum() // MOST_ROWS)]
    later = np.r_[anomaly, np.full(KNOTS[-1], np.nan)][rows[:, None] + KNOTS]
    now = np.where(np.isfinite(later), anomaly[rows, None], 0)
    pairs = np.isfinite(later).mean(axis=0) * known.sum()
    # A short record's figures lean on those of an ordinary river with the same daily changes.
    trust = pairs / (pairs + 5 * KNOTS + 20)
    found = np.nansum(now * later, axis=0) / ((now**2).sum(axis=0) + 1e-9)
    damping = trust * found.clip(0, 1) + (1 - trust) * np.exp(-unrest * KNOTS**0.7)
    errors = later - damping * now
    usual_error = np.tanh(unrest * KNOTS**0.65) * 0.8 + 0.002 * KNOTS**0.7
    scale = trust * np.nan_to_num(mean_of_known(np.abs(errors), 0)) + (1 - trust) * usual_error
    scale += 0.003
    errors = (errors / scale).clip(-5, 5)[:, PROBES]

    def windows(values: Floats, length: int, shift: int = 0) -> Floats:
        padded = np.r_[np.zeros(length - 1), np.nan_to_num(values), np.zeros(shift)]
        return np.asarray(sliding_window_view(padded, length)[rows + shift])

    bridged = fill_gaps(anomaly[None], len(anomaly))[0]
    design = flow_design(windows(bridged, FLOW_AGES[-1]), places[rows])
    regression = _ridge(design, errors, KNOTS[PROBES], years)
    left = errors - design @ regression
    share = len(rows) / known.sum()
    seasonal = [
        _harmonics(places, values, 20 * stiff)
        for values in (np.abs(anomaly) / spread, np.abs(steps) / unrest, np.tanh(anomaly / spread))
    ] + [_harmonics(places[rows], np.abs(left[:, own]), 20 * share * stiff) for own in (0, 4, 6, 7)]
    moves = np.nan_to_num(steps[known] / unrest).clip(-5, 5)
    traits = [
        np.log(spread),
        np.log(unrest / spread) + 2,
        np.log(through_the_year(climate).std() / spread + 0.05),
        4 * (moves > 0).mean() - 1.6,
        4 * (moves == 0).mean(),
        2 * (moves[1:] @ moves[:-1]) / (moves @ moves + 1e-9),
        np.log(mean) / 3 - 1,
        5 * (logs[known] < np.log(2 * OFFSET)).mean(),
        np.log(years / 10) / 1.5,
        float(stiff > 1),
        *_explained(errors, left)[::2],
    ]
    statistics = {
        "size": np.array([mean, spread, unrest]),
        "climate": climate,
        "damping": damping,
        "scale": scale,
        "regression": regression,
        "seasonal": np.array(seasonal),
        "ranks": np.quantile(logs[known], RANKS),
        "traits": np.array(traits),
        "years": np.array([years]),
    }

    rain, temperature = series.rain, series.temperature
    if rain is not None and np.nansum(rain) > 0:
        rain_mean = float(np.nanmean(rain))
        wetness = _harmonics(places, rain / rain_mean, 20 * _stiffness(days, rain))
        usual = usual_rain(wetness)[places]
        ratio = rain_ratio(rain / rain_mean, usual)
        past = box_means(windows(ratio, RAIN_AGES[-1]), RAIN_AGES)
        coming = windows(ratio, AHEAD, AHEAD) @ OVER_SPANS
        is_wet = np.isfinite(rain[rows])
        is_wet |= not is_wet.any()
        both = np.hstack([past, coming])[is_wet]
        rain_years = np.isfinite(rain).sum() / YEAR
        response = _ridge(both, left[is_wet], KNOTS[PROBES], 2 * rain_years)
        response[past.shape[1] :] *= np.array(SPANS[:-1])[:, None] < KNOTS[PROBES]
        explained = _explained(left[is_wet], left[is_wet] - both @ response)[::2]
        statistics |= {
            "rain_mean": np.array([rain_mean]),
            "rain_climate": wetness,
            "rain_response": response,
            "rain_traits": np.r_[explained, np.log(np.nanstd(ratio) + 0.1), np.log(rain_mean / 3)],
        }
        rain = np.where(np.isfinite(rain), rain, usual * rain_mean)
    if temperature is not None and np.isfinite(temperature).any():
        warmth = _harmonics(places, temperature, 10 * _stiffness(days, temperature))
        statistics["temperature_climate"] = warmth
        if rain is not None and "rain_mean" in statistics:
            is_read = np.isfinite(temperature)
            stores = snow_stores(
                rain, np.where(is_read, temperature, through_the_year(warmth)[places])
            )
            statistics["snow_climate"] = np.array(
                [_harmonics(places, np.where(is_read, pack, np.nan), stiff) for pack, _ in stores]
            )
    return statistics


def usual_rain(coefficients: Floats) -> Floats:
    """Over the yearly mean, for each day of the year."""
    return np.maximum(through_the_year(coefficients), 0.05)


def _explained(before: Floats, after: Floats) -> Floats:
    return np.asarray(3 - 3 * (np.nansum(after**2, 0) + 1e-6) / (np.nansum(before**2, 0) + 1e-6))
