"""Axes with round ticks."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from datetime import date

import numpy as np
from numpy.typing import ArrayLike

from inflowd.page.language import Language
from inflowd_models.maths.arrays import Floats, day_number, to_date

MOST_TICKS = 9


@dataclass(frozen=True)
class Axis:
    low: float
    high: float
    ticks: list[tuple[float, str]]
    title: str = ""
    is_logarithmic: bool = False

    def place(self, values: ArrayLike) -> Floats:
        """From 0 at the low end to 100 at the high one."""
        scale: Callable[..., Floats] = np.log if self.is_logarithmic else np.asarray
        low, high = scale([self.low, self.high])
        return np.asarray(100 * (scale(np.asarray(values, float)) - low) / ((high - low) or 1))


def extent(*series: ArrayLike) -> tuple[float, float]:
    joined = np.concatenate([np.ravel(np.asarray(own, float)) for own in series])
    known = joined[np.isfinite(joined)]
    return (float(known.min()), float(known.max())) if len(known) else (0, 1)


def value_axis(language: Language, title: str, *series: ArrayLike) -> Axis:
    """Wide enough for all the series, and from zero unless that would flatten them."""
    low, high = extent(*series)
    if low > 0 and (low < 0.25 * high or high - low < 1e-3 * high):
        low = 0
    span = high - low if high - low > 1e-9 else 1
    unit = 10.0 ** math.floor(math.log10(span / 6))
    step = next(unit * factor for factor in (1, 2, 5, 10, 20) if span / (unit * factor) <= 6)
    first, last = math.floor(low / step + 1e-9), math.ceil((low + span) / step - 1e-9)
    decimals = max(0, -math.floor(math.log10(step) + 1e-9))
    ticks = [(n * step, language.number(n * step, decimals)) for n in range(first, last + 1)]
    return Axis(first * step, last * step, ticks, title)


def share_axis(language: Language) -> Axis:
    return Axis(0, 1, [(share, language.percent(share)) for share in (0, 0.5, 1)])


def count_axis(language: Language, title: str, first: int, last: int) -> Axis:
    step = next((own for own in (1, 2, 7, 14) if (last - first) / own < MOST_TICKS), 30)
    counts = [count for count in range(first, last + 1) if count % step == 0]
    if step > 2:
        counts = sorted({first, *counts})
    return Axis(first, last, [(count, language.number(count)) for count in counts], title)


def period_axis(language: Language, title: str, shortest: float, longest: float) -> Axis:
    days = [own for own in (3, 7, 30, 90, 365, 1825, 7300) if shortest <= own <= longest]
    return Axis(shortest, longest, [(own, language.number(own)) for own in days], title, True)


def time_axis(language: Language, first: int, last: int, through: int | None = None) -> Axis:
    """Over a few months the ticks are days counted from `through`; then months; then years."""
    span, anchor = last - first, first if through is None else through
    for step in (1, 2, 7, 14, 28):
        if span / step < MOST_TICKS - 1:
            days = range(first + (anchor - first) % step, last + 1, step)
            return Axis(first, last, [(day, language.day(to_date(day))) for day in days])
    months = next((n for n in (2, 3, 6, 12, 24, 60, 120) if span / (30.4 * n) < MOST_TICKS), 600)
    starts = [
        date(count // 12, count % 12 + 1, 1)
        for count in range(12 * to_date(first).year, 12 * to_date(last).year + 12)
        if count % months == 0
    ]
    ticks: list[tuple[float, str]] = [
        (day_number(start), str(start.year) if months >= 12 else language.month(start))
        for start in starts
        if first <= day_number(start) <= last
    ]
    return Axis(first, last, ticks)
