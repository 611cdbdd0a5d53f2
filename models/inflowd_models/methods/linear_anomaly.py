"""A regression for the median anomaly at each lead, and another for the size of its errors."""

import numpy as np

from inflowd_models.arrays import (
    YEAR,
    Floats,
    Integers,
    between_knots,
    knots_up_to,
    weighted_quantiles,
)
from inflowd_models.climate import season
from inflowd_models.examples import Examples
from inflowd_models.features import slowness
from inflowd_models.inputs import Inputs
from inflowd_models.methods.anomaly import NEEDS, View, served_features, to_flows, views_of
from inflowd_models.model import Fit, Fitted, Method, at_steps, plain

Coefficients = dict[str, Floats]


def _designs(now: Floats, scaled: Floats, days: Integers) -> tuple[Floats, Floats]:
    """The columns for the median and for the spread. `_penalties` follows the same order."""
    waves = season(days, 4)
    one = np.ones((len(now), 1))
    crossed = [scaled * factor[:, None] for factor in (waves[:, 0], waves[:, 1], scaled[:, 1])]
    median = [one, now[:, None], scaled[:, :1] * waves[:, :4], waves[:, :4], scaled, *crossed]
    return np.hstack(median), np.hstack([one, waves, scaled])


def _penalties(scaled: Floats, lead: int, count: int) -> tuple[Floats, Floats]:
    # A longer lead has fewer independent examples and less to learn, so it is held harder.
    unit = ((lead + 2) / 12) ** 1.5 * 120 / count
    own = (0.1 + 2 * slowness(scaled, lead + 10)) ** 1.25
    median = np.r_[1e-6, 1e-4, [2] * 4, [6] * 4, 6 * own, np.tile(50 * np.sqrt(own), 3)]
    return unit * median, unit * np.r_[1e-6, [1.5] * 8, [12] * len(own)]


def _ridge(design: Floats, target: Floats, weights: Floats, penalty: Floats) -> Floats:
    weighted = design.T * (weights / weights.sum())
    return np.linalg.solve(weighted @ design + np.diag(penalty), weighted @ target)


def _fit_lead(
    designs: tuple[Floats, Floats],
    target: Floats,
    weights: Floats,
    penalties: tuple[Floats, Floats],
) -> Coefficients:
    closeness = np.ones(len(target))
    # Reweighted least squares: a few rounds take the mean most of the way to the median.
    for _ in range(4):
        median = _ridge(designs[0], target, weights * closeness, penalties[0])
        errors = target - designs[0] @ median
        floor = 0.2 * np.abs(errors).mean() + 1e-6
        closeness = 1 / (np.abs(errors) + floor)
    spread = _ridge(designs[1], np.log(np.abs(errors) + floor), weights, penalties[1])
    size = designs[1] @ spread
    return {
        "median": median,
        "spread": spread,
        "limits": np.quantile(size, [0.002, 0.998]),
        "band": weighted_quantiles(errors / np.exp(size), weights),
    }


def _fit_fold(examples: Examples, view: View, weights: Floats, fold: int | None) -> Coefficients:
    designs = _designs(view.features.table[:, 0], view.scaled, examples.days)
    by_knot = []
    for lead in knots_up_to(examples.reach):
        rows = np.flatnonzero(examples.training_rows(fold, lead) & (weights[:, lead - 1] > 0))
        penalties = _penalties(view.scaled, lead, len(rows))
        # Neighbouring days say the same about a distant target; a long record need not use all.
        rows = rows[:: 1 + min(lead // 8, len(rows) // 4000)]
        chosen = designs[0][rows], designs[1][rows]
        by_knot.append(
            _fit_lead(chosen, view.later[rows, lead - 1], weights[rows, lead - 1], penalties)
        )
    return {key: np.array([part[key] for part in by_knot]) for key in by_knot[0]}


def _anomalies(
    coefficients: Coefficients, reach: int, now: Floats, scaled: Floats, days: Integers
) -> Floats:
    """Quantiles of the anomaly, shaped (issue, step, level)."""
    median, spread = _designs(now, scaled, days)
    size = (spread @ coefficients["spread"].T).clip(*coefficients["limits"].T)
    at_knots = (median @ coefficients["median"].T)[..., None]
    at_knots = at_knots + np.exp(size)[..., None] * coefficients["band"]
    return np.asarray(between_knots(knots_up_to(reach)) @ at_knots)


def fit(examples: Examples) -> Fit:
    views = views_of(examples)

    def held_out(fold: int) -> Floats:
        view, rows = views.by_fold[fold], examples.fold == fold
        coefficients = _fit_fold(examples, view, views.weights, fold)
        days, now = examples.days[rows], view.features.table[rows, 0]
        anomalies = _anomalies(coefficients, examples.reach, now, view.scaled[rows], days)
        latest, rare = examples.inputs.latest[rows], views.parameters["rare_flow"]
        return to_flows(anomalies[:, : examples.rules.horizon], view.climate, days, latest, rare)

    coefficients = _fit_fold(examples, views.by_fold[None], views.weights, None)
    stored = {key: plain(value) for key, value in coefficients.items()}
    parameters = {**views.parameters, "coefficients": stored}
    fitted = Fitted("linear_anomaly", parameters, examples.reach, NEEDS)
    return Fit(fitted, examples.out_of_sample(held_out))


def predict(fitted: Fitted, inputs: Inputs, steps: Integers) -> Floats:
    assert fitted.reach is not None
    climate, features, scaled = served_features(fitted.parameters, inputs)
    coefficients = {
        key: np.array(value) for key, value in fitted.parameters["coefficients"].items()
    }
    anomalies = _anomalies(coefficients, fitted.reach, features.table[:, 0], scaled, inputs.anchors)
    rare = fitted.parameters["rare_flow"]
    return at_steps(to_flows(anomalies, climate, inputs.anchors, inputs.latest, rare), steps)


LINEAR_ANOMALY = Method(
    "linear_anomaly",
    "A regression on recent anomalies, the season and any second series.",
    fit,
    predict,
    fewest_days=3 * YEAR,
    bridges_gaps=True,
)
