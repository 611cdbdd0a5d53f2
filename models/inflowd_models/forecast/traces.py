"""The scenarios and periods of official forecasts."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import cache

import numpy as np
import pandas as pd

from inflowd_models.forecast.bundle import Bundle
from inflowd_models.forecast.forecasting import Forecasts, in_hindsight
from inflowd_models.forecast.memory import Memory, digests_of
from inflowd_models.maths.arrays import Floats, Integers
from inflowd_models.methods.registry import REFERENCES
from inflowd_models.record.inputs import Rules
from inflowd_models.record.record import Record
from inflowd_models.record.variables import DISCHARGE
from inflowd_models.water import periods, scenarios
from inflowd_models.water.scenarios import STRIDE, TRACES, Errors, Ranks

# Members move on to later days so often, at all stations at once.
RENEWAL_DAYS = 90
RanksOn = Callable[[int], Ranks]


def ranks_of(bundle: Bundle, record: Record, rules: Rules, memory: Memory | None = None) -> RanksOn:
    """For each issue day, from the record of the river that the bundle was trained on.

    Errors since the training take the place of the oldest. Otherwise stations that were trained
    years apart would share few days, and their total would seem surer than it is.
    """
    horizon, trained_through = rules.horizon, bundle.trained_through

    @cache
    def trained() -> Ranks:
        ranks = scenarios.unpacked(bundle.error_ranks)[:horizon]
        # Format 1 has none, and the horizon may have been lengthened.
        if len(ranks) < horizon:
            days = np.arange(trained_through - 2 * TRACES * STRIDE, trained_through)
            return scenarios.ranks_from(_errors(bundle, record, rules, days, trained_through))
        return ranks

    def made(through: int) -> Ranks:
        days = np.arange(trained_through, through) + 1 - horizon
        days = days[days % STRIDE == 0][-TRACES:]
        return scenarios.renewed(trained(), _errors(bundle, record, rules, days, through))

    @cache
    def renewed(through: int) -> Ranks:
        if memory is None:
            return made(through)
        (digest,) = digests_of(bundle, record, rules, np.array([max(through, trained_through)]))
        key = f"ranks-{through}-{digest}"
        memory.used[key] = memory.kept.get(key) or scenarios.packed(made(through))
        return scenarios.unpacked(memory.used[key])

    return lambda issue_day: renewed(issue_day - issue_day % RENEWAL_DAYS)


def _errors(bundle: Bundle, record: Record, rules: Rules, days: Integers, through: int) -> Errors:
    """The references', which rank much as the leader's do, and are quick to make again."""
    flows = record.known(DISCHARGE, days[:, None] + np.arange(rules.horizon + 1), np.array(through))
    rows = scenarios.member_rows(days, flows)
    real, rows = rows >= 0, rows[rows >= 0]
    if not len(rows):
        return scenarios.no_errors(rules.horizon)
    references = {name: own for name, own in bundle.models.items() if name in REFERENCES}
    distinct, places = np.unique(rows, return_inverse=True)
    made = in_hindsight(replace(bundle, models=references), record, days[distinct], rules)
    return Errors(real, flows[rows, 1:], made[places])


def each_days_traces(forecasts: Forecasts, ranks_on: RanksOn) -> Iterator[tuple[int, int, Floats]]:
    """The issue day, the day of its last reading, and its traces."""
    days = forecasts.issue_days.tolist(), forecasts.anchors.tolist(), forecasts.quantiles
    for day, anchor, quantiles in zip(*days, strict=True):
        if np.isfinite(quantiles).all():
            yield day, anchor, scenarios.traces_of(quantiles, ranks_on(day), day - anchor)


def scenario_frame(forecasts: Forecasts, ranks_on: RanksOn, station: str) -> pd.DataFrame:
    rows = [
        row
        for day, _, traces in each_days_traces(forecasts, ranks_on)
        for row in scenarios.scenario_rows(station, day, traces)
    ]
    return pd.DataFrame(rows, columns=scenarios.COLUMNS)


def period_frame(
    forecasts: Forecasts,
    ranks_on: RanksOn,
    station: str,
    record: Record,
    planning: periods.Planning,
) -> pd.DataFrame:
    rows = []
    for day, anchor, traces in each_days_traces(forecasts, ranks_on):
        past = periods.past_flows(record, day, anchor)
        rows += periods.period_rows(station, day, traces, past, planning)
    return periods.frame_of(rows)
