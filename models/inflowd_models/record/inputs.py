"""What was known on each of a batch of issue days. Models see the readings only through this."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from inflowd_models.maths.arrays import Floats, Integers, mean_of_known
from inflowd_models.record.quality import NEVER
from inflowd_models.record.record import Record, fill_gaps, floored
from inflowd_models.record.variables import DISCHARGE

LOOKBACK = 440
LONGEST_HORIZON = 180


@dataclass(frozen=True)
class Rules:
    """How far to forecast, and how much missing data a model may be given."""

    horizon: int = 38
    max_gap_days: int = 7
    max_filled_fraction: float = 0.25
    max_late_days: int = 7
    max_held_days: int = 0
    chain: tuple[str, ...] = ()


class Inputs:
    """Windows of readings that end on each issue day's anchor: its last trusted discharge.

    Gaps are filled inside a window, so a gap is interpolated only once its far end is read.
    """

    def __init__(self, record: Record, issue_days: Integers, rules: Rules) -> None:
        self._record = record
        self._windows: dict[str, tuple[Floats, Floats]] = {}
        # What one model worked out from these inputs and another can use.
        self.shared: dict[str, Any] = {}
        self.rules = rules
        self.issue_days = issue_days
        self.anchors = anchors_of(record, issue_days)
        self.latest = floored(DISCHARGE, record.known(DISCHARGE, self.anchors, issue_days))

    def __len__(self) -> int:
        return len(self.issue_days)

    @property
    def late_days(self) -> Integers:
        return self.issue_days - self.anchors

    def window(self, variable: str, length: int) -> Floats:
        """Shaped (issue, day), oldest first, NaN where a gap was too long to fill."""
        return self._both(variable)[1][:, -length:]

    def real(self, variable: str, length: int) -> Floats:
        return self._both(variable)[0][:, -length:]

    def filled_fraction(self, variable: str, length: int) -> Floats:
        return mean_of_known(np.isnan(self.real(variable, length)).astype(float), axis=1)

    def _both(self, variable: str) -> tuple[Floats, Floats]:
        if variable not in self._windows:
            days = self.anchors[:, None] + np.arange(1 - LOOKBACK, 1)
            real = floored(variable, self._record.known(variable, days, self.issue_days[:, None]))
            filled = fill_gaps(real, self.rules.max_gap_days)
            _hold_last_value(filled, self.rules.max_held_days)
            self._windows[variable] = real, filled
        return self._windows[variable]


def _hold_last_value(rows: Floats, days: int) -> None:
    """Let a second series that runs a little behind the discharge keep its last value."""
    missing = np.isfinite(rows[:, ::-1]).argmax(axis=1)
    for row in np.flatnonzero((missing > 0) & (missing <= days)):
        rows[row, -missing[row] :] = rows[row, -missing[row] - 1]


def anchors_of(record: Record, issue_days: Integers) -> Integers:
    """The last day with a trusted discharge, or the day before the record where there is none."""
    index = np.arange(len(record))
    flags = record.flags[DISCHARGE]
    ever = np.isfinite(record.values[DISCHARGE]) & ((flags.since > index) | (flags.until < NEVER))
    # Shifted by one, so that position 0 stands for "none".
    last = np.r_[0, np.maximum.accumulate(np.where(ever, index + 1, 0))]
    found = last[(issue_days - record.first_day + 1).clip(0, len(record))]
    while True:
        days: Integers = record.first_day + found - 1
        hidden = (found > 0) & np.isnan(record.known(DISCHARGE, days, issue_days))
        if not hidden.any():
            return days
        found[hidden] = last[found[hidden] - 1]


def has_readings(record: Record, day: int) -> bool:
    """Whether a trusted discharge had been read by that day."""
    return bool(anchors_of(record, np.array([day]))[0] >= record.first_day)
