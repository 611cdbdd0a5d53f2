"""A series of monthly mean flows. Months are counted from January 1970."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from inflowd_models.maths.arrays import Floats, Integers
from inflowd_models.record.record import Record
from inflowd_models.record.variables import DISCHARGE

# A month has a mean when this share of its days has a real, unflagged reading.
LEAST_COVERAGE = 0.8


def months_of(days: Integers) -> Integers:
    return days.astype("datetime64[D]").astype("datetime64[M]").astype(np.int64)


def first_days_of(months: Integers) -> Integers:
    return months.astype("datetime64[M]").astype("datetime64[D]").astype(np.int64)


def last_whole_month(day: int) -> int:
    """The last month that was over by the end of this day."""
    return int(months_of(np.array(day + 1))) - 1


def month_text(month: int) -> str:
    return str(np.datetime64(int(month), "M"))


def month_number(text: str) -> int:
    return int(np.datetime64(text, "M").astype(np.int64))


@dataclass(frozen=True)
class Months:
    """`flows` has a place for every month from `first` on, with NaN where there is no mean."""

    first: int
    flows: Floats

    @classmethod
    def of(cls, means: Mapping[int, float]) -> "Months":
        first = min(means, default=0)
        span = range(first, max(means, default=-1) + 1)
        return cls(first, np.array([means.get(month, np.nan) for month in span]))

    @property
    def numbers(self) -> Integers:
        return self.first + np.arange(len(self.flows))

    @property
    def known(self) -> Integers:
        return self.numbers[np.isfinite(self.flows)]

    def at(self, months: Integers) -> Floats:
        index = months - self.first
        inside = (index >= 0) & (index < len(self.flows))
        return np.append(self.flows, np.nan)[np.where(inside, index, -1)]

    def through(self, month: int) -> "Months":
        return Months(self.first, self.flows[: max(month - self.first + 1, 0)])


def monthly_means(record: Record, day: int) -> dict[int, float]:
    """The means of the months that were over on a day, from what was read and trusted then."""
    flows = record.known(DISCHARGE, record.days, np.array(day))
    real = np.isfinite(flows)
    months, place, counts = np.unique(
        months_of(record.days[real]), return_inverse=True, return_counts=True
    )
    lengths = first_days_of(months + 1) - first_days_of(months)
    kept = (counts >= LEAST_COVERAGE * lengths) & (months <= last_whole_month(day))
    means = (np.bincount(place, flows[real]) / counts).clip(0)
    return dict(zip(months[kept].tolist(), means[kept].tolist(), strict=True))
