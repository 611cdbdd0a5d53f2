"""Forecasting with the pretrained network."""

from collections.abc import Callable
from typing import Any

import numpy as np

from inflowd_models.maths.arrays import LEVELS, MEDIAN, YEAR, Floats, Integers, between_knots
from inflowd_models.maths.packing import unpack
from inflowd_models.methods.model import Fitted, at_steps
from inflowd_models.methods.pretrained.features import OLD_AGES, WINDOW, Situation, network_inputs
from inflowd_models.methods.pretrained.outputs import HIGHEST, OUTPUTS, standard_quantiles
from inflowd_models.methods.pretrained.statistics import (
    KNOTS,
    OFFSET,
    Series,
    Statistics,
    day_of_year,
    log_flow,
    statistics_of,
    through_the_year,
)
from inflowd_models.methods.pretrained.weather import pool_of
from inflowd_models.methods.runtime import run_network
from inflowd_models.record.inputs import Inputs
from inflowd_models.record.record import Record
from inflowd_models.record.variables import DISCHARGE, RAINFALL, TEMPERATURE
from inflowd_models.record.weekly import without_weekly_cycle

LONGEST_RECORD = 40 * YEAR
BATCH = 1000
_BETWEEN = between_knots(KNOTS)


def series_of(flow: Floats, weather: dict[str, Any], read: Callable[[str], Floats]) -> Series:
    return Series(flow, *(pool_of(own, weather).values(read) for own in (RAINFALL, TEMPERATURE)))


def history(
    record: Record, day: int, weather: dict[str, Any], most: int = LONGEST_RECORD
) -> tuple[int, Series]:
    """The first day and the series of the latest decades, as they were known on a day."""
    read = record.days[np.isfinite(record.known(DISCHARGE, record.days, np.array(day)))]
    days = np.arange(read[-most:][0] if len(read) else day, day + 1)

    def known(series: str) -> Floats:
        return record.known(series, days, np.array(day))

    return int(days[0]), series_of(without_weekly_cycle(known(DISCHARGE)), weather, known)


def situation_of(inputs: Inputs, weather: dict[str, Any]) -> Situation:
    flow = inputs.real(DISCHARGE, WINDOW)
    windows = series_of(flow, weather, lambda series: inputs.real(series, WINDOW))
    old = inputs.readings(DISCHARGE, inputs.anchors[:, None] - OLD_AGES)
    coming = (pool_of(own, weather).expected(inputs) for own in (RAINFALL, TEMPERATURE))
    return Situation(inputs.anchors, windows, old, *coming)


def split_answer(answer: Floats, members: int) -> tuple[Floats, Floats]:
    """The members' mean output, and what a station's own last layer takes."""
    outputs = answer[:, : members * OUTPUTS].reshape(len(answer), members, OUTPUTS).mean(axis=1)
    return outputs, np.column_stack([answer[:, members * OUTPUTS :], np.ones(len(answer))])


def _widened(standard: Floats, statistics: Statistics) -> Floats:
    """The network reckons too little with the seasons that a short record has not seen.

    A calm river hides them best. The figures were chosen on the pretraining rivers.
    """
    unseen, unrest = (1 - statistics["years"]).clip(0), statistics["size"][2].clip(0.01, 0.2)
    more = np.where(LEVELS < 0.5, 0.3, 0.8)[:, None] * np.sqrt(KNOTS / 38 * 0.05 / unrest)
    return np.asarray(standard + (standard - standard[:, [MEDIAN]]) * more * unseen**2)


def flows_of(
    statistics: Statistics, outputs: Floats, latest: Floats, anchors: Integers, reach: int
) -> Floats:
    """Quantiles in m³/s, shaped (issue, step, level)."""
    mean, between = statistics["size"][0], _BETWEEN[:reach]
    places = day_of_year(anchors[:, None] + np.arange(reach + 1))
    normal = through_the_year(statistics["climate"])[places]
    now = log_flow(latest, mean) - normal[:, 0]
    base = normal[:, 1:] + now[:, None] * (between @ statistics["damping"])
    standard = _widened(standard_quantiles(outputs), statistics)
    departures = (standard * statistics["scale"]).reshape(-1, len(KNOTS))
    logs = base[:, None] + (departures @ between.T).reshape(len(base), len(LEVELS), reach)
    return np.asarray(((np.exp(logs.clip(max=HIGHEST)) - OFFSET) * mean).clip(0).swapaxes(1, 2))


def _statistics_on(day: int, parameters: dict[str, Any], inputs: Inputs) -> Statistics:
    """Those stored, unless the record has since grown past them. A borrower's has not."""
    key = f"statistics {day} {parameters['through']} {parameters['days']}"
    if day > parameters["through"] and key not in inputs.shared:
        first, series = history(inputs.record, day, parameters["weather"])
        is_longer = np.isfinite(series.flow).sum() >= parameters["days"]
        inputs.shared[key] = statistics_of(first, series) if is_longer else None
    stored = inputs.shared.get(key) or parameters["statistics"]
    return {name: np.asarray(values) for name, values in stored.items()}


def predict(fitted: Fitted, inputs: Inputs, steps: Integers) -> Floats:
    parameters, reach = fitted.parameters, int(steps.max())
    # A young record soon doubles, so its statistics are worked out again the more often.
    pause = int(np.clip(parameters["days"] // 4, 30, YEAR))
    renewals = inputs.issue_days - (inputs.issue_days - parameters["through"]) % pause
    situation = situation_of(inputs, parameters["weather"])
    flows = np.full((len(inputs), reach, len(LEVELS)), np.nan)
    for day in np.unique(renewals):
        statistics = _statistics_on(int(day), parameters, inputs)
        rows = np.flatnonzero((renewals == day) & np.isfinite(inputs.latest))
        if not len(rows):
            continue
        answer = run_network(fitted.network, network_inputs(statistics, situation[rows])[0])
        outputs, state = split_answer(answer, parameters["members"])
        if parameters["last_layer"]:
            outputs += state @ unpack(parameters["last_layer"], "<f2").astype(float)
        flows[rows] = flows_of(
            statistics, outputs, inputs.latest[rows], inputs.anchors[rows], reach
        )
    return at_steps(flows, steps)
