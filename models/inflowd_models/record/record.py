"""A station's daily readings with their quality flags, and gap filling."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from inflowd_models.maths.arrays import Floats, Integers, day_numbers
from inflowd_models.record.quality import Flags, flag
from inflowd_models.record.variables import DISCHARGE, VARIABLES


@dataclass(frozen=True)
class Record:
    """One array per variable, with a place for every day from `first_day` on."""

    first_day: int
    values: dict[str, Floats]
    flags: dict[str, Flags]

    def __len__(self) -> int:
        return len(self.values[DISCHARGE])

    @property
    def days(self) -> Integers:
        return self.first_day + np.arange(len(self))

    @property
    def last_day(self) -> int:
        return self.first_day + len(self) - 1

    def trusted(self, variable: str = DISCHARGE) -> Floats:
        """The readings that are real and unflagged. Only these are targets or truth."""
        return np.where(self.flags[variable].standing == 0, self.values[variable], np.nan)

    def truth(self, days: Integers) -> Floats:
        index = days - self.first_day
        inside = (index >= 0) & (index < len(self))
        return np.where(inside, self.trusted()[index.clip(0, len(self) - 1)], np.nan)

    def known(self, variable: str, days: Integers, on: Integers) -> Floats:
        """The readings of `days` that had been read, and were trusted, on the days `on`."""
        if variable not in self.values:
            return np.full(days.shape, np.nan)
        index, now = days - self.first_day, on - self.first_day
        safe = index.clip(0, len(self) - 1)
        flags = self.flags[variable]
        hidden = (flags.since[safe] <= now) & (now < flags.until[safe])
        return np.where(
            (index == safe) & (index <= now) & ~hidden, self.values[variable][safe], np.nan
        )

    def through(self, day: int) -> "Record":
        """The record as it stood on a day, with no trace of later ones in its flags."""
        count = max(day - self.first_day + 1, 1)
        if count >= len(self):
            return self
        return record_of(self.first_day, {name: row[:count] for name, row in self.values.items()})


def make_record(readings: pd.DataFrame) -> Record:
    """From a frame with one row per date, at least one, and variables for columns."""
    days = day_numbers(readings.index)
    first = int(days.min())
    values: dict[str, Floats] = {}
    for name in VARIABLES:
        if name == DISCHARGE or name in readings:
            values[name] = np.full(int(days.max()) - first + 1, np.nan)
        if name in readings:
            values[name][days - first] = readings[name].to_numpy(float)
    return record_of(first, values)


def record_of(first_day: int, values: dict[str, Floats]) -> Record:
    return Record(first_day, values, {name: flag(name, row) for name, row in values.items()})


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
