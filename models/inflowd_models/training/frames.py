"""The arrays in which the stacked trainer holds the paper's networks.

A network sits in a frame that may be larger than itself, so that several sizes share one compiled
function. Its unused weights are zero and get no gradient, so it learns as it would alone.
Each layer is one matrix shaped (output, input), whose last column is the bias.
"""

from collections.abc import Collection
from dataclasses import dataclass

import numpy as np

from inflowd_models.maths.arrays import Floats, Integers
from inflowd_models.methods.paper_networks import Shape
from inflowd_models.training.layers import glorot

Arrays = dict[str, Floats]


@dataclass(frozen=True)
class Frame:
    window: int
    series: int
    outputs: int
    shape: Shape
    positions: int

    @property
    def ones(self) -> int:
        """An example is a flat window, a one for the biases, and a zero for what is unused."""
        return self.window * self.series


def frame_around(shapes: Collection[Shape], window: int, series: int, outputs: int) -> Frame:
    """The shapes must agree in their pooling, and in whether they have filters."""
    (pool,) = {shape.pool for shape in shapes}
    largest = Shape(
        hidden=max(shape.hidden for shape in shapes),
        filters=max(shape.filters for shape in shapes),
        kernel=max(shape.kernel for shape in shapes),
        pool=pool,
    )
    positions = max(shape.positions(window) for shape in shapes) + 1
    return Frame(window, series, outputs, largest, positions)


def starting_weights(frame: Frame, shape: Shape, random: np.random.Generator) -> Arrays:
    """As Keras would start them, and in its order of axes."""
    width = shape.positions(frame.window) * shape.filters if shape.filters else frame.ones
    weights = {
        "hidden": glorot(random, width, shape.hidden),
        "output": glorot(random, shape.hidden, frame.outputs),
    }
    if shape.filters:
        weights["convolution"] = glorot(random, frame.series, shape.filters, shape.kernel)
    biases = {
        f"{name}_bias": np.zeros(value.shape[1], np.float32) for name, value in weights.items()
    }
    return weights | biases


def _places(frame: Frame, shape: Shape) -> dict[str, tuple[int, Integers]]:
    """For each layer, its number of outputs, and the frame's column for each of Keras's inputs."""
    places: dict[str, tuple[int, Integers]] = {
        "hidden": (shape.hidden, np.arange(frame.ones)),
        "output": (frame.outputs, np.arange(shape.hidden)),
    }
    if shape.filters:
        position, filter_ = np.indices((shape.positions(frame.window), shape.filters))
        places["hidden"] = shape.hidden, (filter_ * frame.positions + position).ravel()
        places["convolution"] = shape.filters, np.arange(shape.kernel * frame.series)
    return places


def into_frame(frame: Frame, shape: Shape, weights: Arrays) -> Arrays:
    largest = frame.shape
    width = frame.positions * largest.filters if largest.filters else frame.ones + 1
    sizes = {
        "convolution": (largest.filters, largest.kernel * frame.series + 1),
        "hidden": (largest.hidden, width),
        "output": (frame.outputs, largest.hidden + 1),
    }
    matrices = {}
    for name, (rows, columns) in _places(frame, shape).items():
        matrices[name] = np.zeros(sizes[name], np.float32)
        matrices[name][:rows, columns] = weights[name].T
        matrices[name][:rows, -1] = weights[f"{name}_bias"]
    return dict(matrices)


def out_of_frame(frame: Frame, shape: Shape, matrices: Arrays) -> Arrays:
    weights = {}
    for name, (rows, columns) in _places(frame, shape).items():
        weights[name] = matrices[name][:rows, columns].T
        weights[f"{name}_bias"] = matrices[name][:rows, -1].copy()
    return weights


def taps_of(frame: Frame, shape: Shape) -> Integers:
    """Which value of an example each weight of a filter meets: shaped (weight, phase, position)."""
    taps = np.full(
        (frame.shape.kernel * frame.series + 1, shape.pool, frame.positions), frame.ones + 1
    )
    weights, positions = shape.kernel * frame.series, shape.positions(frame.window)
    weight, phase, position = np.indices((weights, shape.pool, positions))
    taps[:weights, :, :positions] = (position * shape.pool + phase) * frame.series + weight
    taps[-1, :, :positions] = frame.ones
    return taps.astype(np.int32)
