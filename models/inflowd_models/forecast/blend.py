"""The blend: a weighted mean of other models' quantiles, with weights that change by lead."""

import numpy as np

from inflowd_models.forecast.guards import Output, steps_of
from inflowd_models.maths.arrays import LEVELS
from inflowd_models.methods.model import Fitted
from inflowd_models.record.inputs import Inputs


def mix(
    fitted: Fitted, ranking: list[list[str]], outputs: dict[str, Output], inputs: Inputs
) -> Output:
    """A member that gave way leaves its weight to the best model that did not."""
    steps = steps_of(inputs)
    shares = {name: np.zeros(steps.shape) for name in outputs}
    unclaimed = np.zeros(steps.shape)
    lacking: list[list[str]] = [[] for _ in steps]
    for name, by_step in fitted.parameters["weights"].items():
        weight = np.array(by_step)[steps.clip(max=len(by_step)) - 1]
        usable = outputs[name].usable if name in outputs else np.zeros(steps.shape, bool)
        if name in outputs:
            shares[name] += weight * usable
        unclaimed += weight * ~usable
        for row in np.flatnonzero((weight * ~usable).any(axis=1)):
            why = outputs[name].objection[row] if name in outputs else "this inflowd lacks it"
            lacking[row].append(f"{name}: {why}")
    # With every member gone it would be some other model under the blend's name.
    served = unclaimed < 1 - 1e-6
    for name in (name for name in ranking[-1] if name in outputs):
        shares[name] += unclaimed * outputs[name].usable
        unclaimed *= ~outputs[name].usable

    members = {name: share * served for name, share in shares.items() if (share * served).any()}
    quantiles = np.where(served[..., None], np.zeros(len(LEVELS)), np.nan)
    filled = np.zeros(len(steps))
    for name, share in members.items():
        quantiles = quantiles + share[..., None] * np.nan_to_num(outputs[name].quantiles)
        filled += share.mean(axis=1) * outputs[name].filled_fraction
    used = {name: share.sum(axis=1) > 0 for name, share in members.items()}
    versions = [
        f"{fitted.version}:{'+'.join(name for name in sorted(used) if used[name][row])}"
        for row in range(len(steps))
    ]
    objections = [f"it lacks {'; '.join(own)}" if own else None for own in lacking]
    return Output(quantiles, np.array(objections, object), filled, np.array(versions, object))
