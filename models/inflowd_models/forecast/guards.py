"""Running one model behind its checks: it gives numbers that can be served, or says why not."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from inflowd_models.forecast.bundle import Bundle
from inflowd_models.maths.arrays import LEVELS, MEDIAN, Booleans, Floats, Integers, to_date
from inflowd_models.methods.examples import LATE_REACH
from inflowd_models.methods.model import IMPLAUSIBLE, CannotRun, Fitted
from inflowd_models.methods.registry import METHODS, REFERENCES
from inflowd_models.record.inputs import Inputs
from inflowd_models.record.variables import DISCHARGE

Texts = NDArray[np.object_]


@dataclass(frozen=True)
class Output:
    """One model's answer for a batch of issue days.

    `quantiles` is shaped (issue, lead, level), with NaN where the model gave way. The rest have
    one value per issue day. `objection` says why it gave way, or what it had to do without.
    """

    quantiles: Floats
    objection: Texts
    filled_fraction: Floats
    version: Texts

    @property
    def usable(self) -> Booleans:
        return np.isfinite(self.quantiles[..., MEDIAN])


def steps_of(inputs: Inputs) -> Integers:
    """The true distance from the last reading to each target day, shaped (issue, lead)."""
    return inputs.late_days[:, None] + np.arange(1, inputs.rules.horizon + 1)


def run_guarded(fitted: Fitted, bundle: Bundle, inputs: Inputs) -> Output:
    objection: Texts = np.full(len(inputs), fitted.fault, object)
    quantiles = np.full((len(inputs), inputs.rules.horizon, len(LEVELS)), np.nan)
    steps = steps_of(inputs)
    reach = fitted.reach or int(steps.max())
    filled = _check_inputs(fitted, inputs, objection)
    if _open(objection).any():
        try:
            with np.errstate(all="ignore"):
                quantiles = METHODS[fitted.name].predict(fitted, inputs, steps.clip(1, reach))
            quantiles = quantiles * inputs.week(steps)[..., None]
            _check_outputs(fitted, quantiles, bundle, inputs, objection)
        except CannotRun as error:
            _object(objection, np.ones(len(inputs), bool), str(error))
    served = _open(objection)[:, None] & (steps <= reach)
    sight = "1 day" if reach == 1 else f"{reach} days"
    _object(objection, ~served.all(axis=1), f"it sees only {sight} past the last reading")
    quantiles = np.where(served[..., None], np.sort(quantiles, axis=-1), np.nan)
    return Output(quantiles, objection, filled, np.full(len(inputs), fitted.version, object))


def _open(objection: Texts) -> Booleans:
    return ~objection.astype(bool)


def _object(objection: Texts, rows: Booleans | np.bool_, reason: str) -> None:
    """The first objection stands."""
    objection[rows & _open(objection)] = reason


def _check_inputs(fitted: Fitted, inputs: Inputs, objection: Texts) -> Floats:
    rules = inputs.rules
    _object(objection, np.isnan(inputs.latest), "there is no trusted discharge yet")
    if fitted.name not in REFERENCES:
        stale = _open(objection) & (inputs.late_days > min(rules.max_late_days, LATE_REACH))
        for row in np.flatnonzero(stale):
            objection[row] = f"the last trusted discharge is {inputs.late_days[row]} days old"
    shares = []
    for variable, days in fitted.needs.items():
        window = inputs.window(variable, days)
        for row in np.flatnonzero(_open(objection) & np.isnan(window[:, -1])):
            objection[row] = f"there is no trusted {variable} for {to_date(inputs.anchors[row])}"
        if not METHODS[fitted.name].bridges_gaps:
            reason = f"its {days} days of {variable} have a gap too long to fill"
            _object(objection, np.isnan(window).any(axis=1), reason)
        shares.append(inputs.filled_fraction(variable, days))
        for row in np.flatnonzero(_open(objection) & (shares[-1] > rules.max_filled_fraction)):
            objection[row] = f"{shares[-1][row]:.0%} of its {days} days of {variable} are missing"
    return np.mean(shares, axis=0) if shares else np.zeros(len(inputs))


def _check_outputs(
    fitted: Fitted, quantiles: Floats, bundle: Bundle, inputs: Inputs, objection: Texts
) -> None:
    broken = ~np.isfinite(quantiles).all(axis=(1, 2))
    if fitted.name == "seasonal_persistence":
        _object(objection, broken, f"the {DISCHARGE} of one period ago is missing")
    _object(objection, broken, "its output is not finite")
    median = quantiles[..., MEDIAN]
    high = IMPLAUSIBLE * np.maximum(bundle.highest_flow, inputs.latest) + 1e-6
    _object(objection, median.max(axis=1) > high, "its forecast is implausibly high")
    low = np.minimum(bundle.lowest_flow, inputs.latest) / IMPLAUSIBLE
    # A river that comes close to running dry may be forecast to.
    if bundle.lowest_flow > 1e-3 * bundle.highest_flow:
        _object(objection, median.min(axis=1) < low, "its forecast is implausibly low")
