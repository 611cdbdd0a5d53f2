"""From the models' own forecasts to the blend's, which also sees the catchment and the weather."""

from collections.abc import Collection
from dataclasses import dataclass, replace

import numpy as np

from inflowd_models.forecast import blend, catchment
from inflowd_models.forecast.bundle import Bundle
from inflowd_models.forecast.guards import Output, run_guarded, steps_of
from inflowd_models.maths.arrays import MEDIAN, Floats
from inflowd_models.methods.gauges import PLANNED
from inflowd_models.methods.habits import WEATHER
from inflowd_models.methods.registry import BLEND, PRETRAINED
from inflowd_models.methods.runs import run_key
from inflowd_models.record.inputs import Inputs
from inflowd_models.record.variables import DISCHARGE, variable_of


@dataclass(frozen=True)
class Assembled:
    """`weather_effect` is the share by which weather forecasts moved the median, or NaN."""

    outputs: dict[str, Output]
    weather_effect: Floats


def assemble(bundle: Bundle, inputs: Inputs, names: Collection[str]) -> Assembled:
    outputs = {
        name: run_guarded(fitted, bundle, inputs)
        for name, fitted in bundle.models.items()
        if name in names and name != BLEND
    }
    informed, effect = inputs.with_runs(), np.full(steps_of(inputs).shape, np.nan)
    if BLEND in bundle.models:
        fitted = bundle.models[BLEND]
        mixed = outputs[BLEND] = blend.mix(fitted, bundle.ranking, outputs, inputs)
        if stored := fitted.parameters.get("catchment"):
            quantiles = catchment.corrected(mixed.quantiles, stored, informed, steps_of(inputs))
            outputs[BLEND] = replace(mixed, quantiles=quantiles)
    if PRETRAINED in outputs and weather_series(bundle) & {own.series for own in informed.runs}:
        seeing = run_guarded(bundle.models[PRETRAINED], bundle, informed)
        effect = _add_weather(outputs, seeing, bundle.expectations["offset"])
    return Assembled(outputs, effect)


def weather_series(bundle: Bundle) -> set[str]:
    return set(
        bundle.models[PRETRAINED].parameters["weather"] if PRETRAINED in bundle.models else ()
    )


def _add_weather(outputs: dict[str, Output], seeing: Output, offset: float) -> Floats:
    """Only the network knows the coming weather, so the whole blend moves as it does."""
    blind = outputs[PRETRAINED]
    factors = np.nan_to_num((seeing.quantiles + offset) / (blind.quantiles + offset), nan=1)
    is_moved = (np.abs(factors - 1) > 1e-9).any(axis=(1, 2))
    for name in outputs.keys() & {PRETRAINED, BLEND}:
        own = outputs[name].quantiles
        moved = np.sort((own + offset) * factors - offset).clip(0)
        outputs[name] = replace(
            outputs[name], quantiles=np.where(is_moved[:, None, None], moved, own)
        )
    return np.where(is_moved[:, None], factors[..., MEDIAN] - 1, np.nan)


def unused_runs(bundle: Bundle, inputs: Inputs) -> dict[str, str]:
    """The sources' series that this bundle has no use for, each with the reason."""
    stored = bundle.models[BLEND].parameters.get("catchment") if BLEND in bundle.models else None
    used = {DISCHARGE, *weather_series(bundle), *(stored["gauges"] if stored else ())}
    unused = {}
    for runs in inputs.record.runs:
        if variable_of(runs.series) not in (DISCHARGE, *WEATHER, *PLANNED):
            unused[run_key(runs)] = (
                f"inflowd has no use for forecasts of {variable_of(runs.series)}"
            )
        elif runs.series not in inputs.record.values:
            unused[run_key(runs)] = (
                f"there are no readings of {runs.series} to learn the river's answer from"
            )
        elif runs.series not in used:
            model = PRETRAINED if variable_of(runs.series) in WEATHER else BLEND
            unused[run_key(runs)] = (
                f"the last training had too few readings of {runs.series}, or found "
                "that the river does not follow them"
                if model in bundle.models
                else f"only {model} takes it, and that is not among the trained models"
            )
    return unused
