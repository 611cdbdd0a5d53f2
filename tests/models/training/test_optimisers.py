"""Each optimiser and estimator, on a problem whose answer is known."""

from itertools import islice

import numpy as np
import pytest

from inflowd_models.methods.runtime import run_network
from inflowd_models.training.box_jenkins import choose_arima, fit_arima, significant_lags
from inflowd_models.training.optimisers import (
    levenberg_marquardt,
    momentum_descent,
    scaled_conjugate_gradient,
    stop_early,
)
from inflowd_models.training.perceptron import Perceptron

RANDOM = np.random.default_rng(0)
DESIGN, MEASURED = RANDOM.normal(size=(40, 6)) * np.geomspace(1, 5, 6), RANDOM.normal(size=40)
LEAST_SQUARES = np.linalg.lstsq(DESIGN, MEASURED, rcond=None)[0]
NETWORKS = [
    Perceptron((3, 4, 4, 1)),
    Perceptron((4, 4, 1), "tanh"),
    Perceptron((5, 6, 3, 1), output="sigmoid"),
]


def last_of(epochs, count):
    return list(islice(epochs, count))[-1]


def rosenbrock_errors(point):
    return np.array([10 * (point[1] - point[0] ** 2), 1 - point[0]])


def rosenbrock_jacobian(point):
    return np.array([[-20 * point[0], -1], [10, 0]])


def test_levenberg_marquardt_finds_the_floor_of_rosenbrocks_valley():
    epochs = levenberg_marquardt(rosenbrock_errors, rosenbrock_jacobian, np.array([-1.2, 1]))
    assert last_of(epochs, 40) == pytest.approx([1, 1], abs=1e-8)


def test_levenberg_marquardt_ends_by_itself_at_the_least_squares_solution():
    epochs = levenberg_marquardt(lambda w: DESIGN @ w - MEASURED, lambda w: DESIGN.T, np.zeros(6))
    assert list(epochs)[-1] == pytest.approx(LEAST_SQUARES, abs=1e-8)


def test_scaled_conjugate_gradient_finds_the_floor_of_rosenbrocks_valley():
    def loss_and_gradient(point):
        errors = rosenbrock_errors(point)
        return errors @ errors / 2, rosenbrock_jacobian(point) @ errors

    epochs = scaled_conjugate_gradient(loss_and_gradient, np.array([-1.2, 1]))
    assert last_of(epochs, 200) == pytest.approx([1, 1], abs=1e-6)


def test_scaled_conjugate_gradient_solves_a_quadratic_in_as_many_steps_as_it_has_weights():
    def loss_and_gradient(weights):
        errors = DESIGN @ weights - MEASURED
        return errors @ errors / 2, DESIGN.T @ errors

    epochs = scaled_conjugate_gradient(loss_and_gradient, np.zeros(6))
    assert last_of(epochs, 6) == pytest.approx(LEAST_SQUARES, abs=1e-4)


def test_momentum_takes_the_steps_of_the_papers_equation_and_reaches_the_minimum():
    def descend():
        return momentum_descent(lambda w, rows: w - 2, np.zeros(1), lambda: [np.arange(1)], 0.5)

    assert np.ravel(list(islice(descend(), 3))) == pytest.approx([1, 2.4, 3.46])
    assert last_of(descend(), 400) == pytest.approx([2])


def test_early_stopping_keeps_the_best_epoch_and_looks_no_further_than_its_patience():
    losses = iter(np.array([[4.0], [2], [3], [3], [0]]))
    assert stop_early(np.array([5.0]), losses, np.sum, patience=2, most_epochs=99)[0] == 2
    assert next(losses) == 0


@pytest.mark.parametrize("network", NETWORKS)
def test_back_propagation_agrees_with_finite_differences(network):
    random = np.random.default_rng(1)
    weights, rows = network.starting_weights(random), random.normal(size=(9, network.sizes[0]))
    targets = np.r_[random.normal(size=(8, 1)), [[np.nan]]]
    nudges = 1e-6 * np.eye(len(weights))
    slopes = [
        (network.outputs(weights + nudge, rows) - network.outputs(weights - nudge, rows)) / 2e-6
        for nudge in nudges
    ]
    jacobian = np.squeeze(slopes)
    errors = np.nan_to_num(network.outputs(weights, rows) - targets)[:, 0]
    assert network.jacobian(weights, rows) == pytest.approx(jacobian, abs=1e-7)
    gradient = network.loss_and_gradient(weights, rows, targets)[1]
    assert gradient == pytest.approx(jacobian @ errors / 9, abs=1e-7)


def test_the_tflite_network_gives_the_mean_of_its_numpy_members():
    network, random = NETWORKS[0], np.random.default_rng(2)
    members, rows = [network.starting_weights(random) for _ in range(3)], random.normal(size=(9, 3))
    expected = np.mean([network.outputs(own, rows) for own in members], axis=0)
    assert run_network(network.to_tflite(members, rows), rows) == pytest.approx(expected, abs=1e-5)


def autoregression(coefficients, count=3000):
    series = np.random.default_rng(3).normal(size=count)
    for time in range(len(coefficients), count):
        series[time] += series[time - len(coefficients) : time][::-1] @ coefficients
    return series


def test_the_partial_autocorrelation_finds_three_lags_in_a_third_order_process_with_gaps():
    series = autoregression([0.5, -0.3, 0.4])
    series[100:140] = np.nan
    assert significant_lags(series) == 3


def test_bic_finds_the_order_and_coefficients_of_a_known_process():
    series = autoregression([0.5, 0.3], 1500)
    arima = choose_arima(series, [(1, 0, 0), (2, 0, 0), (5, 0, 0)])
    assert arima.order == [2, 0, 0]
    assert arima.ar == pytest.approx([0.5, 0.3], abs=0.05)
    assert arima.ljung_box_p > 0.05 > fit_arima(series, (1, 0, 0)).ljung_box_p


@pytest.mark.parametrize("order", [(2, 0, 0), (1, 0, 1), (1, 1, 1)])
def test_the_numpy_arima_forecasts_what_statsmodels_does(order):
    from statsmodels.tsa.arima.model import ARIMA

    series = autoregression([0.6, 0.3], 400) + np.random.default_rng(4).normal(size=400)
    expected = ARIMA(series, order=order, trend="n").fit().forecast(12)
    assert fit_arima(series, order).forecast(series[None], 12)[0] == pytest.approx(
        expected, abs=5e-3
    )
