"""Small dense networks in NumPy, with all weights in one vector for the optimisers to move."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Any, Literal

import numpy as np

from inflowd_models.maths.arrays import Floats

Activation = Literal["sigmoid", "tanh", "linear"]


@dataclass(frozen=True)
class Perceptron:
    """`sizes` runs from the inputs to the outputs. Data is shaped (row, column)."""

    sizes: tuple[int, ...]
    hidden: Activation = "sigmoid"
    output: Activation = "linear"

    @property
    def activations(self) -> list[Activation]:
        return [*[self.hidden] * (len(self.sizes) - 2), self.output]

    @property
    def connections(self) -> int:
        """The number of weights as the papers count them, without the biases."""
        return sum(inputs * units for inputs, units in pairwise(self.sizes))

    def starting_weights(self, random: np.random.Generator) -> Floats:
        return np.concatenate(
            [
                random.uniform(-1, 1, (inputs + 1) * units) * np.sqrt(6 / (inputs + units))
                for inputs, units in pairwise(self.sizes)
            ]
        )

    def layers(self, weights: Floats) -> list[tuple[Floats, Floats]]:
        """Each layer's kernel, shaped (input, unit), and its biases, as views of `weights`."""
        layers, start = [], 0
        for inputs, units in pairwise(self.sizes):
            end = start + inputs * units
            layers.append((weights[start:end].reshape(inputs, units), weights[end : end + units]))
            start = end + units
        return layers

    def _signals(self, weights: Floats, rows: Floats) -> list[Floats]:
        # Shaped (unit, row): with a handful of units, NumPy is quickest along the rows.
        signals = [rows.T]
        for (kernel, bias), activation in zip(self.layers(weights), self.activations, strict=True):
            total = kernel.T @ signals[-1] + bias[:, None]
            if activation == "sigmoid":
                total = 0.5 + 0.5 * np.tanh(0.5 * total)
            signals.append(np.tanh(total) if activation == "tanh" else total)
        return signals

    def _deltas(self, weights: Floats, signals: list[Floats], delta: Floats) -> list[Floats]:
        """Back-propagate a derivative by the outputs to one by each layer's totals."""
        deltas: list[Floats] = []
        kernels = [kernel for kernel, _ in self.layers(weights)]
        for index, activation in reversed(list(enumerate(self.activations))):
            if deltas:
                delta = kernels[index + 1] @ delta
            signal = signals[index + 1]
            if activation != "linear":
                delta = delta * (1 - signal**2 if activation == "tanh" else signal * (1 - signal))
            deltas.insert(0, delta)
        return deltas

    def outputs(self, weights: Floats, rows: Floats) -> Floats:
        return self._signals(weights, rows)[-1].T

    def loss_and_gradient(
        self, weights: Floats, rows: Floats, targets: Floats
    ) -> tuple[float, Floats]:
        """Half the squared error of a row, on average. A NaN target adds nothing."""
        signals = self._signals(weights, rows)
        errors = signals[-1] - targets.T
        errors[np.isnan(targets.T)] = 0
        parts = []
        for below, delta in zip(signals, self._deltas(weights, signals, errors), strict=False):
            parts += [(below @ delta.T).ravel(), delta.sum(axis=1)]
        return float(np.square(errors).sum() / (2 * len(rows))), np.concatenate(parts) / len(rows)

    def jacobian(self, weights: Floats, rows: Floats) -> Floats:
        """The derivative of a single output by each weight, shaped (weight, row)."""
        signals = self._signals(weights, rows)
        deltas = self._deltas(weights, signals, np.ones_like(signals[-1]))
        jacobian, start = np.empty((len(weights), len(rows))), 0
        for below, delta in zip(signals, deltas, strict=False):
            for factor in (*below, 1.0):
                np.multiply(factor, delta, out=jacobian[start : start + len(delta)])
                start += len(delta)
        return jacobian

    def to_tflite(self, members: Sequence[Floats], rows: Floats) -> bytes:
        """The mean of the members' outputs, checked against Keras on `rows`."""
        from inflowd_models.training.backend import keras
        from inflowd_models.training.convert import to_tflite

        def ensemble() -> Any:
            source, outputs = keras.Input(self.sizes[:1]), []
            for weights in members:
                signal = source
                for values, activation in zip(self.layers(weights), self.activations, strict=True):
                    layer = keras.layers.Dense(len(values[1]), activation)
                    signal = layer(signal)
                    layer.set_weights(values)
                outputs.append(signal)
            mean = keras.layers.Average()(outputs) if len(outputs) > 1 else outputs[0]
            return keras.Model(source, mean)

        return to_tflite(ensemble, rows)
