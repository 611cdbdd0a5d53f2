"""The two references of the CNN-QT paper: last period's flow, and a line from turbidity."""

import numpy as np

from inflowd_models.maths.arrays import YEAR, Floats, Integers
from inflowd_models.maths.bands import around, centred, error_quantiles, log_errors
from inflowd_models.methods.examples import Examples
from inflowd_models.methods.model import CannotFit, Fit, Fitted, Method, plain
from inflowd_models.record.analysis import dominant_period
from inflowd_models.record.inputs import LOOKBACK, Inputs
from inflowd_models.record.variables import DISCHARGE


def with_band(examples: Examples, point: Floats) -> tuple[dict[str, object], Floats]:
    """For out-of-sample values shaped (example, step): the band's parameters, and quantiles."""
    steps = np.arange(1, point.shape[1] + 1)
    errors = log_errors(examples.targets(steps), point, examples.offset)
    band = centred(error_quantiles(errors, steps))
    horizon = min(examples.rules.horizon, len(steps))
    held_out = around(point[:, :horizon].clip(0), band, steps[None, :horizon], examples.offset)
    return {"offset": examples.offset, "band": plain(band)}, held_out


def banded(fitted: Fitted, point: Floats, steps: Integers) -> Floats:
    band = np.array(fitted.parameters["band"])
    return around(np.maximum(point, 0), band, steps, fitted.parameters["offset"])


def cloudiness_of(examples: Examples) -> str:
    if examples.cloudiness is None:
        raise CannotFit("it needs two years of turbidity or sediment beside the discharge")
    return examples.cloudiness


def _one_period_before(inputs: Inputs, steps: Integers, period: int) -> Floats:
    window = inputs.window(DISCHARGE, LOOKBACK)
    return window[np.arange(len(inputs))[:, None], LOOKBACK - 1 + steps - period]


def fit_seasonal_persistence(examples: Examples) -> Fit:
    found = dominant_period(examples.flow)
    # On a flashy river the strongest period can be anything; the year is then the better guess.
    period = round(found) if found and 300 <= found <= 430 else YEAR
    steps = np.arange(1, min(examples.reach, period) + 1)
    band, held_out = with_band(examples, _one_period_before(examples.inputs, steps[None], period))
    return Fit(Fitted("seasonal_persistence", {"period": period, **band}, len(steps)), held_out)


def predict_seasonal_persistence(fitted: Fitted, inputs: Inputs, steps: Integers) -> Floats:
    return banded(fitted, _one_period_before(inputs, steps, fitted.parameters["period"]), steps)


def fit_t2d(examples: Examples) -> Fit:
    series = cloudiness_of(examples)
    today = examples.inputs.window(series, 1)[:, 0]
    targets = examples.targets(np.arange(1, examples.reach + 1))
    design = np.column_stack([np.ones(len(today)), today])

    def lines(fold: int | None) -> Floats:
        usable = examples.training_rows(fold, examples.reach) & np.isfinite(today)
        by_step = []
        for column in targets.T:
            rows = usable & np.isfinite(column)
            by_step.append(np.linalg.lstsq(design[rows], column[rows], rcond=None)[0])
        return np.array(by_step)

    point = examples.out_of_sample(lambda fold: design[examples.fold == fold] @ lines(fold).T)
    band, held_out = with_band(examples, point)
    parameters = {"series": series, "lines": plain(lines(None)), **band}
    return Fit(Fitted("t2d", parameters, examples.reach, {series: 1}), held_out)


def predict_t2d(fitted: Fitted, inputs: Inputs, steps: Integers) -> Floats:
    lines = np.array(fitted.parameters["lines"])[steps - 1]
    today = inputs.window(fitted.parameters["series"], 1)
    return banded(fitted, lines[..., 0] + lines[..., 1] * today, steps)


SEASONAL_PERSISTENCE = Method(
    "seasonal_persistence",
    "The flow one period, about a year, before the target day.",
    fit_seasonal_persistence,
    predict_seasonal_persistence,
    fewest_days=2 * YEAR,
)
T2D = Method(
    "t2d",
    "A line from today's turbidity to the future flow.",
    fit_t2d,
    predict_t2d,
    fewest_days=2 * YEAR,
)
