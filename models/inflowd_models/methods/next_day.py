"""The next-day networks of the Ishitegawa and Portuguese papers. They forecast lead 1 alone.

In service they work on log flow, and their output is its change from the last reading.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from inflowd_models.maths.arima import Arima
from inflowd_models.maths.arrays import LEVELS, YEAR, Floats, Integers
from inflowd_models.methods.model import Fitted, Method, plain
from inflowd_models.methods.runtime import run_network
from inflowd_models.record.inputs import Inputs
from inflowd_models.record.variables import DISCHARGE

RAINFALL = "rainfall"
# How many of the network's past errors the ARIMA of `lagged_arima` is given.
RESIDUAL_DAYS = 20
Parameters = dict[str, Any]


@dataclass(frozen=True)
class Recipe:
    """What goes into a network. `correlations` are the flow's own, from lag 0 to `lags`."""

    name: str
    lags: int
    correlations: list[float]

    @property
    def days(self) -> int:
        return 2 * self.lags if self.name == "lagged_smoothed" else self.lags

    def columns(self, flows: Floats, rain: Floats, targets: Integers) -> Floats:
        """From windows shaped (row, day) that end on the eve of each target day."""
        past = flows[:, -self.lags :]
        if self.name == "idnn":
            return np.column_stack([past, rain[:, -self.lags :]])
        if self.name == "lagged_differences":
            return np.column_stack([past, np.diff(past)])
        if self.name == "lagged_seasons":
            month = targets.astype("datetime64[D]").astype("datetime64[M]").astype(int)
            return np.column_stack([past, np.eye(4)[(month + 1) // 3 % 4]])
        if self.name == "lagged_smoothed":
            # The paper's filter is centred, and so reads the target day. This is its past half.
            weights = np.array(self.correlations[::-1]).clip(0)
            windows = sliding_window_view(flows[:, -self.days :], len(weights), axis=1)
            return np.asarray((windows * weights).sum(axis=-1) / weights.sum())
        return past


def log_flows(inputs: Inputs, parameters: Parameters, days: int) -> Floats:
    return np.asarray(np.log(inputs.window(DISCHARGE, days) + parameters["offset"]))


def columns_of(inputs: Inputs, parameters: Parameters, days_ago: int = 0) -> Floats:
    recipe = Recipe(**parameters["recipe"])
    flows = log_flows(inputs, parameters, recipe.days + days_ago)[:, : recipe.days]
    rain = inputs.window(RAINFALL, recipe.days) if recipe.name == "idnn" else np.zeros(0)
    return recipe.columns(flows, np.sqrt(rain), inputs.anchors + 1 - days_ago)


def _change(fitted: Fitted, inputs: Inputs, days_ago: int = 0) -> Floats:
    parameters = fitted.parameters
    rows = (columns_of(inputs, parameters, days_ago) - parameters["centre"]) / parameters["spread"]
    return np.asarray(run_network(fitted.network, rows)[:, 0] * parameters["usual_change"])


def _unrest(inputs: Inputs, parameters: Parameters, change: Floats) -> Floats:
    """How much the river has just moved and is expected to, which is what widens the band."""
    last = np.diff(log_flows(inputs, parameters, 2))[:, 0]
    return np.asarray(np.abs(last) + np.abs(change))


def band_for(inputs: Inputs, parameters: Parameters, change: Floats, errors: Floats) -> Parameters:
    """The quantiles of out-of-sample errors, in classes from the calmest days to the wildest."""
    known = np.isfinite(errors)
    unrest = _unrest(inputs, parameters, change)[known]
    classes = np.array_split(np.argsort(unrest), np.clip(known.sum() // 300, 1, 10))
    return {
        "unrest": plain(np.array([np.median(unrest[rows]) for rows in classes])),
        "band": plain(np.array([np.quantile(errors[known][rows], LEVELS) for rows in classes])),
    }


def quantiles_of(inputs: Inputs, parameters: Parameters, change: Floats) -> Floats:
    """Shaped (issue, 1, level)."""
    unrest, offset = _unrest(inputs, parameters, change), parameters["offset"]
    band = [np.interp(unrest, parameters["unrest"], own) for own in np.array(parameters["band"]).T]
    logs = log_flows(inputs, parameters, 1) + change[:, None] + np.column_stack(band)
    return np.asarray(np.maximum(np.exp(logs) - offset, 0)[:, None])


def predict(fitted: Fitted, inputs: Inputs, steps: Integers) -> Floats:
    parameters, change = fitted.parameters, _change(fitted, inputs)
    if "arima" in parameters:
        real = np.log(inputs.real(DISCHARGE, RESIDUAL_DAYS) + parameters["offset"])
        eves = log_flows(inputs, parameters, RESIDUAL_DAYS + 1)[:, :-1]
        expected = [_change(fitted, inputs, ago) for ago in range(RESIDUAL_DAYS, 0, -1)]
        residuals = real - eves - np.column_stack(expected)
        change = change + Arima(**parameters["arima"]).forecast(residuals, 1)[:, 0]
    return np.repeat(quantiles_of(inputs, parameters, change), steps.shape[1], axis=1)


SUMMARIES = {
    "idnn": "Tomorrow, from two days of discharge and of rainfall.",
    "lagged": "Tomorrow, from the last few days of discharge.",
    "lagged_differences": "Tomorrow, from the last few days of discharge and their differences.",
    "lagged_seasons": "Tomorrow, from the last few days of discharge and the season.",
    "lagged_smoothed": "Tomorrow, from the last few days of discharge, smoothed.",
    "lagged_arima": "The lagged network, corrected by an ARIMA of its errors.",
}
NEXT_DAY = tuple(
    Method(name, summary, None, predict, 3 * YEAR, is_network=True, is_next_day=True)
    for name, summary in SUMMARIES.items()
)
