"""Persistence, climatology and damped anomaly: what every other model has to beat."""

from dataclasses import asdict

import numpy as np

from inflowd_models.maths.arrays import Floats, Integers, between_knots, knots_up_to
from inflowd_models.maths.bands import around, centred, error_quantiles, log_errors
from inflowd_models.maths.climate import Climate
from inflowd_models.methods.examples import Examples
from inflowd_models.methods.model import Fit, Fitted, Method, plain
from inflowd_models.record.inputs import Inputs


def _leads(examples: Examples) -> Integers:
    return np.arange(1, examples.rules.horizon + 1)


def fit_persistence(examples: Examples) -> Fit:
    knots = knots_up_to(examples.baseline_reach)
    errors = log_errors(examples.targets(knots), examples.inputs.latest[:, None], examples.offset)
    parameters = {"offset": examples.offset, "band": plain(centred(error_quantiles(errors, knots)))}
    fitted = Fitted("persistence", parameters, reach=None)
    return Fit(fitted, predict_persistence(fitted, examples.inputs, _leads(examples)[None]))


def predict_persistence(fitted: Fitted, inputs: Inputs, steps: Integers) -> Floats:
    band = np.array(fitted.parameters["band"])
    return around(inputs.latest[:, None], band, steps, fitted.parameters["offset"])


def fit_climatology(examples: Examples) -> Fit:
    leads = _leads(examples)

    def normal(fold: int) -> Floats:
        days = examples.days[examples.fold == fold]
        return examples.climate(fold).normal(days[:, None] + np.r_[0, leads])

    logs = examples.out_of_sample(normal)
    climate = examples.climate()
    errors = climate.log(examples.inputs.latest) - logs[:, 0]
    # The error does not depend on the lead; judge the sample's size as for a long one.
    band = error_quantiles(errors[:, None], np.array([leads[-1]]))[-1]
    fitted = Fitted("climatology", {"climate": asdict(climate), "band": plain(band)}, reach=None)
    return Fit(fitted, climate.flow(logs[:, 1:, None] + band))


def predict_climatology(fitted: Fitted, inputs: Inputs, steps: Integers) -> Floats:
    climate = Climate(**fitted.parameters["climate"])
    normal = climate.normal(inputs.anchors[:, None] + steps)
    return climate.flow(normal[..., None] + fitted.parameters["band"])


def damping_at(examples: Examples, knots: Integers, fold: int | None) -> Floats:
    """The share of today's anomaly that is left after each lead, by least squares."""
    climate = examples.climate(fold)
    now = climate.anomaly(examples.inputs.latest, examples.days)
    later = climate.anomaly(examples.targets(knots), examples.days[:, None] + knots)
    damping = []
    for column, lead in zip(later.T, knots, strict=True):
        rows = examples.training_rows(fold, lead) & np.isfinite(column)
        damping.append(now[rows] @ column[rows] / (now[rows] @ now[rows] + 1e-9))
    return np.array(damping, float).clip(0, 1)


def fit_damped_anomaly(examples: Examples) -> Fit:
    knots, leads = knots_up_to(examples.baseline_reach), _leads(examples)
    wanted = np.r_[leads, knots]

    def forecast(fold: int) -> Floats:
        climate, rows = examples.climate(fold), examples.fold == fold
        damping = (between_knots(knots) @ damping_at(examples, knots, fold))[wanted - 1]
        now = climate.anomaly(examples.inputs.latest[rows], examples.days[rows])
        return np.asarray(
            climate.normal(examples.days[rows, None] + wanted) + now[:, None] * damping
        )

    logs = examples.out_of_sample(forecast)
    climate = examples.climate()
    band = error_quantiles(climate.log(examples.targets(knots)) - logs[:, len(leads) :], knots)
    parameters = {
        "climate": asdict(climate),
        "damping": plain(between_knots(knots) @ damping_at(examples, knots, None)),
        "band": plain(band),
    }
    held_out = climate.flow(logs[:, : len(leads), None] + band[: len(leads)])
    return Fit(Fitted("damped_anomaly", parameters, examples.baseline_reach), held_out)


def predict_damped_anomaly(fitted: Fitted, inputs: Inputs, steps: Integers) -> Floats:
    climate = Climate(**fitted.parameters["climate"])
    damping = np.array(fitted.parameters["damping"])[steps - 1]
    now = climate.anomaly(inputs.latest, inputs.anchors)
    logs = climate.normal(inputs.anchors[:, None] + steps) + now[:, None] * damping
    return climate.flow(logs[..., None] + np.array(fitted.parameters["band"])[steps - 1])


PERSISTENCE = Method(
    "persistence", "The last reading stays.", fit_persistence, predict_persistence, fewest_days=1
)
CLIMATOLOGY = Method(
    "climatology",
    "The usual flow for the time of year.",
    fit_climatology,
    predict_climatology,
    fewest_days=330,
)
DAMPED_ANOMALY = Method(
    "damped_anomaly",
    "Climatology, plus today's departure from it, fading with the lead.",
    fit_damped_anomaly,
    predict_damped_anomaly,
    fewest_days=330,
)
