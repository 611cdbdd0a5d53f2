"""The simulated catchment, with outside forecasts of its series."""

from datetime import timedelta

import numpy as np
import pandas as pd

from inflowd_models.maths.arrays import day_number
from inflowd_models.maths.scores import pinball
from inflowd_models.record.outside import runs_of
from inflowd_models.record.simulation import simulated_catchment, simulated_runs
from support.plant import LAST_DAY

UPSTREAM = "upstream_discharge:headwaters"
BASIN = simulated_catchment(LAST_DAY, 7 * 365).drop(columns="turbidity")
# A dam's changing release passes the upstream gauge, and reaches the station four days later.
_RELEASE = 12_000 * np.exp(
    pd.Series(np.random.default_rng(2).normal(size=len(BASIN))).ewm(span=25).mean()
)
BASIN[UPSTREAM] += _RELEASE.to_numpy().round()
BASIN["discharge"] += _RELEASE.shift(4).bfill().to_numpy().round()
FITTED_THROUGH = day_number(LAST_DAY - timedelta(500))
TEST_DAYS = np.arange(FITTED_THROUGH + 1, day_number(LAST_DAY) - 40, 3)
RAIN_RUNS = simulated_runs(BASIN["rainfall"].iloc[-520:]).reset_index()


def runs_like(series, error=0.0, members=1, leads=14):
    """The values that came, each run off by about `error`, as a table of outside forecasts."""
    values, random = BASIN[series].iloc[-520:], np.random.default_rng(1)
    keys = [values.index[:-leads], range(1, leads + 1), range(members)]
    table = pd.MultiIndex.from_product(keys, names=["issue_date", "lead_days", "member"]).to_frame(
        False
    )
    came = values[table["issue_date"] + pd.to_timedelta(table["lead_days"], "D")].to_numpy()
    off = np.repeat(random.normal(0, error, len(keys[0])), leads * members)
    return table.assign(**{series: came * np.exp(off + random.normal(0, error / 4, len(came)))})


def as_runs(*tables):
    return tuple(own for n, table in enumerate(tables) for own in runs_of(f"source{n}", table))


def loss(record, made, leads=38, quantiles=None):
    quantiles = made.quantiles if quantiles is None else quantiles
    observed = record.truth(made.issue_days[:, None] + np.arange(1, leads + 1))
    return pinball(observed, quantiles[:, :leads])
