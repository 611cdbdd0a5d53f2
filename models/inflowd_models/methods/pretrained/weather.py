"""A station's rain and temperature series, pooled into the one of each that the network takes."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from inflowd_models.maths.arrays import Floats
from inflowd_models.methods.habits import Habits, habits_of, stored_habits
from inflowd_models.methods.relevance import weather_weights
from inflowd_models.methods.runs import expected_of
from inflowd_models.methods.trust import Expected
from inflowd_models.record.inputs import Inputs
from inflowd_models.record.record import Record
from inflowd_models.record.variables import RAINFALL, variable_of


def weather_parameters(record: Record) -> dict[str, Any]:
    return {
        series: {"weight": weight, "habits": habits_of(record, series)}
        for series, weight in weather_weights(record).items()
    }


@dataclass(frozen=True)
class Pool:
    """The series of one variable. The weights add up to 1."""

    variable: str
    weights: dict[str, float]
    habits: dict[str, Habits]

    @property
    def mean(self) -> float:
        return sum(self.weights[name] * own.usual.mean for name, own in self.habits.items())

    def values(self, read: Callable[[str], Floats]) -> Floats | None:
        """Each series counts against its own mean, so that one dropping out shifts nothing."""
        if not self.weights:
            return None
        total: Any = 0
        weights: Any = 0
        for name, weight in self.weights.items():
            values, mean = read(name), self.habits[name].usual.mean
            own = (
                values / mean * self.mean
                if self.variable == RAINFALL
                else values - mean + self.mean
            )
            total, weights = (
                total + weight * np.nan_to_num(own),
                weights + weight * np.isfinite(own),
            )
        return np.asarray(total / np.where(weights > 0, weights, np.nan))

    def expected(self, inputs: Inputs) -> Expected | None:
        if not self.weights:
            return None
        parts = [expected_of(name, self.habits[name], inputs) for name in self.weights]
        weights = np.array(list(self.weights.values()))[:, None, None]
        weights = weights * [part.trust > 0 for part in parts]
        # Weather is much alike over a basin, so a forecast for part of it speaks for most.
        weights /= np.sqrt(weights.sum(axis=0)) + 1e-12
        anomaly, trust = (
            (weights * [getattr(part, name) for part in parts]).sum(axis=0)
            for name in ("anomaly", "trust")
        )
        return Expected(anomaly * (self.mean if self.variable == RAINFALL else 1), trust.round(9))


def pool_of(variable: str, stored: dict[str, Any]) -> Pool:
    own = {name: entry for name, entry in stored.items() if variable_of(name) == variable}
    total = sum(entry["weight"] for entry in own.values())
    return Pool(
        variable,
        {name: entry["weight"] / total for name, entry in own.items()},
        {name: stored_habits(entry["habits"]) for name, entry in own.items()},
    )
