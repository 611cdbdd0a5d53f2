"""The models' cross-validated losses, and the order in which they are tried."""

import numpy as np

from inflowd_models.maths.arrays import MEDIAN, Floats, mean_of_known
from inflowd_models.maths.scores import pinball_losses
from inflowd_models.methods.model import Fit
from inflowd_models.methods.registry import BLEND, NEXT_DAY_MODELS, PRETRAINED, REFERENCES

# Cross-validation leaves out the blend's calibration, and flatters the river's own models.
ALLOWANCES = {BLEND: 0.85, PRETRAINED: 0.92}


def validation_losses(fits: dict[str, Fit], observed: Floats) -> dict[str, Floats]:
    """Pinball loss by lead. Each model is set against the reference on the days that both have."""
    reference = pinball_losses(observed, fits[next(n for n in REFERENCES if n in fits)].held_out)
    losses = {}
    for name, fit in fits.items():
        leads = fit.held_out.shape[1]
        own = pinball_losses(observed[:, :leads], fit.held_out)
        beside = np.where(np.isfinite(fit.held_out[..., MEDIAN]), reference[:, :leads], np.nan)
        ratio = mean_of_known(own, axis=0) / (mean_of_known(beside, axis=0) + 1e-12)
        losses[name] = np.nan_to_num(ratio * mean_of_known(reference, axis=0)[:leads])
    return losses


def ranking_of(validation: dict[str, Floats], is_short: bool) -> list[list[str]]:
    """One order for all leads, since a change of model would put a step in the forecast.

    A next-day model takes its place at lead 1. A short record cannot tell which model is best, so
    `pretrained` then comes first.
    """
    allowances = ALLOWANCES | ({PRETRAINED: -1} if is_short else {})
    reference = next(validation[name] for name in REFERENCES if name in validation) + 1e-12
    losses = {
        name: (own + 1e-12) / reference[: len(own)] * allowances.get(name, 1)
        for name, own in validation.items()
    }
    order = sorted(losses, key=lambda name: losses[name].mean())
    # These two are all that is left when the last reading is months old, so the last lead decides.
    if "climatology" in losses and losses["climatology"][-1] < losses["persistence"][-1]:
        place = max(order.index("climatology"), order.index("persistence"))
        order.remove("persistence")
        order.insert(place, "persistence")
    usual = [name for name in order if name not in NEXT_DAY_MODELS]
    first = list(usual)
    for name in (name for name in order if name in NEXT_DAY_MODELS):
        worse = (place for place, other in enumerate(first) if losses[other][0] > losses[name][0])
        first.insert(next(worse, len(first)), name)
    return [first, *[usual] * (len(reference) - 1)]
