"""A simulated river, for the demo and the tests. It supports no claim about accuracy."""

from datetime import date

import numpy as np
import pandas as pd

from inflowd_models.maths.arrays import Floats, day_numbers
from inflowd_models.maths.climate import season

TURBIDITY_LEAD_DAYS = 30


def _smoothed(values: Floats, days: float) -> Floats:
    """Like a reservoir that takes so many days to drain."""
    kernel = np.exp(-np.arange(int(8 * days)) / days)
    return np.convolve(values, kernel / kernel.sum())[: len(values)]


def simulated_river(last_day: date, days: int, seed: int = 0) -> pd.DataFrame:
    """Rain in distant headwaters clouds the water about a month before it swells the river."""
    random = np.random.default_rng(seed)
    spin_up = 500
    dates = pd.date_range(end=last_day, periods=days + spin_up, name="date")
    waves = season(day_numbers(dates), 2)
    wetness = waves @ [0.55, 0.45, 0.1, 0] + 2.2 * _smoothed(random.normal(size=len(dates)), 35)
    arriving = _smoothed(np.roll(wetness, TURBIDITY_LEAD_DAYS - 8), 8)
    local = 0.25 * _smoothed(random.normal(size=len(dates)), 8)
    river = {
        "discharge": (16_000 * np.exp(arriving + local)).round(1),
        "turbidity": (250 * np.exp(1.2 * wetness + random.normal(0, 0.06, len(dates)))).round(1),
    }
    return pd.DataFrame(river, dates).iloc[spin_up:]
