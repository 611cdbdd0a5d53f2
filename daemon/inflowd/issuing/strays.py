"""Rows whose year is mistyped, which would otherwise begin or end a record."""

from datetime import date

import numpy as np
import pandas as pd

from inflowd_models.maths.arrays import day_numbers, to_date

# So many rows at most, so far at least from all the others.
MOST_ROWS, LEAST_DAYS = 3, 300


def stray_days(readings: pd.DataFrame, today: date) -> set[date]:
    """Lone days at either end that are still to come, or that fit a hole in another year.

    A gauge that has just come back after a long stop fits no hole, and is believed.
    """
    days = np.sort(day_numbers(readings.dropna(how="all").index))
    runs = np.split(days, np.flatnonzero(np.diff(days) > LEAST_DAYS) + 1)
    long = [place for place, run in enumerate(runs) if len(run) > MOST_ROWS]
    if not long:
        return set()
    lone = [to_date(day) for run in (*runs[: long[0]], *runs[long[-1] + 1 :]) for day in run]
    if not lone:
        return set()
    body = np.concatenate(runs[long[0] : long[-1] + 1])
    near = np.unique(body[:, None] + np.arange(-len(lone), len(lone) + 1))
    holes = {f"{to_date(day):%m-%d}" for day in np.setdiff1d(near, body)}
    return {day for day in lone if day > today or f"{day:%m-%d}" in holes}
