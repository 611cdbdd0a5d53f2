"""How far a record has moved from the one that a model was fitted on."""

import numpy as np

from inflowd_models.maths.arrays import Floats, Integers
from inflowd_models.record.record import Record, floored

# For each variable and month ("2020-03"), how many readings were trusted and their mean.
Months = dict[str, tuple[int, float]]
Summary = dict[str, Months]
# What a reading that has gone counts for at least, since there is nothing to compare it with.
LEAST_LOSS = 0.25


def summary_of(record: Record, through: int | None = None) -> Summary:
    on = np.array(record.last_day if through is None else through)
    return {
        name: _by_month(record.days, floored(name, record.known(name, record.days, on)))
        for name in record.values
    }


def _by_month(days: Integers, values: Floats) -> Months:
    known = np.isfinite(values)
    months, place, counts = np.unique(
        days[known].astype("datetime64[D]").astype("datetime64[M]"),
        return_inverse=True,
        return_counts=True,
    )
    means = np.bincount(place, values[known]) / counts
    rows = zip(months.astype(str).tolist(), counts.tolist(), means.tolist(), strict=True)
    return {month: (count, float(f"{mean:.5g}")) for month, count, mean in rows}


def shift_between(then: Months, now: Months, counts_losses: bool) -> float:
    """How far the readings of then have moved on average, as a logarithm.

    With `counts_losses`, a month that has gone is set against what that time of year now has.
    Without, only the months that are about as whole as they were are compared.
    """
    counts, means = np.array(list(then.values())).reshape(-1, 2).T
    left, new = np.array([now.get(month, (0, np.nan)) for month in then]).reshape(-1, 2).T
    # A month that has been filled in has another mean, though none of its readings has moved.
    counts = counts * ((left <= 1.1 * counts) & (counts_losses | (left >= 0.9 * counts)))
    if not counts.any():
        return 0.0
    seasons: dict[str, list[float]] = {}
    for month, (_, mean) in now.items():
        seasons.setdefault(month[-2:], []).append(mean)
    usual = {season: float(np.mean(own)) for season, own in seasons.items()}
    new = np.where(left > 0, new, [usual.get(month[-2:], np.nan) for month in then])
    # A trickle that doubles is no revision to speak of.
    smaller = np.fmin(np.abs(means), np.abs(new))
    moves = np.log1p(np.abs(new - means) / smaller.clip(0.05 * smaller.mean() + 1e-9))
    moves = np.fmax(moves, LEAST_LOSS * (1 - left / counts.clip(1)) * counts_losses)
    return float(np.average(moves, weights=counts))
