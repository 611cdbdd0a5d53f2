"""A series' own past, against which the runs that forecast it are found sound or not."""

from dataclasses import asdict, dataclass
from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from inflowd_models.maths.arrays import Booleans, Floats, Integers, mean_of_known
from inflowd_models.methods.trust import AHEAD, OVER_SPANS, SPANS, padded, verified_sums
from inflowd_models.methods.usual import LINEAR, Usual, usual_of
from inflowd_models.record.outside import Runs
from inflowd_models.record.quality import CEILINGS
from inflowd_models.record.record import Record
from inflowd_models.record.variables import RAINFALL, TEMPERATURE, variable_of

WEATHER = (RAINFALL, TEMPERATURE)
# For each run, what is wrong with it, or nothing.
Faults = NDArray[np.str_]
ZEROS = "is all zeros"
TOO_LOW, TOO_HIGH = (f"is far too {own}, as if it were in another unit" for own in ("low", "high"))
# Part of a run may pass the series' bounds by this factor. All of it may not pass them at all.
WILD = 1.5
_ENDS = np.array(SPANS[1:]) - 1


@dataclass(frozen=True)
class Habits:
    """`variance` is that of its departures over each span. `lowest` and `highest` bound its mean
    departure from lead 1 to the end of each span; for rain, its share of the usual.
    """

    usual: Usual
    variance: list[float]
    lowest: list[float]
    highest: list[float]


def departures(usual: Usual, values: Floats, days: Integers, before: Floats) -> Floats:
    """Weather departs from the usual, and a flow or level from where it stood `before`."""
    anomaly = usual.anomaly(values, days[:, None] + np.arange(1, AHEAD + 1))
    return anomaly if usual.variable in WEATHER else anomaly - usual.anomaly(before, days)[:, None]


def _running(
    usual: Usual, values: Floats, days: Integers, moves: Floats, even_if_dry: bool = False
) -> Floats:
    """What `lowest` and `highest` bound."""
    known, parts = np.isfinite(moves), [moves, np.ones(moves.shape)]
    if usual.variable == RAINFALL:
        parts = [usual.scaled(values), usual.normal(days[:, None] + np.arange(1, AHEAD + 1))]
    top, bottom = (np.cumsum(np.where(known, own, 0), axis=1)[:, _ENDS] for own in parts)
    # A share of next to no rain says nothing, but a deluge in the dry season is still too much.
    least = 0.5 * (_ENDS + 1)
    is_known = np.cumsum(known, axis=1)[:, _ENDS] > 0.7 * _ENDS
    return np.where(is_known & (even_if_dry | (bottom > least)), top / bottom.clip(least), np.nan)


def habits_of(record: Record, series: str) -> dict[str, Any]:
    """For JSON."""
    values, days = record.trusted(series), record.days[::3]
    usual = usual_of(series, record.days, values)
    windows = sliding_window_view(np.r_[values, np.full(AHEAD, np.nan)], AHEAD + 1)[::3]
    moves = departures(usual, windows[:, 1:], days, windows[:, 0])
    variance = mean_of_known((np.nan_to_num(moves) @ OVER_SPANS)[np.isfinite(moves[:, 0])] ** 2, 0)
    lowest, highest = [], []
    for column in _running(usual, windows[:, 1:], days, moves).T:
        own = column[np.isfinite(column)]
        if len(own) < 60:
            # In so short a record the extremes are still to come.
            low, high = -1e9, 1e9
        elif usual.variable == RAINFALL:
            low, high = min(float(np.quantile(own, 0.03)), 0.1), 2 * own.max()
        else:
            low, high = 1.25 * own.min() - 0.1, 1.25 * own.max() + 0.1
        lowest.append(float(low))
        highest.append(float(high))
    return asdict(Habits(usual, (np.nan_to_num(variance) + 1e-4).tolist(), lowest, highest))


def stored_habits(stored: dict[str, Any]) -> Habits:
    return Habits(Usual(**stored["usual"]), stored["variance"], stored["lowest"], stored["highest"])


def possible_values(runs: Runs) -> Floats:
    """The means, to `AHEAD` leads, less missing-value codes and the like."""
    values, variable = padded(runs.mean), variable_of(runs.series)
    floor = -80 if variable in LINEAR else -0.5
    return np.where((floor < values) & (values < CEILINGS[variable]), values, np.nan)


def run_faults(
    habits: Habits, runs: Runs, values: Floats, moves: Floats, readings: Floats, settled: Integers
) -> Faults:
    usual, known = habits.usual, np.isfinite(values)
    running = _running(usual, values, runs.issue_days, moves)
    most, is_zero = np.fmax.reduce(values, axis=1), ~np.nan_to_num(values).any(axis=1)
    is_off = is_wild = np.zeros(len(values), bool)
    if usual.variable == RAINFALL:
        # A dry week is ordinary weather. Days of nothing at all in the wet season are not.
        normal = usual.normal(runs.issue_days[:, None] + np.arange(1, AHEAD + 1)) * usual.mean
        is_wet = (normal * known).sum(axis=1) > 30
        is_low = _throughout((running - habits.lowest)[:, 7:]) | (is_wet & (most < 0.1))
        shares = _running(usual, values, runs.issue_days, moves, even_if_dry=True)
        is_high = (shares > habits.highest)[:, 5:].any(axis=1)
        is_zero &= is_wet
        is_off = _has_been_off(runs, values, readings, settled)
    else:
        is_low, is_high = (
            _throughout(running - habits.lowest),
            _throughout(habits.highest - running),
        )
        # So far from all that was learnt, even the sign of the river's answer can come out wrong.
        eased = running / WILD
        is_wild = np.asarray(((eased < habits.lowest) | (eased > habits.highest)).any(axis=1))
        # A plant that has stood still before may plan to again, but the air is never so steady.
        is_zero &= is_low | ((usual.variable == TEMPERATURE) & (known.sum(axis=1) > 2))
    is_beyond_reach = np.isnan(padded(runs.mean)).all(axis=1)
    return np.select(
        [is_beyond_reach, ~known.any(axis=1), is_zero, is_low, is_high, is_wild, is_off],
        [
            f"begins after lead {AHEAD}, the last that inflowd takes",
            "has no possible value, as if it were in another unit",
            ZEROS,
            TOO_LOW,
            TOO_HIGH,
            "moves far more than the series ever has, as if a zero stood for a missing value",
            "follows a month of runs far from the rain that fell, as if in another unit",
        ],
        "",
    )


def _throughout(margins: Floats) -> Booleans:
    """The rows that are below zero wherever they are known, and are known somewhere."""
    return np.asarray(np.fmax.reduce(margins, axis=1) < 0)


def _has_been_off(runs: Runs, values: Floats, readings: Floats, settled: Integers) -> Booleans:
    """Inches or tenths of a millimetre can pass for weather in one run, but not in a month's."""
    pairs, days = np.stack([values, readings], axis=-1)[:, :5], runs.issue_days
    pairs = np.where(np.isfinite(pairs).all(axis=-1, keepdims=True), pairs, 0)
    now, then = (verified_sums(pairs, days, settled[:, :5] + ago, days) for ago in (0, 30))
    totals = (now - then).mean(axis=1)
    return np.asarray((totals.max(axis=1) > 60) & (totals.max(axis=1) > 8 * totals.min(axis=1)))
