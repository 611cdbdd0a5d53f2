"""How far a record has moved from the one that a model was fitted on."""

import numpy as np

from inflowd_models.maths.arrays import Floats, Integers
from inflowd_models.record.record import Record, floored

# For each variable and month ("2020-03"), how many readings were trusted and their mean.
Summary = dict[str, dict[str, tuple[int, float]]]


def summary_of(record: Record) -> Summary:
    return {
        name: _by_month(record.days, floored(name, record.trusted(name))) for name in record.values
    }


def _by_month(days: Integers, values: Floats) -> dict[str, tuple[int, float]]:
    known = np.isfinite(values)
    months, place, counts = np.unique(
        days[known].astype("datetime64[D]").astype("datetime64[M]"),
        return_inverse=True,
        return_counts=True,
    )
    means = np.bincount(place, values[known]) / counts
    return {
        str(month): (int(count), float(f"{mean:.5g}"))
        for month, count, mean in zip(months, counts, means, strict=True)
    }


def revised_share(then: Summary, now: Summary, variable: str, factor: float) -> float:
    """The share of the readings of then that are gone, or whose month has moved by `factor`."""
    before, after = then.get(variable, {}), now.get(variable, {})
    if not before:
        return 0.0
    counts, means = np.array(list(before.values())).T
    left, new_means = np.array([after.get(month, (0, 0.0)) for month in before]).T
    # A trickle that doubles is no revision to speak of.
    slack = 0.01 * np.abs(means).mean() + 1e-9
    moved = np.abs(new_means - means) > (factor - 1) * np.abs([means, new_means]).min(0) + slack
    return float(np.where(moved, counts, (counts - left).clip(0)).sum() / counts.sum())
