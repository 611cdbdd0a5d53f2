"""The errors that each model made in cross-validation, by season, against which drift is judged.

Errors are logarithms of forecast over observed, so that a wet year is not a worse one.
"""

from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from inflowd_models.maths.arrays import MEDIAN, YEAR, Floats, Integers, mean_of_known
from inflowd_models.maths.climate import TROPICAL_YEAR
from inflowd_models.methods.examples import Examples
from inflowd_models.methods.model import Fit

WATCHED_LEADS = (1, 7, 14, 38)
SEASONS = 12
# How many days of verified forecasts each symptom looks at, and the share of them that it needs.
WINDOWS = {"error": 21, "bias": 14, "band": 60}
FEWEST_SHARE = 0.7
BAND = [0, MEDIAN, -1]
RARE = 0.99
# A window that starts a few days later says much the same.
STRIDE = 3


def watched_leads(horizon: int) -> list[int]:
    return [lead for lead in WATCHED_LEADS if lead <= horizon]


def season_of(days: Integers) -> Integers:
    return (days % TROPICAL_YEAR * SEASONS / TROPICAL_YEAR).astype(int)


def daily_faults(observed: Floats, band: Floats, offset: float) -> dict[str, Floats]:
    """What each pair adds to each symptom, or NaN. `band` has the `BAND` quantiles of each."""
    low, median, high = band.T
    observed = observed.clip(0)
    error = np.log((median + offset) / (observed + offset))
    # A dry bed is not outside a band that starts at a trickle.
    slack = 0.1 * offset
    outside = (observed < low - slack) | (observed > high + slack)
    return {"error": np.abs(error), "bias": error, "band": outside + 0 * error}


def summarise(symptom: str, windows: Floats) -> Floats:
    """One figure for each window on the last axis, or NaN where it has too few pairs."""
    count = np.isfinite(windows).sum(axis=-1)
    if symptom == "bias":
        # The median, since one missed flood is not a bias. NaN sorts last.
        middle = np.stack([(count - 1) // 2, count // 2], axis=-1)
        figure = np.take_along_axis(np.sort(windows), middle, -1).mean(axis=-1)
    else:
        figure = mean_of_known(windows, axis=-1)
    return np.where(count >= FEWEST_SHARE * WINDOWS[symptom], figure, np.nan)


def expectations_of(fits: dict[str, Fit], examples: Examples, observed: Floats) -> dict[str, Any]:
    """`models[name][lead][symptom]` has each season's rare figure; short records have none."""
    models: dict[str, dict[str, Any]] = {}
    for name, fit in fits.items() if len(examples) >= 2 * YEAR else ():
        models[name] = {}
        for lead in watched_leads(observed.shape[1]):
            if lead <= fit.held_out.shape[1]:
                faults = daily_faults(
                    observed[:, lead - 1], fit.held_out[:, lead - 1, BAND], examples.offset
                )
                models[name][str(lead)] = {
                    symptom: _rare_by_season(symptom, examples.days + lead, values)
                    for symptom, values in faults.items()
                }
    return {"offset": examples.offset, "models": models}


def _rare_by_season(symptom: str, days: Integers, values: Floats) -> list[float | None]:
    """Each season is pooled with its two neighbours, since rains come early or late."""
    length = WINDOWS[symptom]
    daily = np.full(days[-1] - days[0] + 1, np.nan)
    daily[days - days[0]] = values
    figures = np.abs(summarise(symptom, sliding_window_view(daily, length)[::STRIDE]))
    seasons = season_of(days[0] + length - 1 + STRIDE * np.arange(len(figures)))
    order = np.argsort(figures)[: np.isfinite(figures).sum()]
    figures, seasons = figures[order], seasons[order]
    rare: list[float | None] = []
    for season in range(SEASONS):
        own = figures[(seasons - season + 1) % SEASONS <= 2]
        is_enough = len(own) * STRIDE >= 90
        rare.append(round(float(own[int(RARE * len(own))]), 4) if is_enough else None)
    return rare
