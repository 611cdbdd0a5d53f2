"""A residual network of gated layers in NumPy, with its gradients and its optimiser.

Each block adds `(relu(h·gate) * (h·value))·back` to the state `h`. A forecast is full of products,
such as an anomaly times its damping, which gated layers learn more readily than plain ones.
"""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from inflowd_models.maths.arrays import Floats

Weights = dict[str, Floats]
Backward = Callable[[Floats], Weights]


def starting_weights(
    inputs: int, width: int, inner: int, blocks: int, outputs: int, random: np.random.Generator
) -> Weights:
    """The output starts at zero."""

    def drawn(rows: int, columns: int, gain: float = 1) -> Floats:
        return random.normal(0, gain / np.sqrt(rows), (rows, columns))

    layers = {"entry": drawn(inputs, width), "exit": np.zeros((width, outputs))}
    for block in range(blocks):
        layers[f"gate{block}"] = drawn(width, inner)
        layers[f"value{block}"] = drawn(width, inner, 0.5)
        layers[f"back{block}"] = drawn(inner, width, 0.3)
    biases = {
        f"{name}_bias": np.full(own.shape[1], float(name.startswith("value")))
        for name, own in layers.items()
    }
    return {name: own.astype(np.float32) for name, own in (layers | biases).items()}


def block_count(weights: Weights) -> int:
    return sum(name.startswith("gate") for name in weights) // 2


def forward(weights: Weights, rows: Floats) -> tuple[Floats, Backward]:
    """The outputs, and the function from a loss's slope in them to its slope in the weights."""

    def dense(source: Floats, name: str) -> Floats:
        result: Floats = source @ weights[name]
        result += weights[f"{name}_bias"]
        return result

    state, trace = dense(rows, "entry"), []
    for block in range(block_count(weights)):
        gate, value = np.maximum(dense(state, f"gate{block}"), 0), dense(state, f"value{block}")
        product = gate * value
        trace.append((state, gate, value, product))
        state = state + dense(product, f"back{block}")

    def backward(slope: Floats) -> Weights:
        slopes: Weights = {}

        def learn(source: Floats, name: str, own: Floats) -> None:
            slopes[name], slopes[f"{name}_bias"] = (
                source.T @ own,
                np.ones(len(own), own.dtype) @ own,
            )

        def through(source: Floats, name: str, own: Floats) -> Floats:
            learn(source, name, own)
            return np.asarray(own @ weights[name].T)

        slope = through(state, "exit", slope)
        for block, (before, gate, value, product) in reversed(list(enumerate(trace))):
            inner = through(product, f"back{block}", slope)
            slope += through(before, f"value{block}", inner * gate)
            inner *= value
            inner *= gate > 0
            slope += through(before, f"gate{block}", inner)
        learn(rows, "entry", slope)
        return slopes

    return dense(state, "exit"), backward


@dataclass
class Adam:
    """Adam with decoupled weight decay (Loshchilov and Hutter, 2019). It moves `weights`."""

    weights: Weights
    decay: float = 0
    steps: int = 0
    usual_size: float = np.inf
    firsts: Weights = field(default_factory=dict)
    seconds: Weights = field(default_factory=dict)

    def step(self, slopes: Weights, rate: float) -> None:
        self.steps += 1
        # One flood can make a batch's gradient many times the usual one.
        size = float(np.sqrt(sum(np.vdot(own, own) for own in slopes.values()))) + 1e-12
        kept = min(size, 2 * self.usual_size)
        self.usual_size = kept if self.steps == 1 else 0.98 * self.usual_size + 0.02 * kept
        pace = rate * (1 - 0.99**self.steps) ** 0.5 / (1 - 0.9**self.steps)
        for name, slope in slopes.items():
            slope = slope * (kept / size) + 1e-12
            first = self.firsts[name] = 0.9 * self.firsts.get(name, 0) + 0.1 * slope
            second = self.seconds[name] = 0.99 * self.seconds.get(name, 0) + 0.01 * slope * slope
            if slope.ndim == 2:
                self.weights[name] *= 1 - rate * self.decay
            self.weights[name] -= pace * first / (np.sqrt(second) + 1e-8)
