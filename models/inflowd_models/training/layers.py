"""Layers and optimisers for many runs at once. Every tensor has the run as its first axis."""

from typing import Any

import numpy as np

from inflowd_models.maths.arrays import Floats
from inflowd_models.training.backend import tf

Tensor = Any
Weights = dict[str, Tensor]


def glorot(random: np.random.Generator, inputs: int, outputs: int, kernel: int = 1) -> Floats:
    """Keras's default starting weights."""
    limit = np.sqrt(6 / (kernel * (inputs + outputs)))
    return random.uniform(-limit, limit, (kernel * inputs, outputs)).astype(np.float32)


def dense(rows: Tensor, weights: Weights, name: str) -> Tensor:
    return tf.matmul(rows, weights[name]) + weights[f"{name}_bias"][:, None]


def convolve_and_pool(windows: Tensor, weights: Weights, kernel: int, pool: int) -> Tensor:
    """Conv1D, ReLU, max-pool and flatten, from windows shaped (run, row, day, series)."""
    runs, rows, days, series = windows.shape
    positions = (days - kernel + 1) // pool
    filters = weights["convolution"][:, None, None]
    pooled = None
    # With one or two series, multiplying and adding fuses into one loop, where a convolution
    # or a matrix product would spend its time rearranging memory.
    for phase in range(pool):
        total = weights["convolution_bias"][:, None, None]
        for tap in range(kernel):
            start = phase + tap
            taken = windows[:, :, start : start + (positions - 1) * pool + 1 : pool]
            for channel in range(series):
                total += taken[..., channel, None] * filters[:, :, :, tap * series + channel]
        pooled = total if pooled is None else tf.maximum(pooled, total)
    return tf.reshape(tf.nn.relu(pooled), (runs, rows, -1))


def adam(
    gradient: Tensor, first: Tensor, second: Tensor, step: Tensor
) -> tuple[Tensor, Tensor, Tensor]:
    """The direction to move against, and the new moments, as Keras computes them."""
    first += (gradient - first) * (1 - 0.9)
    second += (tf.square(gradient) - second) * (1 - 0.999)
    correction = tf.sqrt(1 - 0.999**step) / (1 - 0.9**step)
    return correction * first / (tf.sqrt(second) + 1e-7), first, second
