"""The scenarios and periods of official forecasts."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd

from inflowd_models.forecast.bundle import Bundle
from inflowd_models.forecast.forecasting import Forecasts, in_hindsight
from inflowd_models.maths.arrays import Floats
from inflowd_models.methods.registry import REFERENCES
from inflowd_models.record.inputs import Rules
from inflowd_models.record.record import Record
from inflowd_models.record.variables import DISCHARGE
from inflowd_models.water import periods, scenarios
from inflowd_models.water.scenarios import Ranks


def ranks_of(bundle: Bundle, record: Record | None, rules: Rules) -> Ranks:
    """The bundle's own. One of format 1 has none, so its references' errors on `record` serve."""
    if bundle.error_ranks:
        return scenarios.unpacked(bundle.error_ranks)
    if record is None:
        return scenarios.default_ranks(rules.horizon)
    last = bundle.trained_through
    days = np.arange(last - 2 * scenarios.TRACES * scenarios.STRIDE, last)
    flows = record.known(DISCHARGE, days[:, None] + np.arange(rules.horizon + 1), np.array(last))
    rows = scenarios.member_rows(days, flows)
    if not (real := rows >= 0).any():
        return scenarios.default_ranks(rules.horizon)
    references = {name: own for name, own in bundle.models.items() if name in REFERENCES}
    distinct, places = np.unique(rows[real], return_inverse=True)
    made = in_hindsight(replace(bundle, models=references), record, days[distinct], rules)
    return scenarios.ranks_from(real, flows[rows[real], 1:], made[places])


def _each_day(forecasts: Forecasts, ranks: Ranks) -> Iterator[tuple[int, int, Floats]]:
    """The issue day, the day of its last reading, and its traces."""
    days = forecasts.issue_days.tolist(), forecasts.anchors.tolist(), forecasts.quantiles
    for day, anchor, quantiles in zip(*days, strict=True):
        if np.isfinite(quantiles).all():
            yield day, anchor, scenarios.traces_of(quantiles, ranks)


def scenario_frame(forecasts: Forecasts, ranks: Ranks, station: str) -> pd.DataFrame:
    rows = [
        row
        for day, _, traces in _each_day(forecasts, ranks)
        for row in scenarios.scenario_rows(station, day, traces)
    ]
    return pd.DataFrame(rows, columns=scenarios.COLUMNS)


def period_frame(
    forecasts: Forecasts, ranks: Ranks, station: str, record: Record, planning: periods.Planning
) -> pd.DataFrame:
    rows = []
    for day, anchor, traces in _each_day(forecasts, ranks):
        past = periods.past_flows(record, day, anchor)
        rows += periods.period_rows(station, day, traces, past, planning)
    return periods.frame_of(rows)
