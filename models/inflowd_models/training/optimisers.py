"""The optimisers that the papers name. Each yields its weights after every epoch.

They are written out because early stopping has to see each epoch, and because SciPy has no
scaled conjugate gradient.
"""

from collections.abc import Callable, Iterator
from itertools import islice

import numpy as np

from inflowd_models.maths.arrays import Floats, Integers

# Past this much damping a step changes nothing, so the minimum has been reached.
MOST_DAMPING = 1e10


def levenberg_marquardt(
    errors_at: Callable[[Floats], Floats], jacobian_at: Callable[[Floats], Floats], weights: Floats
) -> Iterator[Floats]:
    """Δw = −(ZᵀZ + λI)⁻¹Zᵀe, with λ divided by ten after a success and multiplied after a failure.

    `jacobian_at` gives Zᵀ, shaped (weight, error).
    """
    errors, damping = errors_at(weights), 1.0
    while True:
        jacobian = jacobian_at(weights)
        curvature, slope = jacobian @ jacobian.T, jacobian @ errors
        while True:
            trial = weights - np.linalg.solve(curvature + damping * np.eye(len(weights)), slope)
            trial_errors = errors_at(trial)
            if trial_errors @ trial_errors < errors @ errors:
                break
            damping *= 10
            if damping > MOST_DAMPING:
                return
        weights, errors, damping = trial, trial_errors, max(damping / 10, 1e-7)
        yield weights


def scaled_conjugate_gradient(
    loss_and_gradient: Callable[[Floats], tuple[float, Floats]], weights: Floats
) -> Iterator[Floats]:
    """Møller (1993): conjugate directions, with a damped estimate of curvature for the step."""
    loss, gradient = loss_and_gradient(weights)
    direction, damping, steps = -gradient, 1e-6, 0
    while (length := float(direction @ direction)) > 1e-24:
        probe = 1e-5 / np.sqrt(length)
        bend = direction @ (loss_and_gradient(weights + probe * direction)[1] - gradient) / probe
        descent = -direction @ gradient
        while True:
            if bend + damping * length <= 0:
                damping = -2 * bend / length
            curvature = bend + damping * length
            trial = weights + descent / curvature * direction
            trial_loss, trial_gradient = loss_and_gradient(trial)
            # The fall in the loss, as a share of the fall that a parabola promised.
            agreement = 2 * curvature * (loss - trial_loss) / (descent**2 + 1e-300)
            if agreement >= 0.75:
                damping = max(damping / 4, 1e-15)
            elif agreement < 0.25:
                damping += curvature * (1 - agreement) / length
            if agreement > 0:
                break
            if not (np.isfinite(agreement) and damping < MOST_DAMPING):
                return
        steps += 1
        turn = trial_gradient @ (trial_gradient - gradient) / descent
        direction = (turn if steps % len(weights) else 0) * direction - trial_gradient
        weights, loss, gradient = trial, trial_loss, trial_gradient
        yield weights


def momentum_descent(
    gradient_at: Callable[[Floats, Integers], Floats],
    weights: Floats,
    batches: Callable[[], list[Integers]],
    rate: float,
    momentum: float = 0.9,
) -> Iterator[Floats]:
    """Back-propagation with momentum: Δw ← momentum · Δw − rate · gradient, batch by batch."""
    step = np.zeros_like(weights)
    while True:
        for rows in batches():
            step = momentum * step - rate * gradient_at(weights, rows)
            weights = weights + step
        yield weights


def stop_early(
    start: Floats,
    epochs: Iterator[Floats],
    validation_loss: Callable[[Floats], float],
    patience: int,
    most_epochs: int,
) -> tuple[float, Floats]:
    """The lowest validation loss and its weights, once `patience` epochs have not bettered it."""
    lowest, best, best_epoch = validation_loss(start), start, 0
    for epoch, weights in enumerate(islice(epochs, most_epochs), 1):
        if (loss := validation_loss(weights)) < lowest:
            lowest, best, best_epoch = loss, weights, epoch
        elif epoch - best_epoch >= patience:
            break
    return lowest, best
