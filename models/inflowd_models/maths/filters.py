"""Summaries of windows shaped (row, day), whose last day is the latest."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from inflowd_models.maths.arrays import Floats


def fading_means(windows: Floats, spans: Sequence[float]) -> Floats:
    """Exponentially weighted means, one column for each span in days."""
    ages = np.arange(windows.shape[1])[::-1, None]
    weights = np.exp(-2 * ages / np.array(spans))
    # Weights too small to matter would be subnormal numbers, which are very slow to multiply.
    weights = np.where(weights > 1e-9, weights, 0)
    return np.asarray(windows @ (weights / weights.sum(axis=0)).astype(windows.dtype))


def box_matrix(edges: Sequence[int], length: int) -> Floats:
    """Column `k` averages the places from `edges[k]` up to `edges[k + 1]`, of `length` places."""
    places = np.arange(length)
    columns = [
        ((start <= places) & (places < end)) / (end - start) for start, end in pairwise(edges)
    ]
    return np.column_stack(columns)


def box_means(windows: Floats, ages: Sequence[int]) -> Floats:
    """Means between each age in days and the next; the latest day has age 0."""
    boxes = box_matrix(ages, ages[-1])[::-1].astype(windows.dtype)
    return np.asarray(windows[:, -ages[-1] :] @ boxes)


def store_levels(gains: Floats) -> Floats:
    """The level after each day of a store that starts empty and never falls below empty."""
    totals = np.cumsum(gains, axis=-1)
    return np.asarray(totals - np.minimum.accumulate(totals, axis=-1).clip(max=0))
