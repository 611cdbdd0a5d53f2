"""A simulated river, for the demo and the tests. It supports no claim about accuracy."""

from datetime import date, timedelta

import numpy as np
import pandas as pd
from numpy.lib.stride_tricks import sliding_window_view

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


def simulated_catchment(last_day: date, days: int, seed: int = 0) -> pd.DataFrame:
    """The same river, with a gauge upstream and the storms that fall on the land between."""
    travel, random = 6, np.random.default_rng([seed, 1])
    river = simulated_river(last_day + timedelta(travel), days + travel, seed)
    wetness = np.log(river["discharge"].to_numpy() / 16_000)
    spells = 2.5 * _smoothed(random.normal(size=len(river)), 3) + 0.5 * wetness
    rain = 14 * spells.clip(0) * random.gamma(3, 1 / 3, len(river))
    upstream = 0.6 * river["discharge"].shift(-travel) * random.normal(1, 0.01, len(river))
    local = 700 * _smoothed(_smoothed(rain, 2), 5)
    series = {
        "discharge": 0.85 * river["discharge"] + local,
        "rainfall": rain,
        "upstream_discharge:headwaters": upstream,
    }
    return river.assign(**series).round(1).iloc[:-travel]


def simulated_runs(rain: "pd.Series[float]", leads: int = 15, seed: int = 0) -> pd.DataFrame:
    """Made-up forecasts: the rain to come, blurred more with each day of lead."""
    random, ahead = np.random.default_rng(seed), np.arange(1, leads + 1)
    coming = sliding_window_view(rain.to_numpy()[1:], leads)
    usual = rain.rolling(60, min_periods=1).mean().to_numpy()[: len(coming), None]
    known = np.exp(-ahead / 10)
    said = (known * coming + (1 - known) * usual) * random.gamma(8, 1 / 8, coming.shape)
    keys = [rain.index[: len(coming)], pd.Index(ahead)]
    index = pd.MultiIndex.from_product(keys, names=["issue_date", "lead_days"])
    return pd.DataFrame({"rainfall": said.ravel().round(1)}, index)
