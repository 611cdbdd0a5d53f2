"""Which models a training fits, and what a new one would add."""

from collections.abc import Collection

import numpy as np

from inflowd_models.forecast.bundle import Bundle
from inflowd_models.forecast.misfit import Misfit
from inflowd_models.maths.arrays import YEAR
from inflowd_models.methods.registry import (
    AGENCY,
    BLEND,
    DEFAULT_MODELS,
    MODEL_NAMES,
    PRETRAINED,
    REFERENCES,
    TURBIDITY_MODELS,
)
from inflowd_models.record.inputs import Rules
from inflowd_models.record.record import Record
from inflowd_models.record.variables import (
    CLOUDINESS,
    DISCHARGE,
    RAINFALL,
    TEMPERATURE,
    variable_of,
)

# What the bundles of format 1 had by default, beside today's default models.
FORMER_DEFAULTS = {
    "seasonal_persistence",
    "t2d",
    "mlp",
    "forest_anomaly",
    "cnn_anomaly",
    *TURBIDITY_MODELS,
}
# The days at which a second series becomes worth a training. `pretrained` takes weather sooner.
LONG_SERIES, BRIEF_WEATHER = 2 * YEAR, 60


def needed_for(names: Collection[str] | None) -> Collection[str]:
    """What to fit to get these models. The blend chooses among the default models."""
    if names is None:
        return DEFAULT_MODELS
    is_mixed = BLEND in names or AGENCY in names
    return tuple(dict.fromkeys([*DEFAULT_MODELS, *names])) if is_mixed else names


def service_models(
    record: Record, rules: Rules, earlier: Bundle | None, is_full: bool
) -> Collection[str]:
    """The default, with the chain's models and with the paper's for a station with turbidity.

    A retraining is given the `earlier` bundle, so that a choice made with --models stands.
    """
    is_cloudy = any(variable_of(name) in CLOUDINESS for name in record.values)
    usual = {*DEFAULT_MODELS, *TURBIDITY_MODELS * is_cloudy, *rules.chain}
    asked = {*earlier.models, *earlier.skipped} if earlier else usual
    if earlier and _has_former_defaults(earlier):
        asked = asked - FORMER_DEFAULTS | usual
    if not asked >= set(DEFAULT_MODELS):
        return asked
    return MODEL_NAMES if is_full else asked | usual


def _has_former_defaults(bundle: Bundle) -> bool:
    return not bundle.is_weekly and {*bundle.models, *bundle.skipped} >= FORMER_DEFAULTS


def lack_of(bundle: Bundle, record: Record) -> Misfit | None:
    """A model or a series that a training today would have, and this one had not."""
    if _has_former_defaults(bundle):
        return Misfit(f"is from an earlier release, and lacks the model `{PRETRAINED}`", False)
    if bundle.fitted_on is None or {*bundle.models} <= {*REFERENCES}:
        return None
    gained = []
    for name in sorted(record.values.keys() - {DISCHARGE}):
        then = sum(count for count, _ in bundle.fitted_on.get(name, {}).values())
        now = np.isfinite(record.trusted(name)).sum()
        is_weather = variable_of(name) in (RAINFALL, TEMPERATURE)
        if then < LONG_SERIES <= now or (is_weather and then < BRIEF_WEATHER <= now):
            gained.append(name)
    reason = f"was fitted before the station had enough {', '.join(gained)} to learn from"
    return Misfit(reason, False) if gained else None
