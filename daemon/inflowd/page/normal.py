"""The normal range for the season, straight from the readings."""

import numpy as np

from inflowd.page.facts import Daily
from inflowd_models.maths.arrays import Floats, Integers
from inflowd_models.maths.climate import TROPICAL_YEAR

NEARBY_DAYS = 7
FEWEST_YEARS, MOST_YEARS = 3, 30


def normal_range(observed: Daily, days: Integers) -> Floats:
    """The 10th and 90th percentiles within a week of each day's date in the years before it."""
    back = (np.arange(1, MOST_YEARS + 1) * TROPICAL_YEAR).round().astype(int)[:, None]
    samples = observed.on(days[:, None, None] - back + np.arange(-NEARBY_DAYS, NEARBY_DAYS + 1))
    enough = np.isfinite(samples).any(axis=2).sum(axis=1) >= FEWEST_YEARS
    limits = np.full((len(days), 2), np.nan)
    if enough.any():
        flat = samples[enough].reshape(enough.sum(), -1)
        limits[enough] = np.nanquantile(flat, [0.1, 0.9], axis=1).T
    return limits
