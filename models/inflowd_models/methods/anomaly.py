"""What the anomaly models share: their features in training and in service."""

from collections.abc import Callable
from dataclasses import asdict, dataclass
from functools import lru_cache
from typing import Any

import numpy as np

from inflowd_models.maths.arrays import Booleans, Floats, Integers
from inflowd_models.maths.climate import Climate
from inflowd_models.methods.baselines import damping_at
from inflowd_models.methods.examples import FOLDS, Examples
from inflowd_models.methods.features import RECENT_DAYS, Features, Scaler, fit_scaler, make_features
from inflowd_models.record.inputs import Inputs
from inflowd_models.record.variables import DISCHARGE

NEEDS = {DISCHARGE: RECENT_DAYS}


@dataclass(frozen=True)
class View:
    """The examples as one fold sees them, against a climatology fitted without its years."""

    climate: Climate
    features: Features
    scaled: Floats
    later: Floats


@dataclass(frozen=True)
class Views:
    """`weights` is shaped (example, step), with 0 where there is no target."""

    by_fold: dict[int | None, View]
    weights: Floats
    parameters: dict[str, Any]


@lru_cache(maxsize=1)
def views_of(examples: Examples) -> Views:
    steps = np.arange(1, examples.reach + 1)
    observed = examples.targets(steps)
    by_fold: dict[int | None, View] = {}
    parameters = {"rare_flow": float(np.nanquantile(examples.flow, 0.998))}
    for fold in (None, *range(FOLDS)):
        names = (DISCHARGE, *examples.second_series)
        climates = {name: examples.climate(fold, name, is_fine=True) for name in names}
        features = make_features(examples.inputs, climates)
        if fold is None:
            scaler = fit_scaler(features.table)
            stored = {name: asdict(climate) for name, climate in climates.items()}
        later = climates[DISCHARGE].anomaly(observed, examples.days[:, None] + steps)
        by_fold[fold] = View(climates[DISCHARGE], features, scaler(features.table), later)
    weights = _weights(examples, by_fold[None]) * np.isfinite(observed)
    return Views(by_fold, weights, {**parameters, "climates": stored, "scaler": asdict(scaler)})


def _weights(examples: Examples, view: View) -> Floats:
    """Errors count in m³/s, so high water weighs more; a small power keeps floods from ruling.

    The flow used is damped anomaly's forecast. The observed one would bias every quantile upward.
    """
    steps = np.arange(1, examples.reach + 1)
    expected = view.climate.normal(examples.days[:, None] + steps)
    expected = expected + view.features.table[:, :1] * damping_at(examples, steps, None)
    weights = np.exp(0.4 * expected)
    return np.asarray(weights / weights.mean(axis=0))


def served_features(parameters: dict[str, Any], inputs: Inputs) -> tuple[Climate, Features, Floats]:
    climates = {name: Climate(**stored) for name, stored in parameters["climates"].items()}
    key = repr(sorted(climates.items()))
    if key not in inputs.shared:
        inputs.shared[key] = make_features(inputs, climates)
    features = inputs.shared[key]
    return climates[DISCHARGE], features, Scaler(**parameters["scaler"])(features.table)


def to_flows(
    anomalies: Floats, climate: Climate, days: Integers, latest: Floats, rare_flow: float
) -> Floats:
    """From quantiles of the anomaly shaped (issue, step, level) to m³/s."""
    normal = climate.normal(days[:, None] + np.arange(1, anomalies.shape[1] + 1))
    # A straight line in logarithms runs away after a flood, so hold it near what has happened.
    ceiling = 1.2 * np.maximum(rare_flow, 1.3 * latest)
    return np.asarray(
        np.minimum(climate.flow(normal[..., None] + anomalies), ceiling[:, None, None])
    )


def held_out_flows(
    examples: Examples, anomalies_of: Callable[[int, View, Booleans], Floats]
) -> Floats:
    """Cross-validated quantiles in m³/s, from each fold's anomalies for the rows it left out."""
    views = views_of(examples)

    def flows(fold: int) -> Floats:
        view, rows = views.by_fold[fold], examples.fold == fold
        anomalies = anomalies_of(fold, view, rows)[:, : examples.rules.horizon]
        days, latest = examples.days[rows], examples.inputs.latest[rows]
        return to_flows(anomalies, view.climate, days, latest, views.parameters["rare_flow"])

    return examples.out_of_sample(flows)
