"""Many runs of one of the paper's networks, trained side by side in one XLA-compiled function.

Each run takes the steps that `keras.Model.fit` would: the same optimiser, batches of 32, and
early stopping with a patience of 10 that restores the best weights.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np

from inflowd_models.arrays import Floats, Integers
from inflowd_models.methods.paper_networks import Shape
from inflowd_models.training.backend import tf
from inflowd_models.training.layers import (
    Tensor,
    Weights,
    adam,
    convolve_and_pool,
    dense,
    glorot,
    rmsprop,
)

BATCH = 32
LEARNING_RATE = 0.001
PATIENCE = 10
MOST_EPOCHS = 200


@dataclass(frozen=True)
class Run:
    seed: int
    training: Integers
    validation: Integers


@dataclass(frozen=True)
class Trained:
    """`outputs` are for the run's validation rows."""

    weights: dict[str, Floats]
    outputs: Floats
    loss: float
    epochs: int


def starting_weights(
    shape: Shape, window: int, series: int, outputs: int, random: np.random.Generator
) -> dict[str, Floats]:
    width = shape.positions(window) * shape.filters if shape.filters else window * series
    weights = {
        "hidden": glorot(random, width, shape.hidden),
        "output": glorot(random, shape.hidden, outputs),
    }
    if shape.filters:
        weights["convolution"] = glorot(random, series, shape.filters, shape.kernel)
    biases = {
        f"{name}_bias": np.zeros(value.shape[1], np.float32) for name, value in weights.items()
    }
    return weights | biases


def forward(shape: Shape, weights: Weights, windows: Tensor) -> Tensor:
    if shape.filters:
        flat = convolve_and_pool(windows, weights, shape.kernel, shape.pool)
        return dense(tf.nn.relu(dense(flat, weights, "hidden")), weights, "output")
    flat = tf.reshape(windows, (*windows.shape[:2], -1))
    return dense(tf.sigmoid(dense(flat, weights, "hidden")), weights, "output")


def _losses(outputs: Tensor, targets: Tensor) -> Tensor:
    """Each run's mean squared error over the targets that are known."""
    known = tf.math.is_finite(targets)
    errors = tf.where(known, outputs - tf.where(known, targets, 0.0), 0.0)
    count = tf.reduce_sum(tf.cast(known, tf.float32), axis=(1, 2))
    return tf.reduce_sum(tf.square(errors), axis=(1, 2)) / tf.maximum(count, 1.0)


@lru_cache(maxsize=2)
def compiled_epoch(shape: Shape) -> Callable[..., Any]:
    optimiser = adam if shape.filters else rmsprop

    def epoch(state: Any, inputs: Tensor, targets: Tensor, batches: Tensor, checked: Tensor) -> Any:
        def take_step(index: Tensor, state: Any) -> Any:
            weights, firsts, seconds, step = state
            rows = batches[index]
            with tf.GradientTape() as tape:
                tape.watch(weights)
                outputs = forward(shape, weights, tf.gather(inputs, rows))
                loss = tf.reduce_sum(_losses(outputs, tf.gather(targets, rows)))
            moved, new_firsts, new_seconds = {}, {}, {}
            for name, gradient in tape.gradient(loss, weights).items():
                direction, new_firsts[name], new_seconds[name] = optimiser(
                    gradient, firsts[name], seconds[name], step + 1
                )
                moved[name] = weights[name] - LEARNING_RATE * direction
            return index + 1, (moved, new_firsts, new_seconds, step + 1)

        _, state = tf.while_loop(lambda index, _: index < batches.shape[0], take_step, (0, state))
        outputs = forward(shape, state[0], tf.gather(inputs, checked))
        return state, outputs, _losses(outputs, tf.gather(targets, checked))

    compiled: Callable[..., Any] = tf.function(epoch, jit_compile=True, autograph=False)
    return compiled


def _padded(rows: Sequence[Integers], length: int, blank: int) -> Integers:
    table = np.full((len(rows), length), blank, np.int32)
    for index, own in enumerate(rows):
        table[index, : len(own)] = own
    return table


def train_stacked(
    shape: Shape,
    inputs: Floats,
    targets: Floats,
    runs: Sequence[Run],
    most_epochs: int = MOST_EPOCHS,
) -> list[Trained]:
    """An epoch has as many rows as the shortest training set, drawn afresh by each run."""
    blank = len(inputs)
    # A last row with no target pads the batches and adds nothing to any loss.
    all_inputs = tf.constant(np.nan_to_num(np.r_[inputs, inputs[:1]]), tf.float32)
    all_targets = tf.constant(np.r_[targets, targets[:1] * np.nan], tf.float32)
    randoms = [np.random.default_rng(run.seed) for run in runs]
    _, window, series = inputs.shape
    starts = [starting_weights(shape, window, series, targets.shape[1], r) for r in randoms]
    weights = {name: tf.stack([start[name] for start in starts]) for name in starts[0]}
    zeros = {name: tf.zeros_like(value) for name, value in weights.items()}
    state = (weights, zeros, zeros, tf.constant(0.0))
    count = min(len(run.training) for run in runs)
    checked = _padded([run.validation for run in runs], max(len(r.validation) for r in runs), blank)

    best: dict[int, Trained] = {}
    running = set(range(len(runs)))
    for epoch in range(1, most_epochs + 1):
        orders = [r.permutation(run.training)[:count] for r, run in zip(randoms, runs, strict=True)]
        batches = _padded(orders, -(-count // BATCH) * BATCH, blank).reshape(len(runs), -1, BATCH)
        state, outputs, losses = compiled_epoch(shape)(
            state, all_inputs, all_targets, batches.swapaxes(0, 1), checked
        )
        now = {name: value.numpy() for name, value in state[0].items()}
        outputs, losses = outputs.numpy(), losses.numpy()
        for index in sorted(running):
            if index not in best or losses[index] < best[index].loss:
                own = {name: value[index] for name, value in now.items()}
                validated = outputs[index, : len(runs[index].validation)]
                best[index] = Trained(own, validated, float(losses[index]), epoch)
            elif epoch - best[index].epochs >= PATIENCE:
                running.remove(index)
        if not running:
            break
    return [best[index] for index in range(len(runs))]
