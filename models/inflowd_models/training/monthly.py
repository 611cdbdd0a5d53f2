"""Training of the monthly paper's two models, on a series of standard scores with NaN for gaps."""

from collections.abc import Iterator
from dataclasses import asdict
from itertools import product
from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from inflowd_models.maths.arrays import Floats, mean_of_known
from inflowd_models.methods.model import CannotFit
from inflowd_models.outlook.methods import (
    LEADS,
    NETWORK_SPAN,
    STEPS,
    Learned,
    network_inputs,
    network_scores,
)
from inflowd_models.training.box_jenkins import choose_arima
from inflowd_models.training.optimisers import momentum_descent, stop_early
from inflowd_models.training.perceptron import Perceptron

# The paper's candidates, and (2, 0, 1), which can hold both a quick and a slow memory.
ORDERS = ((1, 0, 0), (2, 0, 0), (1, 0, 1), (1, 1, 1), (5, 0, 0), (2, 0, 1))
HIDDEN_LAYERS = ((24, 24), (50, 24), (100, 50))
RATES = (0.5, 0.75)
BATCH = 32
PATIENCE, MOST_EPOCHS = 15, 150


def learn_arima(scores: Floats, chosen: dict[str, Any], seed: int) -> Learned:
    arima = choose_arima(scores, [chosen["arima"]["order"]] if chosen else ORDERS)
    return Learned(lambda past: arima.forecast(past, STEPS), {"arima": asdict(arima)})


def monthly_network(hidden: tuple[int, ...]) -> Perceptron:
    return Perceptron((LEADS, *hidden, LEADS), output="sigmoid")


def back_propagate(
    network: Perceptron,
    start: Floats,
    rows: Floats,
    targets: Floats,
    rate: float,
    random: np.random.Generator,
) -> Iterator[Floats]:
    return momentum_descent(
        lambda weights, batch: network.loss_and_gradient(weights, rows[batch], targets[batch])[1],
        start,
        lambda: np.array_split(random.permutation(len(rows)), -(-len(rows) // BATCH)),
        rate,
    )


def learn_network(scores: Floats, chosen: dict[str, Any], seed: int) -> Learned:
    """Each of the paper's topologies and rates is stopped early, and the best is kept."""
    spans = sliding_window_view(scores, 2 * LEADS)
    rows, targets = network_inputs(spans[:, :LEADS]), spans[:, LEADS:] / NETWORK_SPAN + 0.5
    usable = np.isfinite(rows).all(axis=1) & np.isfinite(targets).any(axis=1)
    rows, targets = rows[usable], targets[usable]
    if len(rows) < 48:
        raise CannotFit("too few months follow twelve with no long gap")
    # Every fifth run of two years. Shorter runs would share most of their targets with the rest.
    checked = np.arange(len(rows)) // 24 % 5 == 0

    def train(hidden: tuple[int, ...], rate: float) -> tuple[float, Floats]:
        network, random = monthly_network(hidden), np.random.default_rng(seed)
        start = network.starting_weights(random)
        epochs = back_propagate(network, start, rows[~checked], targets[~checked], rate, random)

        def loss(weights: Floats) -> float:
            errors = network.outputs(weights, rows[checked]) - targets[checked]
            return float(mean_of_known(np.square(errors)))

        return stop_early(start, epochs, loss, PATIENCE, MOST_EPOCHS)

    grid = [(tuple(chosen["hidden"]), chosen["rate"])] if chosen else product(HIDDEN_LAYERS, RATES)
    trained = {setting: train(*setting) for setting in grid}
    hidden, rate = min(trained, key=lambda setting: trained[setting][0])
    network, weights = monthly_network(hidden), trained[hidden, rate][1]
    return Learned(
        lambda past: network_scores(network.outputs(weights, network_inputs(past))),
        {"hidden": list(hidden), "rate": rate},
        lambda: network.to_tflite([weights], rows),
    )
