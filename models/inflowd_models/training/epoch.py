"""One epoch of a stack of runs, with its validation, as one XLA-compiled function.

Tensors are shaped (run, unit, row of the batch). With the batch last every loop vectorises, however
few the filters. The gradients are written out, since TensorFlow's own compile and run more slowly.
"""

from collections.abc import Callable
from functools import lru_cache, partial, reduce
from importlib import import_module
from typing import Any

import numpy as np

from inflowd_models.maths.arrays import Floats
from inflowd_models.methods.paper_networks import Shape
from inflowd_models.training.backend import tf
from inflowd_models.training.frames import Frame
from inflowd_models.training.layers import Tensor, Weights

xla = import_module("tensorflow.compiler.tf2xla.python.xla")

# Keras's defaults. The pairs are how much of each moment is kept at a step.
LEARNING_RATE, EPSILON = 0.001, 1e-7
ADAM, RMSPROP = (0.9, 0.999), (0.0, 0.9)


def rates_of(shape: Shape, taken: int, count: int) -> Floats:
    """The rates of the next `count` steps, with Adam's correction for its moments' cold start."""
    steps = taken + np.arange(1, count + 1)
    correction = np.sqrt(1 - ADAM[1] ** steps) / (1 - ADAM[0] ** steps)
    return LEARNING_RATE * (correction if shape.filters else np.ones(count))


def _batches(table: Tensor, rows: Tensor) -> Tensor:
    return tf.transpose(tf.gather(table, rows), (0, 1, 3, 2))


def _reshaped(values: Tensor, shape: tuple[int, ...]) -> Tensor:
    """A reshape that XLA may not fuse into the loop before it, which would then not vectorise."""
    return tf.reshape(xla.optimization_barrier(values)[0], shape)


def _with_ones(units: Tensor) -> Tensor:
    return tf.pad(units, [(0, 0), (0, 1), (0, 0)], constant_values=1.0)


def _forward(frame: Frame, weights: Weights, layout: Weights, examples: Tensor) -> Weights:
    """The outputs, and what the gradients need of the layers before them."""
    runs, _, rows = examples.shape
    shape, seen = frame.shape, {}
    if shape.filters:
        patches = tf.gather(examples, tf.reshape(layout["taps"], (runs, -1)), batch_dims=1)
        seen["patches"] = _reshaped(patches, (runs, layout["taps"].shape[1], -1))
        convolved = tf.matmul(weights["convolution"], seen["patches"])
        seen["convolved"] = tf.reshape(convolved, (runs, shape.filters, shape.pool, -1, rows))
        # This floor is the ReLU. It also makes the spare last position a one, for the biases.
        floor = np.zeros((shape.filters, frame.positions, 1), np.float32)
        floor[-1, -1] = 1
        pooled = reduce(tf.maximum, tf.unstack(seen["convolved"], axis=2), floor)
        seen["flat"] = _reshaped(pooled, (runs, -1, rows))
        hidden = tf.nn.relu(tf.matmul(weights["hidden"], seen["flat"]))
    else:
        seen["flat"] = examples[:, :-1]
        hidden = tf.sigmoid(tf.matmul(weights["hidden"], seen["flat"])) * layout["units"]
    seen["hidden"] = _with_ones(hidden)
    return seen | {"outputs": tf.matmul(weights["output"], seen["hidden"])}


def _backward(frame: Frame, weights: Weights, seen: Weights, slope: Tensor) -> Weights:
    """The gradients, from the slope of the loss at the outputs."""
    gradients = {"output": tf.matmul(slope, seen["hidden"], transpose_b=True)}
    hidden = seen["hidden"][:, :-1]
    slope = tf.matmul(weights["output"], slope, transpose_a=True)[:, :-1]
    slope = (
        tf.where(hidden > 0, slope, 0.0) if frame.shape.filters else slope * hidden * (1 - hidden)
    )
    gradients["hidden"] = tf.matmul(slope, seen["flat"], transpose_b=True)
    if frame.shape.filters:
        runs, filters, pool, positions, rows = seen["convolved"].shape
        slope = tf.matmul(weights["hidden"], slope, transpose_a=True)
        slope = tf.reshape(slope, (runs, filters, 1, positions, rows))
        # As in Keras, the first of several equal maxima takes the whole gradient.
        largest, winner = 0.0, -1.0
        for phase, values in enumerate(tf.split(seen["convolved"], pool, axis=2)):
            winner = tf.where(values > largest, float(phase), winner)
            largest = tf.maximum(largest, values)
        slope = tf.where(winner == np.arange(pool, dtype=np.float32)[:, None, None], slope, 0.0)
        slope = _reshaped(slope, (runs, filters, -1))
        gradients["convolution"] = tf.matmul(slope, seen["patches"], transpose_b=True)
    return gradients


def _step(frame: Frame, state: Any, layout: Weights, batch: Weights) -> Any:
    """Move by the last batch's moments, then update them from this batch.

    In that order XLA works in place; in the usual one it copies the whole state at every step.
    """
    weights, firsts, seconds = state
    is_adam = bool(frame.shape.filters)
    weights = {
        name: value - batch["rate"] * firsts[name] / (tf.sqrt(seconds[name]) + EPSILON)
        if is_adam
        else value - batch["rate"] * firsts[name] * tf.math.rsqrt(seconds[name] + EPSILON)
        for name, value in weights.items()
    }
    seen = _forward(frame, weights, layout, batch["examples"])
    errors = tf.where(tf.math.is_nan(batch["targets"]), 0.0, seen["outputs"] - batch["targets"])
    gradients = _backward(frame, weights, seen, errors * batch["scale"])
    # RMSprop is Adam with no memory of the gradient. A blank batch changes nothing.
    first, second = (tf.sign(batch["scale"]) * (1 - own) for own in (ADAM if is_adam else RMSPROP))
    return (
        weights,
        {name: own + (gradients[name] - own) * first for name, own in firsts.items()},
        {name: own + (tf.square(gradients[name]) - own) * second for name, own in seconds.items()},
    )


def _epoch(frame: Frame, state: Any, layout: Weights, data: Weights, plan: Weights) -> Any:
    batches = {name: _batches(table, plan["rows"]) for name, table in data.items()}
    batches |= {name: plan[name][..., None, None] for name in ("rate", "scale")}
    checks = _batches(data["examples"], plan["checks"])

    def train(index: Tensor, state: Any) -> Any:
        batch = {name: value[index] for name, value in batches.items()}
        return index + 1, _step(frame, state, layout, batch)

    _, state = tf.while_loop(lambda index, _: index < plan["rows"].shape[0], train, (0, state))

    def validate(index: Tensor, outputs: Any) -> Any:
        seen = _forward(frame, state[0], layout, checks[index])
        return index + 1, outputs.write(index, seen["outputs"])

    empty = tf.TensorArray(tf.float32, checks.shape[0])
    _, outputs = tf.while_loop(lambda index, _: index < checks.shape[0], validate, (0, empty))
    return state, outputs.stack()


@lru_cache(maxsize=2)
def compiled_epoch(frame: Frame) -> Callable[..., Any]:
    """From (state, layout, data, plan) to the new state, and the outputs for the plan's checks.

    The plan has, for each batch and run, the `rows`, the `scale` of their errors, and the `rate`.
    """
    compiled: Callable[..., Any] = tf.function(
        partial(_epoch, frame), jit_compile=True, autograph=False
    )
    return compiled
