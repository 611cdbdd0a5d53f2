"""Outside forecasts: other people's forecasts of a series, run by run."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from inflowd_models.maths.arrays import LEVELS, YEAR, Floats, Integers, day_numbers

# A forecast learns from the runs of this many days before it, so older ones need not be kept.
ARCHIVE_DAYS = 4 * YEAR
LONGEST_LEAD = 187
KEYS = ("issue_date", "lead_days", "member")


@dataclass(frozen=True)
class Runs:
    """One source's forecasts of one series, by rising issue day, NaN where a lead is missing.

    `mean` is shaped (run, lead) and `quantiles` (run, lead, level), from lead 1. A run with one
    member has the same value at every level.
    """

    source: str
    series: str
    issue_days: Integers
    mean: Floats
    quantiles: Floats

    def between(self, first: int, last: int) -> "Runs":
        kept = (first <= self.issue_days) & (self.issue_days <= last)
        return replace(
            self,
            issue_days=self.issue_days[kept],
            mean=self.mean[kept],
            quantiles=self.quantiles[kept],
        )


def runs_of(source: str, frame: pd.DataFrame) -> list[Runs]:
    """From the columns `issue_date`, `lead_days`, an optional `member`, and series."""
    frame = frame[frame["lead_days"].between(1, LONGEST_LEAD)]
    made = []
    for series in (str(name) for name in frame.columns if name not in KEYS):
        own = frame[np.isfinite(frame[series].to_numpy(float))]
        if own.empty:
            continue
        days, run = np.unique(day_numbers(pd.Index(own["issue_date"])), return_inverse=True)
        leads = own["lead_days"].to_numpy(int)
        shape = len(days), int(leads.max())
        cells = pd.Series(own[series].to_numpy(float)).groupby(run * shape[1] + leads - 1)
        every = np.arange(shape[0] * shape[1])
        mean = cells.mean().reindex(every).to_numpy().reshape(shape)
        quantiles = cells.quantile(LEVELS).unstack().reindex(every).to_numpy()
        made.append(Runs(source, series, days, mean, quantiles.reshape(*shape, len(LEVELS))))
    return made
