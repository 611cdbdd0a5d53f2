"""Quality control. A flag has a reason and a span of days on which it is known.

Each threshold comes from the river's own past, so a flag known on some day is the same whatever
is read afterwards.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from inflowd_models.maths.arrays import YEAR, Booleans, Floats, Integers
from inflowd_models.record.variables import ARBITRARY_ZERO, is_flow, variable_of

NEVER = np.iinfo(np.int32).max
IMPOSSIBLE, SPIKE, FROZEN, UNCONFIRMED = 1, 2, 3, 4
REASONS = {
    IMPOSSIBLE: "impossible value",
    SPIKE: "isolated spike",
    FROZEN: "frozen sensor",
    UNCONFIRMED: "unprecedented jump, held until the next reading",
}

# Above anything measured on Earth: the Amazon peaks near 300,000 m³/s.
CEILINGS = {
    "discharge": 500_000.0,
    "upstream_discharge": 500_000.0,
    "turbidity": 100_000.0,
    "sediment": 2_000_000.0,
    "rainfall": 2_000.0,
    "temperature": 60.0,
    "level": 9_000.0,
    "snow": 20_000.0,
}
# The Dead Sea lies at -430 m.
FLOORS = {"temperature": -85.0, "level": -500.0}
# For those whose spikes are judged by their size and not by a ratio: the smallest spike, and how
# many times the series' own rare one it must be.
SPIKES = {"temperature": (15.0, 2.2), "level": (1.0, 5.0), "snow": (100.0, 5.0)}
# What loggers and agencies write for "no reading". The small ones could also be flows.
MISSING_CODES = (-88, -99, -99.9, -99.99, -777, -888, -999, -999.9, -999.99, -8888, -9999)
SMALL_CODES = (-1, -9)
MEMORY = 5 * YEAR
SHORTEST_FREEZE = 5
# A run is a freeze when a sound gauge would begin one that long on under this share of days.
# A wrong flag on a second series takes a model out of service, so those need more proof.
CHANCE_OF_FREEZE, CHANCE_IN_SECOND_SERIES = 2e-5, 1e-6


@dataclass(frozen=True)
class Flags:
    """Reading `i` is distrusted on the days `t` with `since[i] <= t < until[i]`."""

    reason: Integers
    since: Integers
    until: Integers

    @property
    def standing(self) -> Integers:
        """Each reading's reason as known after the last day, or 0."""
        return np.where(self.until == NEVER, self.reason, 0)


def flag(
    variable: str, values: Floats, confirmed: Booleans | None = None, may_be_steady: bool = False
) -> Flags:
    """A `confirmed` reading is never flagged, and nor is the rest of a steady run that has one."""
    variable, count = variable_of(variable), len(values)
    confirmed = np.zeros(count, bool) if confirmed is None else confirmed
    flags = Flags(np.zeros(count, np.int8), np.full(count, NEVER), np.full(count, NEVER))
    impossible = np.flatnonzero(is_impossible(variable, values))
    _mark(flags, impossible, IMPOSSIBLE, impossible)
    is_signed = variable in ARBITRARY_ZERO
    possible = np.where((flags.reason == 0) & (is_signed | (values >= 0)), values, np.nan)
    past = pd.Series(possible).rolling(MEMORY, min_periods=1)
    typical = past.mean().to_numpy()
    # A dry bed or a trickle really does read the same for weeks.
    lowest = past.min().to_numpy() if variable == "level" else 0
    lively = (possible - lowest > 0.1 * (typical - lowest)) | (variable == "temperature")
    chance = CHANCE_OF_FREEZE if variable == "discharge" else CHANCE_IN_SECOND_SERIES
    # Snow lies unchanged through a cold, dry spell.
    if variable != "snow" and not (may_be_steady and (is_flow(variable) or variable == "level")):
        _flag_frozen(flags, possible, lively, chance, confirmed)
    if variable in SPIKES:
        spikes = _spikes(
            -np.diff(possible, append=np.nan), np.diff(possible, prepend=np.nan), *SPIKES[variable]
        )
        _mark(flags, spikes, SPIKE, spikes + 1)
    # A day of rain between dry days is ordinary weather.
    elif variable != "rainfall":
        _flag_spikes(flags, possible, typical)
    flags.reason[confirmed] = 0
    flags.since[confirmed] = flags.until[confirmed] = NEVER
    return flags


def is_impossible(series: str, values: Floats) -> Booleans:
    variable = variable_of(series)
    negative = values < FLOORS.get(variable, 0)
    if variable in ARBITRARY_ZERO:
        negative |= np.isin(values, MISSING_CODES)
    if is_flow(variable) and negative.any():
        negative &= ~_is_within_noise(values, CEILINGS[variable])
    return np.asarray(negative | (values > CEILINGS[variable]))


