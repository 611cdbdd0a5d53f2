"""Training of the paper's networks for service: one member for each fold, averaged."""

import os
from typing import Any

import numpy as np

from inflowd_models.maths.arrays import Floats
from inflowd_models.methods.examples import FOLDS, Examples
from inflowd_models.methods.model import CannotFit, Fit, Fitted
from inflowd_models.methods.paper_baselines import with_band
from inflowd_models.methods.paper_networks import CHOSEN_IN_THE_PAPER, Problem, Shape, problem_for
from inflowd_models.training.backend import keras
from inflowd_models.training.convert import to_tflite
from inflowd_models.training.stacked import BATCH, Run, train_stacked


def keras_network(shape: Shape, window: int, series: int, outputs: int) -> Any:
    layers = [keras.Input((window, series))]
    if shape.filters:
        layers += [
            keras.layers.Conv1D(shape.filters, shape.kernel, activation="relu", name="convolution"),
            keras.layers.MaxPooling1D(shape.pool),
        ]
    activation = "relu" if shape.filters else "sigmoid"
    layers += [
        keras.layers.Flatten(),
        keras.layers.Dense(shape.hidden, activation=activation, name="hidden"),
        keras.layers.Dense(outputs, name="output"),
    ]
    return keras.Sequential(layers)


def with_weights(network: Any, weights: dict[str, Floats]) -> Any:
    for layer in network.layers:
        if layer.name in weights:
            kernel = weights[layer.name].reshape(layer.kernel.shape)
            layer.set_weights([kernel, weights[f"{layer.name}_bias"]])
    return network


def fold_runs(shape: Shape, problem: Problem, examples: Examples) -> list[Run]:
    usable = problem.usable
    runs = []
    for fold in range(FOLDS):
        training = np.flatnonzero(usable & examples.training_rows(fold, examples.reach))
        validation = np.flatnonzero(usable & (examples.fold == fold))
        if len(training) >= 4 * BATCH and len(validation) >= BATCH:
            runs.append(Run(shape, examples.seed * FOLDS + fold, training, validation))
    if len(runs) < 2:
        raise CannotFit("its inputs are complete in too few years to validate it")
    return runs


def train_on_folds(shape: Shape, problem: Problem, examples: Examples) -> tuple[bytes, Floats]:
    """The averaged network as TFLite, and each example's output from the member that lacked it."""
    runs = fold_runs(shape, problem, examples)
    # Four runs stop too far apart to fill a wide stack, so each takes a core in turn.
    threads = min(len(runs), os.cpu_count() or 1)
    members = train_stacked(problem.inputs, problem.targets, runs, width=1, threads=threads)
    held_out = np.full(problem.targets.shape, np.nan)
    for run, member in zip(runs, members, strict=True):
        held_out[run.validation] = member.outputs

    def ensemble() -> Any:
        _, window, series = problem.inputs.shape
        source = keras.Input((window, series))
        outputs = [
            with_weights(keras_network(shape, window, series, examples.reach), own.weights)(source)
            for own in members
        ]
        return keras.Model(source, keras.layers.Average()(outputs))

    return to_tflite(ensemble, problem.inputs[runs[0].validation]), held_out


def fit_paper_network(name: str, examples: Examples, shape: Shape | None = None) -> Fit:
    shape = shape or CHOSEN_IN_THE_PAPER[name]
    problem = problem_for(name, examples)
    network, outputs = train_on_folds(shape, problem, examples)
    band, held_out = with_band(examples, problem.flows(outputs))
    window = problem.inputs.shape[1]
    parameters = {
        "series": problem.series,
        "ranges": problem.ranges,
        "window": window,
        "shape": vars(shape),
        **band,
    }
    needs = dict.fromkeys(problem.series, int(window))
    return Fit(Fitted(name, parameters, examples.reach, needs, network), held_out)
