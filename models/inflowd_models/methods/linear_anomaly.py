"""Three ridge regressions for each lead: the median anomaly, and its errors' size and shape."""

import numpy as np

from inflowd_models.maths.arrays import (
    LEVELS,
    NORMAL_DENSITY,
    NORMAL_QUANTILES,
    YEAR,
    Booleans,
    Floats,
    Integers,
    between_knots,
    knots_up_to,
    weighted_quantiles,
)
from inflowd_models.maths.climate import season
from inflowd_models.methods.anomaly import (
    NEEDS,
    View,
    held_out_flows,
    served_features,
    to_flows,
    views_of,
)
from inflowd_models.methods.examples import Examples
from inflowd_models.methods.features import slowness
from inflowd_models.methods.model import Fit, Fitted, Method, at_steps, plain
from inflowd_models.record.inputs import Inputs

Coefficients = dict[str, Floats]


def _designs(now: Floats, scaled: Floats, days: Integers) -> tuple[Floats, Floats]:
    """The columns for the median and for the band. `_penalties` follows the same order."""
    waves, one = season(days, 4), np.ones((len(now), 1))
    anomaly, level = scaled[:, :1], scaled[:, 1:2]
    crossed = [scaled * factor for factor in (waves[:, :1], waves[:, 1:2], level)]
    median = [one, now[:, None], anomaly * waves, waves[:, :4], scaled, *crossed]
    return np.hstack(median), np.hstack([one, waves, scaled])


def _penalties(scaled: Floats, lead: int) -> Coefficients:
    """For one example. A longer lead has fewer independent ones and less to learn from them."""
    unit = 120 * ((lead + 2) / 12) ** 1.5
    own = slowness(scaled, lead + 10) ** 1.25
    return {
        "median": unit * np.r_[1e-6, 1e-4, [4] * 8, [20] * 4, 5 * own, np.tile(45 * own**0.5, 3)],
        "spread": unit * np.r_[1e-6, [3] * 8, [30] * len(own)],
        "band": unit * np.r_[1e-6, [4] * 8, 32 * own**0.5],
    }


def _ridge(design: Floats, target: Floats, weights: Floats, penalty: Floats) -> Floats:
    roots = np.sqrt(weights / weights.mean())
    # A matrix times its own transpose takes half the work of any other product.
    weighted = design.T * roots
    return np.linalg.solve(
        weighted @ weighted.T + np.diag(penalty), weighted @ (target.T * roots).T
    )


def _fit_lead(
    for_median: Floats, for_band: Floats, target: Floats, weights: Floats, penalties: Coefficients
) -> Coefficients:
    closeness = np.ones(len(target))
    # Reweighted least squares: a few rounds take the mean most of the way to the median.
    for _ in range(4):
        median = _ridge(for_median, target, weights * closeness, penalties["median"])
        errors = target - for_median @ median
        floor = 0.2 * np.abs(errors).mean() + 1e-6
        closeness = 1 / (np.abs(errors) + floor)
    spread = _ridge(for_band, np.log(np.abs(errors) + floor), weights, penalties["spread"])
    size = for_band @ spread
    standard = errors / np.exp(size)
    usual = weighted_quantiles(standard, weights)
    # One Newton step of quantile regression lets each quantile move with season and state.
    band = _ridge(for_band, LEVELS - (standard[:, None] < usual), weights, penalties["band"])
    band *= np.gradient(usual, NORMAL_QUANTILES) / NORMAL_DENSITY
    band[0] += usual
    limits = np.quantile(size, [0.002, 0.998])
    return {"median": median, "spread": spread, "limits": limits, "band": band}


def _fit_fold(examples: Examples, fold: int | None) -> Coefficients:
    views = views_of(examples)
    view = views.by_fold[fold]
    for_median, for_band = _designs(view.features.table[:, 0], view.scaled, examples.days)
    by_knot = []
    for lead in knots_up_to(examples.reach):
        target, weights = view.later[:, lead - 1], views.weights[:, lead - 1]
        rows = np.flatnonzero(examples.training_rows(fold, lead) & (weights > 0))
        # Neighbouring days say the same about a distant target; a long record need not use all.
        stride = 1 + min(lead // 6, len(rows) // 2000)
        rows = rows[::stride]
        penalties: Coefficients = {
            key: own / stride for key, own in _penalties(view.scaled, lead).items()
        }
        by_knot.append(
            _fit_lead(for_median[rows], for_band[rows], target[rows], weights[rows], penalties)
        )
    return {key: np.array([part[key] for part in by_knot]) for key in by_knot[0]}


def _anomalies(
    coefficients: Coefficients, reach: int, now: Floats, scaled: Floats, days: Integers
) -> Floats:
    """Quantiles of the anomaly, shaped (issue, step, level)."""
    for_median, for_band = _designs(now, scaled, days)
    size = (for_band @ coefficients["spread"].T).clip(*coefficients["limits"].T)
    band = np.sort(np.tensordot(for_band, coefficients["band"], (1, 1)))
    at_knots = (for_median @ coefficients["median"].T)[..., None] + np.exp(size)[..., None] * band
    return np.asarray(between_knots(knots_up_to(reach)) @ at_knots)


def fit(examples: Examples) -> Fit:
    views = views_of(examples)

    def held_out(fold: int, view: View, rows: Booleans) -> Floats:
        days, now = examples.days[rows], view.features.table[rows, 0]
        coefficients = _fit_fold(examples, fold)
        return _anomalies(coefficients, examples.reach, now, view.scaled[rows], days)

    stored = {key: plain(value) for key, value in _fit_fold(examples, None).items()}
    parameters = {**views.parameters, "coefficients": stored}
    fitted = Fitted("linear_anomaly", parameters, examples.reach, NEEDS)
    return Fit(fitted, held_out_flows(examples, held_out))


def predict(fitted: Fitted, inputs: Inputs, steps: Integers) -> Floats:
    assert fitted.reach is not None
    climate, features, scaled = served_features(fitted.parameters, inputs)
    coefficients = {key: np.array(own) for key, own in fitted.parameters["coefficients"].items()}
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