def _is_within_noise(values: Floats, ceiling: float) -> Booleans:
    """The negative flows that the scatter of the readings before them can account for."""
    ordinary = pd.Series(values)[(values >= 0) & (values <= ceiling)]
    lowest = (
        ordinary.rolling(10, min_periods=1).min()
        - 10 * ordinary.diff().abs().rolling(60, min_periods=1).median()
        - 0.05 * ordinary.rolling(MEMORY, min_periods=1).mean()
    )
    floor = lowest.reindex(range(len(values))).ffill().to_numpy()
    within = (values < 0) & (values >= floor) & ~np.isin(values, MISSING_CODES)
    is_small_code = np.isin(values, SMALL_CODES)
    has_been_negative = np.cumsum(within & ~is_small_code) > 0
    return np.asarray(within & (has_been_negative | ~is_small_code))


def _mark(flags: Flags, days: Integers, reason: int, since: Integers) -> None:
    flags.reason[days] = reason
    flags.since[days] = np.minimum(flags.since[days], since)
    flags.until[days] = NEVER


def _flag_frozen(
    flags: Flags, values: Floats, lively: Booleans, chance: float, confirmed: Booleans
) -> None:
    """A run of equal values that is too long for this gauge's habit of repeating itself."""
    starts = np.flatnonzero(np.r_[True, values[1:] != values[:-1]])
    lengths = np.diff(np.r_[starts, len(values)])
    flowing = lively[starts]
    # For each run: how many of its first three repeats happened, and how many were followed.
    habit = np.column_stack([(lengths - 1).clip(0, 3), (lengths - 2).clip(0, 3)]) * flowing[:, None]
    before = np.cumsum(habit, axis=0) - habit
    excused = np.zeros(2)
    for run in np.flatnonzero(flowing & (lengths >= SHORTEST_FREEZE)):
        repeated, followed = before[run] - excused
        beginning, continuing = (
            (repeated + 1) / (starts[run] + 100),
            (followed + 1) / (repeated + 8),
        )
        needed = max(2 + np.ceil(np.log(chance / beginning) / np.log(continuing)), SHORTEST_FREEZE)
        if lengths[run] >= needed:
            days = starts[run] + np.arange(1, lengths[run])
            days = days[np.cumsum(confirmed[days]) == 0]
            _mark(flags, days, FROZEN, np.maximum(days, starts[run] + int(needed) - 1))
            # A freeze is not a habit, or each would make the next harder to see.
            excused += habit[run]


def _spikes(back: Floats, jump: Floats, smallest: float, factor: float) -> Integers:
    """One reading far from both neighbours, while those agree with each other.

    `back` is how far each is above the next, and `jump` above the one before.
    """
    found = np.zeros(len(jump), bool)
    for sign in (1, -1):
        height = np.minimum(sign * jump, sign * back).clip(0)
        # A real flood recedes over days, so the day after stays above the day before.
        returns = np.abs(jump - back) < 0.35 * height
        # And the peak of a flood, or the trough between two, comes with the river on the move.
        calm = ~(np.r_[0, sign * jump[:-1]] > 0.4 * height)
        tall = returns & calm & (height > smallest)
        found |= _outdoes_its_past(height, tall, factor, lag=2, fewest=30)
    return np.flatnonzero(found)


def _flag_spikes(flags: Flags, values: Floats, typical: Floats) -> None:
    """By ratios. A leap is held until the next reading shows whether it was a spike."""
    offset = np.maximum(0.005 * typical, 1e-9)
    before, after = np.r_[np.nan, values[:-1]], np.r_[values[1:], np.nan]
    jump = np.log((values + offset) / (before + offset))
    back = np.log((values + offset) / (after + offset))
    for sign in (1, -1):
        # Holding back a real flood costs a day's warning, so flashy rivers are all but exempt.
        rise = (sign * jump).clip(0)
        leaps = _outdoes_its_past(rise, rise > np.log(5), factor=4.5, lag=1, fewest=180)
        # The step back from a leap is no surprise.
        leaps[1:] &= ~(sign * jump[:-1] < -np.log(3))
        held = np.flatnonzero(leaps & (flags.reason == 0))
        _mark(flags, held, UNCONFIRMED, held)
        later = np.r_[np.flatnonzero(np.isfinite(values)), NEVER]
        flags.until[held] = later[np.searchsorted(later, held, side="right")]
    spikes = _spikes(back, jump, np.log(3), factor=2.2)
    _mark(flags, spikes, SPIKE, spikes + 1)


def ends_in_a_leap(flows: Floats) -> bool:
    """Whether the last of these trusted flows is a move far beyond the gauge's habit."""
    flows = flows.clip(0)
    moves = np.abs(np.diff(np.log(flows + max(0.005 * np.nanmean(flows), 1e-9))))
    is_last = np.arange(len(moves)) == len(moves) - 1
    return bool(_outdoes_its_past(moves, is_last, factor=3, lag=1, fewest=180).any())


def _outdoes_its_past(
    values: Floats, candidates: Booleans, factor: float, lag: int, fewest: int
) -> Booleans:
    """The candidates above `factor` times the 99th percentile of the years up to `lag` before."""
    found = np.zeros(len(values), bool)
    for day in np.flatnonzero(candidates):
        past = values[max(day - lag + 1 - MEMORY, 0) : max(day - lag + 1, 0)]
        past = past[np.isfinite(past)]
        if len(past) >= fewest:
            rank = int(0.99 * (len(past) - 1))
            found[day] = values[day] > factor * np.partition(past, rank)[rank]
    return found
