"""What is usual for a series other than the discharge, and its anomalies on a common footing."""

from dataclasses import dataclass

import numpy as np

from inflowd_models.maths.arrays import Floats, Integers
from inflowd_models.maths.climate import fit_harmonics, harmonic_level, harmonics_for, log_offset
from inflowd_models.record.variables import RAINFALL, variable_of

# These vary by differences. Flows and what they carry vary by ratios.
LINEAR = ("temperature", "level", "snow")


@dataclass(frozen=True)
class Usual:
    """`coefficients` are the harmonics of the series on its scale; `mean` is in its own unit."""

    variable: str
    mean: float
    coefficients: list[float]

    def scaled(self, values: Floats) -> Floats:
        if self.variable in LINEAR:
            return values
        if self.variable == RAINFALL:
            return values / self.mean
        return np.asarray(np.log(values.clip(0) + log_offset(np.array(self.mean))))

    def normal(self, days: Integers) -> Floats:
        level = harmonic_level(self.coefficients, days)
        return level.clip(0.05) if self.variable == RAINFALL else level

    def spread(self, days: Integers) -> Floats:
        """Rain varies more in its wet season. An anomaly times this is on the series' scale."""
        return np.sqrt(self.normal(days)) if self.variable == RAINFALL else np.ones(days.shape)

    def anomaly(self, values: Floats, days: Integers) -> Floats:
        return (self.scaled(values) - self.normal(days)) / self.spread(days)


def usual_of(series: str, days: Integers, values: Floats) -> Usual:
    """From a series with at least one value."""
    variable, mean = variable_of(series), float(np.nanmean(values))
    bare = Usual(variable, mean if variable in LINEAR else max(mean, 1e-6), [])
    harmonics = harmonics_for(days[np.isfinite(values)])
    return Usual(variable, bare.mean, fit_harmonics(days, bare.scaled(values), harmonics))
