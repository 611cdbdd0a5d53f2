"""What a full search tries, split into tasks that any worker can do."""

from collections.abc import Collection, Hashable, Mapping
from dataclasses import dataclass, replace
from functools import partial
from itertools import product

import numpy as np

from inflowd_models.fitting.fitters import fit_cnn_anomaly, fit_paper_network
from inflowd_models.maths.arrays import YEAR, Integers
from inflowd_models.methods.cnn_anomaly import Design
from inflowd_models.methods.examples import Examples
from inflowd_models.methods.model import CannotFit, Fitter, check_installed
from inflowd_models.methods.paper_networks import Problem, Shape, problem_for
from inflowd_models.methods.registry import METHODS

ANOMALY = "cnn_anomaly"
REPEATS = 5
# The paper trains on 45% of its record and validates on 25%. A search needs no test period.
TRAINING_SHARE = 45 / 70

Point = Shape | Design
Settings = dict[str, float]

_CONVOLUTIONS = [
    Shape(hidden, filters, kernel, pool)
    for filters, kernel, pool, hidden in product((6, 8, 12), (2, 4, 8), (1, 2, 4), (10, 30, 50))
]
_USUAL = Design()
GRIDS: dict[str, list[Point]] = {
    ANOMALY: [
        _USUAL,
        replace(_USUAL, hidden=_USUAL.hidden // 2),
        replace(_USUAL, noise=_USUAL.noise / 2),
        replace(_USUAL, noise=_USUAL.noise * 2),
    ],
    "cnn_q": [*_CONVOLUTIONS],
    "cnn_qt": [*_CONVOLUTIONS],
    "mlp": [Shape(hidden) for hidden in range(10, 91, 5)],
}


@dataclass(frozen=True)
class Task:
    """Points that share a compiled function. A task is done, and stored, whole or not at all."""

    model: str
    points: tuple[Point, ...]

    @property
    def cost(self) -> float:
        """Roughly in proportion to its time, for ordering tasks and telling the time left."""
        return sum(
            2 + point.filters * point.hidden / point.pool / 100 if isinstance(point, Shape) else 25
            for point in self.points
        )


def _task_of(point: Point) -> Hashable:
    """Fewer tasks mean less compiling, but more work spent on the padding of small networks."""
    if isinstance(point, Design):
        return point
    if point.filters:
        return point.pool, point.hidden, point.filters > 8
    return point.hidden > 50


def split_in_time(problem: Problem, examples: Examples) -> tuple[Integers, Integers]:
    """The rows to train on and to validate on. They share no target."""
    rows = np.flatnonzero(problem.usable)
    training, validation = np.split(rows, [int(TRAINING_SHARE * len(rows))])
    if len(training) < YEAR:
        raise CannotFit("its inputs are complete on too few days for a search")
    is_clear = examples.days[training] + examples.reach <= examples.days[validation[0]]
    return training[is_clear], validation


def plan(examples: Examples, names: Collection[str]) -> list[Task]:
    """The tasks for those of the models that the record supports, longest first."""
    tasks = []
    for model, grid in GRIDS.items():
        if model not in names or len(examples) < METHODS[model].fewest_days:
            continue
        try:
            check_installed(is_network=True, uses_statsmodels=False)
            if model != ANOMALY:
                split_in_time(problem_for(model, examples), examples)
        except CannotFit:
            continue
        groups: dict[Hashable, list[Point]] = {}
        for point in grid:
            groups.setdefault(_task_of(point), []).append(point)
        tasks += [Task(model, tuple(points)) for points in groups.values()]
    return sorted(tasks, key=lambda task: -task.cost)


def fitters_for(chosen: Mapping[str, Settings]) -> dict[str, Fitter]:
    """For `fit_bundle`. A setting that this release no longer has is left out."""
    fitters: dict[str, Fitter] = {}
    for model, settings in chosen.items():
        usual = GRIDS[model][0]
        known = {key: settings[key] for key in vars(usual).keys() & settings.keys()}
        point = replace(usual, **known)  # type: ignore[arg-type]
        fitters[model] = (
            partial(fit_cnn_anomaly, design=point)
            if isinstance(point, Design)
            else partial(fit_paper_network, model, shape=point)
        )
    return fitters
