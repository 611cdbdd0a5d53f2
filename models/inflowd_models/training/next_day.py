"""Training of the next-day networks: one member for each fold, averaged."""

from collections.abc import Iterator
from dataclasses import asdict

import numpy as np

from inflowd_models.maths.arima import Arima
from inflowd_models.maths.arrays import YEAR, Floats, Integers
from inflowd_models.methods import next_day
from inflowd_models.methods.examples import FOLDS, Examples
from inflowd_models.methods.model import CannotFit, Fit, Fitted, plain
from inflowd_models.methods.next_day import RAINFALL, RESIDUAL_DAYS, Recipe
from inflowd_models.record.variables import DISCHARGE
from inflowd_models.training.box_jenkins import autocorrelations, choose_arima, significant_lags
from inflowd_models.training.optimisers import (
    levenberg_marquardt,
    scaled_conjugate_gradient,
    stop_early,
)
from inflowd_models.training.perceptron import Perceptron

# The paper keeps the best of 30 starts. In service about as many are shared among the folds.
STARTS_PER_FOLD = 8
VALIDATION_SHARE = 0.2
RESIDUAL_ORDERS = ((1, 0, 0), (2, 0, 0), (1, 0, 1), (5, 0, 1))
MOST_ROWS = 6000


def recipe_for(name: str, flow: Floats) -> Recipe:
    lags = 2 if name == "idnn" else significant_lags(flow)
    return Recipe(name, lags, plain(autocorrelations(flow, lags)))


def network_for(name: str, inputs: int) -> Perceptron:
    if name == "idnn":
        return Perceptron((inputs, 4, 1), "tanh")
    units = 5 if name == "lagged_seasons" else 4
    return Perceptron((inputs, units, units, 1))


def starts(
    name: str, rows: Floats, targets: Floats, count: int, random: np.random.Generator
) -> Iterator[tuple[float, Floats]]:
    """Each start's loss and weights, stopped early on a fifth of the rows, taken in whole runs."""
    network = network_for(name, rows.shape[1])
    checked = np.arange(len(rows)) // 30 % round(1 / VALIDATION_SHARE) == 0
    x, y = np.asfortranarray(rows[~checked]), targets[~checked, None]
    checked_x, checked_y = np.asfortranarray(rows[checked]), targets[checked, None]

    def validation_loss(weights: Floats) -> float:
        return float(np.square(network.outputs(weights, checked_x) - checked_y).mean())

    for _ in range(count):
        start = network.starting_weights(random)
        if name == "idnn":
            epochs = scaled_conjugate_gradient(lambda w: network.loss_and_gradient(w, x, y), start)
            yield stop_early(start, epochs, validation_loss, patience=60, most_epochs=1000)
        else:
            epochs = levenberg_marquardt(
                lambda w: (network.outputs(w, x) - y)[:, 0], lambda w: network.jacobian(w, x), start
            )
            yield stop_early(start, epochs, validation_loss, patience=8, most_epochs=100)


def correction(residuals: Floats, days: Integers, arima: Arima) -> Floats:
    """The ARIMA's forecast of each residual from those of the days before it."""
    padded = np.r_[np.full(RESIDUAL_DAYS, np.nan), by_day(residuals, days)]
    return arima.forecast(padded[(days - days[0])[:, None] + np.arange(RESIDUAL_DAYS)], 1)[:, 0]


def by_day(values: Floats, days: Integers) -> Floats:
    series = np.full(days[-1] - days[0] + 1, np.nan)
    series[days - days[0]] = values
    return series


def _train_on_folds(
    name: str, rows: Floats, targets: Floats, examples: Examples
) -> tuple[list[Floats], Floats]:
    """The members, and each example's output from the member that never saw its year."""
    network, random = network_for(name, rows.shape[1]), np.random.default_rng(examples.seed)
    usable = np.isfinite(rows).all(axis=1) & np.isfinite(targets)
    members, outputs = [], np.full(len(rows), np.nan)
    for fold in range(FOLDS):
        own = np.flatnonzero(usable & examples.training_rows(fold, 1))[-MOST_ROWS:]
        if len(own) < YEAR:
            raise CannotFit("its inputs are complete in too few years to validate it")
        tried = starts(name, rows[own], targets[own], STARTS_PER_FOLD, random)
        members.append(min(tried, key=lambda start: start[0])[1])
        held_out = examples.fold == fold
        outputs[held_out] = network.outputs(members[-1], rows[held_out])[:, 0]
    return members, outputs


def fit_next_day(name: str, examples: Examples) -> Fit:
    if name == "idnn" and not examples.is_long(RAINFALL):
        raise CannotFit("it needs two years of rainfall beside the discharge")
    inputs, offset = examples.inputs, examples.offset
    recipe = recipe_for(name, np.log(examples.flow + offset))
    parameters: next_day.Parameters = {"recipe": asdict(recipe), "offset": offset}
    columns = next_day.columns_of(inputs, parameters)
    observed = np.log((examples.targets(np.array([1]))[:, 0] + offset) / (inputs.latest + offset))
    complete = np.isfinite(columns).all(axis=1) & np.isfinite(observed)
    if complete.sum() < YEAR:
        raise CannotFit("too few days have its inputs and the next day's discharge")
    parameters |= {
        "centre": plain(columns[complete].mean(axis=0)),
        "spread": plain(columns[complete].std(axis=0) + 1e-6),
        "usual_change": float(observed[complete].std()) + 1e-6,
    }
    rows = (columns - parameters["centre"]) / parameters["spread"]
    members, outputs = _train_on_folds(name, rows, observed / parameters["usual_change"], examples)
    change = outputs * parameters["usual_change"]
    network = network_for(name, rows.shape[1])
    parameters["weight_count"] = network.connections
    if name == "lagged_arima":
        residuals = observed - change
        arima = choose_arima(by_day(residuals, examples.days)[-MOST_ROWS:], RESIDUAL_ORDERS)
        parameters["arima"] = asdict(arima)
        parameters["weight_count"] += len(arima.ar) + len(arima.ma)
        change = change + correction(residuals, examples.days, arima)
    parameters |= next_day.band_for(inputs, parameters, change, observed - change)

    needs = dict.fromkeys([DISCHARGE, RAINFALL] if name == "idnn" else [DISCHARGE], recipe.days)
    fitted = Fitted(name, parameters, 1, needs, network.to_tflite(members, rows[complete]))
    return Fit(fitted, next_day.quantiles_of(inputs, parameters, change))
