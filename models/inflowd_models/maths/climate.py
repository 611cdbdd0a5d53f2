"""The usual level of a series through the year, as harmonics of its logarithm."""

from dataclasses import dataclass

import numpy as np

from inflowd_models.maths.arrays import YEAR, Floats, Integers

TROPICAL_YEAR = 365.2422


def season(days: Integers | Floats, harmonics: int) -> Floats:
    """A sine and a cosine for each harmonic, on a new last axis."""
    angle = (2 * np.pi / TROPICAL_YEAR) * days[..., None] * np.arange(1, harmonics + 1)
    return np.stack([np.sin(angle), np.cos(angle)], axis=-1).reshape(*days.shape, 2 * harmonics)


def harmonic_level(coefficients: list[float], days: Integers) -> Floats:
    if days.size == 0:
        return np.zeros(days.shape)
    # Windows overlap, so each day is worked out once and looked up.
    span = np.arange(days.min(), days.max() + 1)
    level = coefficients[0] + (season(span, len(coefficients) // 2) * coefficients[1:]).sum(axis=1)
    return np.asarray(level[days - span[0]])


@dataclass(frozen=True)
class Climate:
    offset: float
    coefficients: list[float]

    def log(self, values: Floats) -> Floats:
        return np.asarray(np.log(values + self.offset))

    def flow(self, logs: Floats) -> Floats:
        return np.asarray(np.maximum(np.exp(logs.clip(max=60)) - self.offset, 0))

    def normal(self, days: Integers) -> Floats:
        return harmonic_level(self.coefficients, days)

    def anomaly(self, values: Floats, days: Integers) -> Floats:
        return self.log(values) - self.normal(days)


def log_offset(values: Floats) -> float:
    """1% of the mean, which keeps the logarithm of a dry day finite."""
    return max(0.01 * float(np.nanmean(values)), 1e-6)


def harmonics_for(days: Integers) -> int:
    """As many as the days with readings support: none until nearly every month has been seen."""
    months = np.unique((days % TROPICAL_YEAR * 12 / TROPICAL_YEAR).astype(int))
    if len(months) < 11 or len(days) < 0.9 * YEAR:
        return 0
    return 2 if len(days) < 3 * YEAR else 4


def fit_climate(
    days: Integers, values: Floats, offset: float, harmonics: int, is_fine: bool = False
) -> Climate:
    return Climate(offset, fit_harmonics(days, np.log(values + offset), harmonics, is_fine))


def fit_harmonics(
    days: Integers, values: Floats, harmonics: int, is_fine: bool = False
) -> list[float]:
    """A fine curve has twice the harmonics, the higher ones shrunk the more in a short record."""
    harmonics *= 2 if is_fine else 1
    order = np.repeat(np.arange(1.0, harmonics + 1), 2)
    known = np.isfinite(values)
    basis = np.column_stack([np.ones(known.sum()), season(days[known], harmonics)])
    # Even the light penalty keeps the curve tame across a season with no readings.
    penalty = np.diag(np.r_[1e-9, 3 * order**4 if is_fine else 0.5 * order**2])
    return list(np.linalg.solve(basis.T @ basis + penalty, basis.T @ values[known]).tolist())
