"""Which models a training fits."""

from collections.abc import Collection

from inflowd_models.forecast.bundle import Bundle
from inflowd_models.methods.registry import (
    AGENCY,
    BLEND,
    DEFAULT_MODELS,
    MODEL_NAMES,
    TURBIDITY_MODELS,
)
from inflowd_models.record.inputs import Rules
from inflowd_models.record.record import Record
from inflowd_models.record.variables import CLOUDINESS, variable_of

# What the bundles of format 1 had by default, beside today's default models.
FORMER_DEFAULTS = {
    "seasonal_persistence",
    "t2d",
    "mlp",
    "forest_anomaly",
    "cnn_anomaly",
    *TURBIDITY_MODELS,
}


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
    if earlier and not earlier.is_weekly and asked >= FORMER_DEFAULTS:
        asked = asked - FORMER_DEFAULTS | usual
    if not asked >= set(DEFAULT_MODELS):
        return asked
    return MODEL_NAMES if is_full else asked | usual
