"""Scores. Each takes observed and forecast values, and ignores pairs with either one missing."""

from collections.abc import Callable
from functools import wraps

import numpy as np

from inflowd_models.maths.arrays import LEVELS, Floats, mean_of_known

Score = Callable[[Floats, Floats], float]


def _on_known_pairs(score: Score) -> Score:
    @wraps(score)
    def checked(observed: Floats, forecast: Floats) -> float:
        known = np.isfinite(observed) & np.isfinite(forecast)
        if not known.any():
            return np.nan
        with np.errstate(divide="ignore", invalid="ignore"):
            value = float(score(observed[known], forecast[known]))
        return value if np.isfinite(value) else np.nan

    return checked


@_on_known_pairs
def mae(observed: Floats, forecast: Floats) -> float:
    """mean(|f − o|)"""
    return float(np.abs(forecast - observed).mean())


@_on_known_pairs
def rmse(observed: Floats, forecast: Floats) -> float:
    """√mean((f − o)²)"""
    return float(np.sqrt(np.square(forecast - observed).mean()))


@_on_known_pairs
def nrmse(observed: Floats, forecast: Floats) -> float:
    """RMSE / mean(o)"""
    return float(rmse(observed, forecast) / observed.mean()) if observed.mean() > 0 else np.nan


@_on_known_pairs
def mape(observed: Floats, forecast: Floats) -> float:
    """100 · mean(|f − o| / o); NaN if any flow is under 1% of the mean, where it means nothing."""
    if observed.min() <= 0.01 * observed.mean():
        return np.nan
    return float(100 * np.abs(forecast / observed - 1).mean())


@_on_known_pairs
def nse(observed: Floats, forecast: Floats) -> float:
    """1 − mean((f − o)²) / var(o), after Nash and Sutcliffe (1970)."""
    return float(1 - np.square(forecast - observed).mean() / observed.var())


@_on_known_pairs
def kge(observed: Floats, forecast: Floats) -> float:
    """1 − the distance of correlation, spread ratio and mean ratio from 1; Gupta et al. (2009)."""
    covariance = ((observed - observed.mean()) * (forecast - forecast.mean())).mean()
    correlation = covariance / (observed.std() * forecast.std())
    parts = [correlation, forecast.std() / observed.std(), forecast.mean() / observed.mean()]
    return float(1 - np.linalg.norm(np.subtract(parts, 1)))


@_on_known_pairs
def bias(observed: Floats, forecast: Floats) -> float:
    """100 · (mean(f) / mean(o) − 1): positive where the forecast is too high."""
    if observed.mean() <= 0:
        return np.nan
    return float(100 * (forecast.mean() / observed.mean() - 1))


def pinball_losses(observed: Floats, quantiles: Floats) -> Floats:
    """Each forecast's max(τ·e, (τ − 1)·e) with e = o − q, averaged over the levels τ."""
    # A level at a time, since NumPy is slow along a short axis.
    errors = (observed - own for own in np.moveaxis(quantiles, -1, 0))
    losses = (
        np.maximum(level * own, (level - 1) * own)
        for level, own in zip(LEVELS, errors, strict=True)
    )
    return np.asarray(sum(losses) / len(LEVELS))


def pinball(observed: Floats, quantiles: Floats) -> float:
    return float(mean_of_known(pinball_losses(observed, quantiles)))


def coverage(observed: Floats, quantiles: Floats) -> float:
    """The share of observations inside the 90% band, its ends included."""
    inside = (quantiles[..., 0] <= observed) & (observed <= quantiles[..., -1])
    return float(mean_of_known(np.where(np.isfinite(observed + quantiles[..., 0]), inside, np.nan)))
