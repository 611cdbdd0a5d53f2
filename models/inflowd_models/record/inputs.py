"""What was known on each of a batch of issue days. Models see the readings only through this."""

from copy import copy
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from inflowd_models.maths.arrays import Floats, Integers, mean_of_known
from inflowd_models.record.outside import Runs
from inflowd_models.record.quality import NEVER
from inflowd_models.record.record import Record, fill_gaps, floored
from inflowd_models.record.variables import DISCHARGE, RAINFALL, variable_of
from inflowd_models.record.weekly import weekly_factors, weekly_pattern

LOOKBACK = 440
LONGEST_HORIZON = 180


@dataclass(frozen=True)
class Rules:
    """How far to forecast, and how much missing data a model may be given.

    `pretrained` is a folder of weights to fit from, in place of those shipped.
    """

    horizon: int = 38
    max_gap_days: int = 7
    max_filled_fraction: float = 0.25
    max_late_days: int = 7
    max_held_days: int = 3
    chain: tuple[str, ...] = ()
    pretrained: Path | None = None


class Inputs:
    """Windows of readings that end on each issue day's anchor: its last trusted discharge.

    Gaps are filled inside a window, so a gap is interpolated only once its far end is read.
    With `is_weekly` the discharge comes without its weekly cycle, which `week` puts back.
    """

    def __init__(
        self, record: Record, issue_days: Integers, rules: Rules, is_weekly: bool = True
    ) -> None:
        self.record = record
        self.rules = rules
        self.issue_days = issue_days
        self.anchors = anchors_of(record, issue_days)
        # What one model worked out from these inputs and another can use.
        self.shared: dict[str, Any] = {}
        # Outside forecasts count only in the inputs that `with_runs` gives.
        self.runs: tuple[Runs, ...] = ()
        self.run_faults: list[dict[str, str]] = [{} for _ in issue_days]
        self._filled: dict[str, Floats] = {}
        flow = floored(DISCHARGE, record.windows(DISCHARGE, self.anchors, LOOKBACK, issue_days))
        self._pattern = weekly_pattern(flow) if is_weekly else np.zeros((len(flow), 7))
        if self._pattern.any():
            flow /= self.week(np.arange(1 - LOOKBACK, 1))
        self._real = {DISCHARGE: flow}
        self.latest = flow[:, -1]

    def __len__(self) -> int:
        return len(self.issue_days)

    @property
    def late_days(self) -> Integers:
        return self.issue_days - self.anchors

    def with_runs(self) -> "Inputs":
        informed = copy(self)
        informed.runs = self.record.runs
        return informed

    def week(self, steps: Integers) -> Floats:
        """The weekly cycle's factors so many days after the anchors, shaped (issue, step)."""
        return weekly_factors(self._pattern, steps)

    def readings(self, series: str, days: Integers) -> Floats:
        """Those of `days`, shaped (issue, day), that were known on each issue day."""
        return floored(series, self.record.known(series, days, self.issue_days[:, None]))

    def recent(self, series: str, length: int) -> Floats:
        """As `real`, but not kept, since there may be thirty series."""
        if series in self._real:
            return self.real(series, length)
        return floored(series, self.record.windows(series, self.anchors, length, self.issue_days))

    def real(self, series: str, length: int) -> Floats:
        if series not in self._real:
            self._real[series] = self.recent(series, LOOKBACK)
        return self._real[series][:, -length:]

    def window(self, series: str, length: int) -> Floats:
        """Shaped (issue, day), oldest first, NaN where a gap was too long to fill."""
        if series not in self._filled:
            self._filled[series] = fill_gaps(self.real(series, LOOKBACK), self.rules.max_gap_days)
            _hold(self._filled[series], self.rules.max_held_days, variable_of(series) == RAINFALL)
        return self._filled[series][:, -length:]

    def filled_fraction(self, series: str, length: int) -> Floats:
        return np.asarray(np.isnan(self.real(series, length)).mean(axis=1))


def _hold(rows: Floats, days: int, is_rain: bool) -> None:
    """Carry on a series that runs a little behind the discharge. A storm is not carried on."""
    missing = np.isfinite(rows[:, : -days - 2 : -1]).argmax(axis=1)
    for count in np.unique(missing[missing > 0]):
        own = missing == count
        recent = rows[own, -count - (30 if is_rain else 1) : -count]
        rows[own, -count:] = mean_of_known(recent, axis=1)[:, None]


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
