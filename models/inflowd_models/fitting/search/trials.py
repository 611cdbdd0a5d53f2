"""Doing one task of a search. This is what runs on a worker."""

import ctypes
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from inflowd_models.fitting.fitters import fit_cnn_anomaly
from inflowd_models.fitting.search.grids import REPEATS, Settings, Task, split_in_time
from inflowd_models.maths.arrays import Floats, Integers, mean_of_known
from inflowd_models.maths.scores import pinball
from inflowd_models.methods.anomaly import views_of
from inflowd_models.methods.cnn_anomaly import Design
from inflowd_models.methods.examples import FOLDS, Examples
from inflowd_models.methods.paper_networks import Problem, Shape, problem_for
from inflowd_models.record.inputs import Rules
from inflowd_models.record.record import Record

STACK_WIDTH = 3


@dataclass(frozen=True)
class Trial:
    """One run of one of the paper's networks, or one fold of `cnn_anomaly`. Low scores are good."""

    model: str
    settings: Settings
    repeat: int
    size: int
    score: float
    epochs: int | None


def run_task(task: Task, record: Record, rules: Rules, seed: int) -> list[Trial]:
    _return_freed_memory()
    examples = Examples(record, rules, seed)
    if isinstance(task.points[0], Design):
        return _try_design(task.model, task.points[0], examples)
    shapes = [point for point in task.points if isinstance(point, Shape)]
    return _try_shapes(task.model, shapes, examples)


def _return_freed_memory() -> None:
    """glibc keeps what the compiler frees, about 30 MB a task, unless it is asked for it."""
    views_of.cache_clear()
    with suppress(AttributeError, OSError, TypeError):
        ctypes.CDLL(None).malloc_trim(0)


def validation_mape(problem: Problem, examples: Examples, rows: Integers, outputs: Floats) -> float:
    """Over every lead. A flow under 1% of the mean counts as that much, as a river may run dry."""
    observed, forecast = (
        problem.flows(own[:, : examples.rules.horizon]) for own in (problem.targets[rows], outputs)
    )
    errors = np.abs(forecast.clip(0) - observed) / np.maximum(observed, examples.offset)
    return 100 * float(mean_of_known(errors))


def _try_shapes(model: str, shapes: list[Shape], examples: Examples) -> list[Trial]:
    from inflowd_models.training.stacked import Run, train_stacked

    problem = problem_for(model, examples)
    training, validation = split_in_time(problem, examples)
    _, window, series = problem.inputs.shape
    # Each run has a seed of its own, so that a point's five runs are independent of its rivals'.
    runs = [
        Run(shape, [examples.seed, *vars(shape).values(), repeat], training, validation)
        for shape in shapes
        for repeat in range(REPEATS)
    ]
    results = train_stacked(problem.inputs, problem.targets, runs, width=STACK_WIDTH)
    return [
        Trial(
            model,
            vars(run.shape),
            number % REPEATS,
            run.shape.size(window, series, examples.reach),
            validation_mape(problem, examples, validation, trained.outputs),
            trained.epochs,
        )
        for number, (run, trained) in enumerate(zip(runs, results, strict=True))
    ]


def _try_design(model: str, design: Design, examples: Examples) -> list[Trial]:
    held_out = fit_cnn_anomaly(examples, design).held_out
    observed = examples.targets(np.arange(1, examples.rules.horizon + 1))
    folds = [examples.fold == fold for fold in range(FOLDS)]
    return [
        Trial(model, vars(design), fold, design.hidden, pinball(observed[own], held_out[own]), None)
        for fold, own in enumerate(folds)
    ]
