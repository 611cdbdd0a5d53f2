"""Scoring the forecasts of weeks and months against the water that came."""

import numpy as np
import pandas as pd

from inflowd_models.maths import scores
from inflowd_models.maths.arrays import QUANTILE_COLUMNS, Floats
from inflowd_models.record.record import Record

COLUMNS = ("period", "pairs", "bias", "mape", "pinball", "coverage")


def observed_means(periods: pd.DataFrame, record: Record) -> Floats:
    """Each row's mean flow, or NaN unless all of its days have a trusted reading."""
    first = periods["first_date"].to_numpy("datetime64[D]").astype(np.int64)
    days = (periods["last_lead"] - periods["first_lead"] + 1).to_numpy(int)
    steps = np.arange(days.max(initial=0))
    flows = np.where(steps < days[:, None], record.truth(first[:, None] + steps), 0)
    return np.asarray((flows.sum(axis=1) / days).round(6))


def score_periods(periods: pd.DataFrame, record: Record) -> pd.DataFrame:
    """A row for each name of a period. `bias` and `mape` are those of `mean`, in percent."""
    rows = []
    paired = periods.assign(observed=observed_means(periods, record))
    for name, own in paired.groupby("period", sort=False):
        observed, mean = own["observed"].to_numpy(), own["mean"].to_numpy()
        quantiles = own[list(QUANTILE_COLUMNS)].to_numpy()
        of_mean = scores.bias(observed, mean), scores.mape(observed, mean)
        of_band = scores.pinball(observed, quantiles), scores.coverage(observed, quantiles)
        rows.append((name, int(np.isfinite(observed).sum()), *of_mean, *of_band))
    rows.sort(key=lambda row: ("days", "week", "mont").index(str(row[0])[:4]))
    return pd.DataFrame(rows, columns=COLUMNS).round(6)
