"""The networks of the CNN-QT paper, with one output for each lead."""

from dataclasses import dataclass

import numpy as np

from inflowd_models.maths.arrays import YEAR, Booleans, Floats, Integers
from inflowd_models.methods.examples import Examples
from inflowd_models.methods.model import CannotFit, Fitted, Method, at_steps
from inflowd_models.methods.paper_baselines import banded, cloudiness_of
from inflowd_models.methods.runtime import run_network
from inflowd_models.record.analysis import analyze
from inflowd_models.record.inputs import Inputs
from inflowd_models.record.variables import DISCHARGE


@dataclass(frozen=True)
class Shape:
    """No filters means no convolution: the paper's perceptron."""

    hidden: int
    filters: int = 0
    kernel: int = 1
    pool: int = 1

    def positions(self, window: int) -> int:
        return (window - self.kernel + 1) // self.pool

    def size(self, window: int, channels: int, outputs: int) -> int:
        """The number of weights."""
        width = self.positions(window) * self.filters if self.filters else window * channels
        convolution = (self.kernel * channels + 1) * self.filters
        return convolution + (width + 1) * self.hidden + (self.hidden + 1) * outputs


CHOSEN_IN_THE_PAPER = {
    "mlp": Shape(hidden=70),
    "cnn_q": Shape(hidden=50, filters=12, kernel=2, pool=1),
    "cnn_qt": Shape(hidden=30, filters=8, kernel=4, pool=2),
}

Ranges = dict[str, list[float]]


@dataclass(frozen=True)
class Problem:
    """Inputs shaped (example, day, series) and targets shaped (example, step), in [0, 1]."""

    series: list[str]
    ranges: Ranges
    inputs: Floats
    targets: Floats

    @property
    def usable(self) -> Booleans:
        is_complete = np.isfinite(self.inputs).all(axis=(1, 2))
        return np.asarray(is_complete & np.isfinite(self.targets).any(axis=1))

    def flows(self, outputs: Floats) -> Floats:
        return _flows(outputs, self.ranges)


def _scaled(values: Floats, ranges: Ranges, variable: str) -> Floats:
    low, high = ranges[variable]
    return (values - low) / max(high - low, 1e-9)


def _flows(outputs: Floats, ranges: Ranges) -> Floats:
    low, high = ranges[DISCHARGE]
    return low + outputs * (high - low)


def _network_inputs(inputs: Inputs, series: list[str], ranges: Ranges, window: int) -> Floats:
    return np.stack([_scaled(inputs.window(name, window), ranges, name) for name in series], -1)


def problem_for(name: str, examples: Examples) -> Problem:
    series = [DISCHARGE, cloudiness_of(examples)] if name == "cnn_qt" else [DISCHARGE]
    ranges = {
        variable: [float(end(examples.record.trusted(variable))) for end in (np.nanmin, np.nanmax)]
        for variable in series
    }
    inputs = _network_inputs(examples.inputs, series, ranges, analyze(examples.record).window)
    if np.isfinite(inputs).all(axis=(1, 2)).sum() < YEAR:
        raise CannotFit(f"too few days have {inputs.shape[1]} days of inputs with no long gap")
    targets = _scaled(examples.targets(np.arange(1, examples.reach + 1)), ranges, DISCHARGE)
    return Problem(series, ranges, inputs, targets)


def predict(fitted: Fitted, inputs: Inputs, steps: Integers) -> Floats:
    series, ranges, window = (fitted.parameters[key] for key in ("series", "ranges", "window"))
    outputs = run_network(fitted.network, _network_inputs(inputs, series, ranges, window))
    return banded(fitted, at_steps(_flows(outputs, ranges), steps), steps)


def _method(name: str, summary: str) -> Method:
    return Method(name, summary, None, predict, 3 * YEAR, is_network=True)


MLP = _method("mlp", "One sigmoid layer on a window of discharge.")
CNN_Q = _method("cnn_q", "A convolutional network on a window of discharge.")
CNN_QT = _method("cnn_qt", "A convolutional network on a window of discharge and turbidity.")
