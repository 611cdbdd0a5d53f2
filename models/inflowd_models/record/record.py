"""A station's daily readings with their quality flags, and gap filling."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd
from numpy.lib.stride_tricks import sliding_window_view

from inflowd_models.maths.arrays import Floats, Integers, day_numbers
from inflowd_models.record.outside import Runs
from inflowd_models.record.quality import NEVER, Flags, flag
from inflowd_models.record.variables import DISCHARGE, is_flow


@dataclass(frozen=True)
class Record:
    """One array per variable, with a place for every day from `first_day` on.

    `confirmed` has the day numbers of the readings that an operator says are real, by variable.
    `may_be_steady` says that a flow which does not change is normal here.
    `runs` are the outside forecasts. `delays` has a hindcast read some series so many days late.
    """

    first_day: int
    values: dict[str, Floats]
    flags: dict[str, Flags]
    confirmed: Mapping[str, Collection[int]] = field(default_factory=dict)
    may_be_steady: bool = False
    runs: tuple[Runs, ...] = ()
    delays: Mapping[str, int] = field(default_factory=dict)

    def __len__(self) -> int:
        return len(self.values[DISCHARGE])

    @property
    def days(self) -> Integers:
        return self.first_day + np.arange(len(self))

    @property
    def last_day(self) -> int:
        return self.first_day + len(self) - 1

    @property
    def last_read(self) -> int:
        """The last day with a value of any series."""
        return int(self.days[np.isfinite([*self.values.values()]).any(axis=0)][-1])

    def trusted(self, variable: str = DISCHARGE) -> Floats:
        """The readings that are real and unflagged. Only these are targets or truth."""
        return np.where(self.flags[variable].standing == 0, self.values[variable], np.nan)

    def truth(self, days: Integers, variable: str = DISCHARGE) -> Floats:
        index = days - self.first_day
        inside = (index >= 0) & (index < len(self))
        return np.where(inside, self.trusted(variable)[index.clip(0, len(self) - 1)], np.nan)

    def known(self, variable: str, days: Integers, on: Integers) -> Floats:
        """The readings of `days` that had been read, and were trusted, on the days `on`."""
        if variable not in self.values:
            return np.full(days.shape, np.nan)
        index, now = days - self.first_day, on - self.first_day - self.delays.get(variable, 0)
        safe = index.clip(0, len(self) - 1)
        flags = self.flags[variable]
        hidden = (flags.since[safe] <= now) & (now < flags.until[safe])
        return np.where(
            (index == safe) & (index <= now) & ~hidden, self.values[variable][safe], np.nan
        )

    def windows(self, variable: str, ends: Integers, length: int, on: Integers) -> Floats:
        """As `known`, for so many days up to each of `ends`, and several times quicker."""
        if variable not in self.values or len(ends) < 20:
            return self.known(variable, ends[:, None] + np.arange(1 - length, 1), on[:, None])
        span = np.arange(ends.min() + 1 - length, ends.max() + 1)
        rows = sliding_window_view(self.known(variable, span, on.max()), length)[ends - ends.min()]
        # Only a reading that was ever in doubt can look otherwise on some day.
        index = (span - self.first_day).clip(0, len(self) - 1)
        is_special = sliding_window_view(self.flags[variable].since[index] < NEVER, length)
        row, column = np.nonzero(is_special[ends - ends.min()])
        rows[row, column] = self.known(variable, ends[row] + column + 1 - length, on[row])
        rows[np.arange(1 - length, 1) > (on - ends - self.delays.get(variable, 0))[:, None]] = (
            np.nan
        )
        return np.asarray(rows)

    def through(self, day: int) -> "Record":
        """The record as it stood on a day, with no trace of later ones in its flags."""
        count = max(day - self.first_day + 1, 1)
        return self if count >= len(self) else self.part(0, count)

    def part(self, start: int, end: int) -> "Record":
        """A slice by position, flagged afresh."""
        values = {name: row[start:end] for name, row in self.values.items()}
        made = record_of(self.first_day + start, values, self.confirmed, self.may_be_steady)
        return replace(made, runs=self.runs, delays=self.delays)


def make_record(
    readings: pd.DataFrame,
    confirmed: Mapping[str, Collection[int]] | None = None,
    may_be_steady: bool = False,
) -> Record:
    """From a frame with one row per date, at least one, and series for columns."""
    days = day_numbers(readings.index)
    first = int(days.min())
    values: dict[str, Floats] = {}
    for name in [DISCHARGE, *sorted(set(readings.columns) - {DISCHARGE})]:
        values[name] = np.full(int(days.max()) - first + 1, np.nan)
        if name in readings:
            values[name][days - first] = readings[name].to_numpy(float)
    return record_of(first, values, confirmed, may_be_steady)


def record_of(
    first_day: int,
    values: dict[str, Floats],
    confirmed: Mapping[str, Collection[int]] | None = None,
    may_be_steady: bool = False,
) -> Record:
    confirmed = confirmed or {}
    days = first_day + np.arange(len(values[DISCHARGE]))
    flags = {
        name: flag(name, row, np.isin(days, list(confirmed.get(name, ()))), may_be_steady)
        for name, row in values.items()
    }
    return Record(first_day, values, flags, confirmed, may_be_steady)


def floored(variable: str, values: Floats) -> Floats:
    """Readings as models take them: a negative flow is no flow.

    Quantiles above zero are the same either way. Scores use the readings as they are.
    """
    return np.maximum(values, 0) if is_flow(variable) else values


def fill_gaps(rows: Floats, longest: int) -> Floats:
    """Interpolate each row's gaps of up to `longest` days, where both ends are in the row."""
    gappy = np.flatnonzero(np.isnan(rows).any(axis=1))
    part = rows[gappy]
    width = rows.shape[1]
    place = np.arange(width)
    known = np.isfinite(part)
    left = np.maximum.accumulate(np.where(known, place, -1), axis=1)
    right = np.minimum.accumulate(np.where(known, place, width)[:, ::-1], axis=1)[:, ::-1]
    row, column = np.nonzero(~known & (left >= 0) & (right < width) & (right - left <= longest + 1))
    start, end = left[row, column], right[row, column]
    share = (column - start) / (end - start)
    filled = rows.copy()
    filled[gappy[row], column] = part[row, start] * (1 - share) + part[row, end] * share
    return filled
