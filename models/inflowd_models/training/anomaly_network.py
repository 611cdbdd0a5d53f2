"""The `cnn_anomaly` network: once for training many members together, once in Keras for export."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from inflowd_models.maths.arrays import MEDIAN, NORMAL_QUANTILES, Floats
from inflowd_models.methods.features import TRUNK_DAYS
from inflowd_models.training.backend import keras, tf
from inflowd_models.training.layers import Tensor, Weights, convolve_and_pool, dense, glorot

FILTERS, KERNEL, POOL = 4, 4, 6
# The trunk has many more outputs than there are features, and would otherwise drown them.
TRUNK_GAIN = 0.03
# A shift of the median, then the width, skew and tail weight of the band.
CORRECTIONS = 4


@dataclass(frozen=True)
class Start:
    """Damped anomaly's forecast, which the network corrects. All but `spread` are by step."""

    damping: Floats
    band: Floats
    scale: Floats
    spread: Floats


def starting_weights(
    width: int, series: int, hidden: int, knots: int, random: np.random.Generator
) -> dict[str, Floats]:
    """The output starts at zero, so an untrained network is damped anomaly."""
    trunk = (TRUNK_DAYS - KERNEL + 1) // POOL * FILTERS
    weights = {
        "convolution": glorot(random, series, FILTERS, KERNEL),
        "hidden": np.r_[glorot(random, width, hidden), glorot(random, trunk, hidden)],
        "output": np.zeros((hidden + width, knots * CORRECTIONS), np.float32),
    }
    biases = {
        f"{name}_bias": np.zeros(value.shape[1], np.float32) for name, value in weights.items()
    }
    return weights | biases


def corrections(weights: Weights, features: Tensor, windows: Tensor, kept: Tensor = 1.0) -> Tensor:
    """`kept` is the dropout mask of the hidden layer."""
    trunk = convolve_and_pool(windows, weights, KERNEL, POOL) * TRUNK_GAIN
    hidden = tf.nn.silu(dense(tf.concat([features, trunk], -1), weights, "hidden")) * kept
    return dense(tf.concat([hidden, features], -1), weights, "output")


def quantiles(outputs: Tensor, now: Tensor, start: Start) -> Tensor:
    """Anomalies shaped (row, step, level) from corrections at the knots and today's anomaly.

    The band is built from positive gaps, so its quantiles cannot cross.
    """
    ops = keras.ops
    middles = (NORMAL_QUANTILES[1:] + NORMAL_QUANTILES[:-1]) / 2
    shaping = np.array([0 * middles, 1 + 0 * middles, np.sign(middles), np.abs(middles) - 0.9])
    gap, level = np.indices((len(middles), len(NORMAL_QUANTILES)))
    adding = ((gap >= MEDIAN) & (gap < level)) * 1.0 - ((gap < MEDIAN) & (gap >= level))
    shifting = np.kron(start.spread.T * start.scale, np.eye(CORRECTIONS)[:, :1])

    def single(values: Floats) -> Floats:
        return values.astype(np.float32)

    # Products stay two-dimensional here: the TFLite converter mishandles some batched ones.
    gaps = ops.exp(ops.matmul(outputs, single(np.kron(start.spread.T, shaping))))
    gaps = ops.reshape(gaps * single(np.diff(start.band).ravel()), (-1, len(middles)))
    offsets = ops.reshape(ops.matmul(gaps, single(adding)), (-1, *start.band.shape))
    median = now * single(start.damping) + single(start.band[:, MEDIAN])
    median += ops.matmul(outputs, single(shifting))
    return ops.reshape(median, (-1, len(start.band), 1)) + offsets


def keras_ensemble(members: list[dict[str, Floats]], start: Start, width: int, series: int) -> Any:
    layers = keras.layers
    row = keras.Input((1 + width + TRUNK_DAYS * series,))
    now, features = row[:, :1], row[:, 1 : 1 + width]
    windows = layers.Reshape((TRUNK_DAYS, series))(row[:, 1 + width :])

    def through(layer: Any, source: Any, weights: dict[str, Floats], name: str) -> Any:
        result = layer(source)
        layer.set_weights([weights[name].reshape(layer.kernel.shape), weights[f"{name}_bias"]])
        return result

    outputs = []
    for own in members:
        trunk = through(
            layers.Conv1D(FILTERS, KERNEL, activation="relu"), windows, own, "convolution"
        )
        trunk = layers.Flatten()(layers.MaxPooling1D(POOL)(trunk)) * TRUNK_GAIN
        hidden = layers.Dense(len(own["hidden_bias"]), activation="silu")
        inner = through(hidden, layers.concatenate([features, trunk]), own, "hidden")
        output = layers.Dense(len(own["output_bias"]))
        outputs.append(through(output, layers.concatenate([inner, features]), own, "output"))
    return keras.Model(row, quantiles(layers.average(outputs), now, start))
