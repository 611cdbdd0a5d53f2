"""What the network's outputs mean, and the loss that it is trained on."""

from dataclasses import dataclass, fields

import numpy as np

from inflowd_models.maths.arrays import LEVELS, MEDIAN, Floats, Integers
from inflowd_models.methods.pretrained.statistics import KNOTS

OUTPUTS = len(KNOTS) * len(LEVELS)
# An output of zero is damped anomaly, with the band of a normal error of mean size 1.
_START = np.array([-1.9, -1.45, -0.75, 0, 0.75, 1.5, 2.05], np.float32)[:, None]
_LEVELS = LEVELS.astype(np.float32)[:, None]
# The median's output moves the whole band, and each other one moves its own quantile.
_MIXING = (0.5 * np.eye(len(LEVELS))).astype(np.float32)
_MIXING[:, MEDIAN] = 1
# Each knot counts by the leads that it stands for, and those past the usual horizon far less.
_IMPORTANCE = np.gradient(KNOTS.clip(max=44)) ** 0.7 + 0.6 * (KNOTS > 50)
HIGHEST = 7


@dataclass(frozen=True)
class Lessons:
    """Examples. All but `inputs` are shaped (row, knot), with flows over the river's mean.

    `weights` is 0 where there is no target.
    """

    inputs: Floats
    base: Floats
    scale: Floats
    targets: Floats
    weights: Floats

    def __len__(self) -> int:
        return len(self.inputs)

    def __getitem__(self, rows: Integers | slice) -> "Lessons":
        return Lessons(*(own[rows].astype(np.float32, copy=False) for own in vars(self).values()))


def joined(parts: list[Lessons]) -> Lessons:
    return Lessons(
        *(np.concatenate([getattr(p, own.name) for p in parts]) for own in fields(Lessons))
    )


def standard_quantiles(outputs: Floats) -> Floats:
    """The departures from damped anomaly in units of its error, shaped (row, level, knot)."""
    return np.asarray(_MIXING @ outputs.reshape(len(outputs), len(LEVELS), len(KNOTS)) + _START)


def _flows(outputs: Floats, lessons: Lessons) -> Floats:
    logs = lessons.base[:, None] + lessons.scale[:, None] * standard_quantiles(outputs)
    return np.asarray(np.exp(np.minimum(logs, HIGHEST)))


def losses(outputs: Floats, lessons: Lessons) -> Floats:
    """Weighted pinball loss in flow, shaped (row, knot)."""
    errors = lessons.targets[:, None] - _flows(outputs, lessons)
    return np.asarray((errors * (_LEVELS - (errors < 0))).mean(axis=1) * lessons.weights)


def loss_slope(outputs: Floats, lessons: Lessons) -> Floats:
    """Of the mean of `losses` over the rows, with the knots weighed by their importance."""
    flows = _flows(outputs, lessons)
    weights = lessons.weights * lessons.scale * (_IMPORTANCE / len(outputs)).astype(np.float32)
    slope = ((flows > lessons.targets[:, None]) - _LEVELS) * flows * weights[:, None]
    return np.asarray(_MIXING.T @ slope).reshape(outputs.shape)
