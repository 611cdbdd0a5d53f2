"""The blend: a weighted mean of other models' quantiles, with weights that change by lead."""

import numpy as np

from inflowd_models.forecast.guards import Output, steps_of
from inflowd_models.maths.arrays import LEVELS, YEAR, Floats, Integers, between_knots
from inflowd_models.maths.scores import pinball_losses
from inflowd_models.methods.model import Fitted
from inflowd_models.methods.registry import REFERENCES
from inflowd_models.record.inputs import Inputs

PARTS = 6
RESAMPLES = 12
SMALLEST_WEIGHT = 0.06
MOST_ROWS = 2500


def fit_weights(held_out: dict[str, Floats], observed: Floats, days: Integers) -> dict[str, Floats]:
    """Each member's weight by lead, from cross-validated quantiles on days that all of them have.

    Members are picked greedily, with replacement, on resampled years (Caruana et al., 2004), so
    a model that wins through one flood earns little.
    """
    names, horizon = list(held_out), observed.shape[1]
    knots = np.unique(np.geomspace(1, horizon, 6).round().astype(int))
    rows = np.arange(0, len(days), 1 + len(days) // MOST_ROWS)
    _, block = np.unique(days[rows] // (YEAR // 2), return_inverse=True)
    random = np.random.default_rng(0)
    counts = random.poisson(1, (RESAMPLES, block.max() + 1))[:, block] + 0.01
    at_knots = np.zeros((len(knots), len(names)))
    for knot, lead in enumerate(knots):
        candidates = np.stack([held_out[name][rows, lead - 1] for name in names])
        alone = np.nansum(pinball_losses(observed[rows, lead - 1], candidates), axis=1)
        # A weak model that seems to help in a mixture has mostly been lucky.
        is_barred = (alone > alone[names.index("damped_anomaly")]) & ~np.isin(names, REFERENCES)
        for count in counts:
            total = np.zeros(candidates.shape[1:])
            for part in range(1, PARTS + 1):
                losses = pinball_losses(observed[rows, lead - 1], (total + candidates) / part)
                best = np.where(is_barred, np.inf, np.nan_to_num(losses) @ count).argmin()
                total += candidates[best]
                at_knots[knot, best] += 1 / (PARTS * RESAMPLES)
    weights = between_knots(knots) @ at_knots
    weights *= weights.mean(axis=0) >= SMALLEST_WEIGHT
    weights /= weights.sum(axis=1, keepdims=True)
    return {name: column for name, column in zip(names, weights.T, strict=True) if column.any()}


def mix(
    fitted: Fitted, ranking: list[list[str]], outputs: dict[str, Output], inputs: Inputs
) -> Output:
    """A member that gave way leaves its weight to the best model that did not."""
    steps = steps_of(inputs)
    shares = {name: np.zeros(steps.shape) for name in outputs}
    unclaimed = np.zeros(steps.shape)
    lacking: list[list[str]] = [[] for _ in steps]
    for name, by_step in fitted.parameters["weights"].items():
        weight = np.array(by_step)[steps.clip(max=len(by_step)) - 1]
        usable = outputs[name].usable if name in outputs else np.zeros(steps.shape, bool)
        if name in outputs:
            shares[name] += weight * usable
        unclaimed += weight * ~usable
        for row in np.flatnonzero((weight * ~usable).any(axis=1)):
            why = outputs[name].objection[row] if name in outputs else "this inflowd lacks it"
            lacking[row].append(f"{name}: {why}")
    # With every member gone it would be some other model under the blend's name.
    served = unclaimed < 1 - 1e-6
    for name in (name for name in ranking[-1] if name in outputs):
        shares[name] += unclaimed * outputs[name].usable
        unclaimed *= ~outputs[name].usable

    members = {name: share * served for name, share in shares.items() if (share * served).any()}
    quantiles = np.where(served[..., None], np.zeros(len(LEVELS)), np.nan)
    filled = np.zeros(len(steps))
    for name, share in members.items():
        quantiles = quantiles + share[..., None] * np.nan_to_num(outputs[name].quantiles)
        filled += share.mean(axis=1) * outputs[name].filled_fraction
    used = {name: share.sum(axis=1) > 0 for name, share in members.items()}
    versions = [
        f"{fitted.version}:{'+'.join(name for name in sorted(used) if used[name][row])}"
        for row in range(len(steps))
    ]
    objections = [f"it lacks {'; '.join(own)}" if own else None for own in lacking]
    return Output(quantiles, np.array(objections, object), filled, np.array(versions, object))
