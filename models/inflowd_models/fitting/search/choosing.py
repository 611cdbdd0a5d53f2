"""The choice among a model's trials: the smallest within one standard error of the best."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from inflowd_models.fitting.search.grids import ANOMALY, Settings
from inflowd_models.fitting.search.trials import Trial


@dataclass(frozen=True)
class Choice:
    """`score` is the chosen point's mean; `best` and `standard_error` are the best point's."""

    model: str
    settings: Settings
    size: int
    score: float
    best: float
    standard_error: float
    trials: int


def choose(trials: Iterable[Trial]) -> Choice | None:
    """Among the trials of one model. A point with a run that diverged is out."""
    points: dict[str, list[Trial]] = {}
    for trial in sorted(trials, key=lambda own: (sorted(own.settings.items()), own.repeat)):
        points.setdefault(repr(sorted(trial.settings.items())), []).append(trial)
    sound = [own for own in points.values() if np.isfinite([run.score for run in own]).all()]
    if not sound:
        return None
    scores = np.array([[trial.score for trial in own] for own in sound])
    means = scores.mean(axis=1)
    if sound[0][0].model == ANOMALY:
        # Its repeats are folds, and a wet fold is hard for every point alike.
        scores = scores - scores.mean(axis=0)
    error = float(scores[means.argmin()].std(ddof=1) / np.sqrt(scores.shape[1]))
    near = np.flatnonzero(means <= means.min() + error)
    index = min(near, key=lambda own: (sound[own][0].size, means[own]))
    chosen, count = sound[index][0], sum(map(len, points.values()))
    return Choice(
        chosen.model,
        chosen.settings,
        chosen.size,
        float(means[index]),
        float(means.min()),
        error,
        count,
    )
