"""Array types, day numbers, and the quantile levels that every forecast has."""

from datetime import date
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

Floats = NDArray[np.floating[Any]]
Integers = NDArray[np.integer[Any]]
Booleans = NDArray[np.bool_]

LEVELS = np.array([0.05, 0.10, 0.25, 0.50, 0.75, 0.90, 0.95])
QUANTILE_COLUMNS = tuple(f"q{round(level * 100):02d}" for level in LEVELS)
MEDIAN = 3
NORMAL_QUANTILES = np.array([-1.6449, -1.2816, -0.6745, 0.0, 0.6745, 1.2816, 1.6449])
NORMAL_DENSITY = np.exp(-(NORMAL_QUANTILES**2) / 2) / np.sqrt(2 * np.pi)

YEAR = 365
EPOCH = date(1970, 1, 1).toordinal()


def day_number(day: date) -> int:
    """Days since 1970-01-01, which is how this package counts time."""
    return day.toordinal() - EPOCH


def to_date(number: int) -> date:
    return date.fromordinal(int(number) + EPOCH)


def day_numbers(dates: "pd.Index[Any]") -> Integers:
    return dates.to_numpy().astype("datetime64[D]").astype(np.int64)


def iso_dates(numbers: Integers) -> NDArray[np.object_]:
    distinct, position = np.unique(numbers, return_inverse=True)
    return distinct.astype("datetime64[D]").astype(str).astype(object)[position]


def mean_of_known(values: Floats, axis: int | tuple[int, ...] | None = None) -> Floats:
    """Like `np.nanmean`, but with no warning where nothing is known."""
    known = np.isfinite(values)
    count = known.sum(axis=axis)
    total = np.where(known, values, 0).sum(axis=axis, dtype=float)
    return np.where(count > 0, total / np.maximum(count, 1), np.nan)


def weighted_quantiles(values: Floats, weights: Floats) -> Floats:
    order = np.argsort(values)
    share = (np.cumsum(weights[order]) - weights[order] / 2) / weights.sum()
    return np.asarray(np.interp(LEVELS, share, values[order]))


def knots_up_to(reach: int) -> Integers:
    """Leads at which to fit something that changes smoothly, and fastest in the first days."""
    knots = [1]
    while knots[-1] < reach:
        knots.append(min(reach, max(knots[-1] + 1, round(knots[-1] * 1.35))))
    return np.array(knots)


def between_knots(knots: Integers) -> Floats:
    """The matrix that interpolates values at the knots to every lead up to the last."""
    leads = np.arange(1, knots[-1] + 1)
    return np.column_stack([np.interp(leads, knots, row) for row in np.eye(len(knots))])
