"""Training one member of the ensemble."""

import numpy as np

from inflowd_models.maths.arrays import Floats
from inflowd_models.maths.network import Adam, Weights, forward, starting_weights
from inflowd_models.methods.pretrained.outputs import OUTPUTS, Lessons, loss_slope

WIDTH, BLOCKS = 96, 2
BATCH = 2048
RATE, DECAY = 6e-3, 0.7
# In each input's own spread: the noise on all of them, and the more on those that change slowly.
NOISE, SLOW_NOISE = 0.2, 0.6


def input_noise(lessons: Lessons, random: np.random.Generator) -> Floats:
    """Slow inputs tell one year from another, and the network would learn them by heart."""
    rows = random.integers(max(len(lessons) - 12, 1), size=20_000)
    now, later = lessons[rows].inputs, lessons[(rows + 12) % len(lessons)].inputs
    both = (now != 0) & (later != 0)
    count = both.sum(axis=0) + 1
    now, later = ((own - (now * both).sum(axis=0) / count) * both for own in (now, later))
    variance = (now**2).sum(axis=0) / count + 1e-9
    slowness = ((now * later).sum(axis=0) / count / variance).clip(0, 1) ** 2
    return np.asarray(np.sqrt(variance) * (NOISE + SLOW_NOISE * slowness), np.float32)


def _orthogonal(matrix: Floats) -> Floats:
    """Roughly the nearest orthogonal matrix, by the iteration of Muon (Jordan et al., 2024)."""
    is_tall = matrix.shape[0] > matrix.shape[1]
    wide = (matrix.T if is_tall else matrix) / (np.linalg.norm(matrix) + 1e-12)
    for _ in range(5):
        square = wide @ wide.T
        wide = 3.4445 * wide + (2.0315 * square @ square - 4.775 * square) @ wide
    return np.asarray(wide.T if is_tall else wide)


def train_member(lessons: Lessons, shown: int, seed: int) -> Weights:
    """On `shown` examples in all. The inner layers take Muon's steps, and the rest Adam's."""
    random, inputs = np.random.default_rng(seed), lessons.inputs.shape[1]
    weights = starting_weights(inputs, WIDTH, WIDTH, BLOCKS, OUTPUTS, random)
    adam = Adam(weights, DECAY)
    momentum = {name: 0 * own for name, own in weights.items() if own.ndim == 2 and name != "exit"}
    noise = random.standard_normal((20 * BATCH, inputs), np.float32) * input_noise(lessons, random)
    steps = max(shown // BATCH, 1)
    passes = [random.permutation(len(lessons)) for _ in range(steps * BATCH // len(lessons) + 1)]
    for step, rows in enumerate(np.concatenate(passes)[: steps * BATCH].reshape(steps, BATCH)):
        batch, start = lessons[rows], random.integers(19 * BATCH)
        # An absent series stays exactly zero.
        noisy = batch.inputs + noise[start : start + BATCH] * (batch.inputs != 0)
        outputs, backward = forward(weights, noisy)
        slopes = backward(loss_slope(outputs, batch))
        rate = RATE * min((step + 1) / (0.03 * steps), 1, (steps - step) / (0.7 * steps))
        for name in momentum:
            slope = slopes.pop(name)
            momentum[name] = 0.9 * momentum[name] + slope
            move = 0.2 * max(slope.shape) ** 0.5 * _orthogonal(slope + 0.9 * momentum[name])
            weights[name] -= rate * (move + DECAY * weights[name])
        adam.step(slopes, rate)
    return weights
