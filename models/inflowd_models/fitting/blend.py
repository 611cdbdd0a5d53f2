"""Fitting the blend: its members' weights by lead, and then what the catchment adds."""

import numpy as np

from inflowd_models.fitting.catchment import fit_catchment
from inflowd_models.forecast.calibration import SETTINGS
from inflowd_models.maths.arrays import YEAR, Floats, Integers, between_knots, mean_of_known
from inflowd_models.maths.scores import pinball_losses
from inflowd_models.methods.examples import Examples
from inflowd_models.methods.model import Fit, Fitted, plain
from inflowd_models.methods.registry import BLEND, METHODS, PRETRAINED, REFERENCES

PARTS = 6
RESAMPLES = 12
SMALLEST_WEIGHT = 0.06
MOST_ROWS = 2500
PRETRAINED_SHARE = 0.75


def _knots(horizon: int) -> Integers:
    return np.unique(np.geomspace(1, horizon, 6).round().astype(int))


def fit_weights(held_out: dict[str, Floats], observed: Floats, days: Integers) -> dict[str, Floats]:
    """Each member's weight by lead, from cross-validated quantiles on days that all of them have.

    Members are picked greedily, with replacement, on resampled years (Caruana et al., 2004), so
    a model that wins through one flood earns little.
    """
    names, horizon = list(held_out), observed.shape[1]
    knots = _knots(horizon)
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


def _mixed(weights: dict[str, Floats], held_out: dict[str, Floats]) -> Floats:
    return np.asarray(sum(own[:, None] * held_out[name] for name, own in weights.items()))


def leaning_on_pretrained(
    weights: dict[str, Floats], held_out: dict[str, Floats], observed: Floats, years: float
) -> dict[str, Floats]:
    """Cross-validation flatters a river's own models, which have seen the years on both sides.

    So `pretrained` keeps most of the weight unless they beat it by more than that accounts for.
    """
    own, theirs = (
        mean_of_known(pinball_losses(observed, each), axis=0) + 1e-12
        for each in (held_out[PRETRAINED], _mixed(weights, held_out))
    )
    lead = np.nan_to_num(1 - theirs / own) - 0.5 / years
    share = PRETRAINED_SHARE * (1 - lead / 0.15).clip(0, 1)
    knots = _knots(len(share))
    share = between_knots(knots) @ share[knots - 1]
    scaled = {name: weight * (1 - share) for name, weight in weights.items()}
    return scaled | {PRETRAINED: scaled.get(PRETRAINED, 0) + share}


def _completed(held_out: Floats, reference: Floats) -> Floats:
    """Where a model gave no forecast it is charged with the reference's, as in service."""
    known = np.isfinite(held_out)
    return held_out if known.all() else np.where(known, held_out, reference)


def fit_blend(fits: dict[str, Fit], examples: Examples, observed: Floats) -> Fit:
    reference = fits["damped_anomaly"].held_out
    held_out = {
        name: _completed(fit.held_out, reference)
        for name, fit in fits.items()
        if not METHODS[name].is_next_day
    }
    weights = fit_weights(held_out, observed, examples.days)
    if PRETRAINED in fits:
        weights = leaning_on_pretrained(weights, held_out, observed, len(examples) / YEAR)
    catchment, mixed = fit_catchment(examples, _mixed(weights, held_out))
    parameters = {
        "weights": {name: plain(own) for name, own in weights.items()},
        "members": {name: fits[name].fitted.version for name in weights},
        "mean_flow": float(np.nanmean(examples.flow)) + 1e-9,
        "calibration": SETTINGS,
        "catchment": catchment,
    }
    return Fit(Fitted(BLEND, parameters, reach=None), mixed)
