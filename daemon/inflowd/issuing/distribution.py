"""From seven quantiles to a whole distribution of flow, and from that to power and chances."""

from collections.abc import Sequence

import numpy as np

from inflowd_models.maths.arrays import LEVELS, Floats

MEMBERS = 1000
POWER_COLUMNS = ("expected_mw", *(f"mw{round(level * 100):02d}" for level in LEVELS))


def _logit(shares: Floats) -> Floats:
    return np.asarray(np.log(shares / (1 - shares)))


_KNOTS = _logit(LEVELS)
_PLACES = _logit((np.arange(MEMBERS) + 0.5) / MEMBERS)
_GAP = (np.searchsorted(_KNOTS, _PLACES) - 1).clip(0, len(LEVELS) - 2)
_SHARE = (_PLACES - _KNOTS[_GAP]) / np.diff(_KNOTS)[_GAP]
_LOW_TAIL = _SHARE < 0


def members(quantiles: Floats) -> Floats:
    """Equally likely flows, rising along a last axis that replaces the quantiles'.

    Flow runs straight against the log-odds between quantiles and above the top one, which makes
    that tail exponential. Below the bottom one its logarithm does, so no flow is negative.
    """
    low, high = quantiles[..., _GAP], quantiles[..., _GAP + 1]
    flows = low + _SHARE * (high - low)
    bottom, next_up = quantiles[..., :1], quantiles[..., 1:2]
    ratio = bottom / np.where(next_up > 0, next_up, 1)
    flows[..., _LOW_TAIL] = bottom * ratio ** -_SHARE[_LOW_TAIL]
    return np.asarray(flows)


def output_at(flows: Floats, curve: Sequence[tuple[float, float]]) -> Floats:
    known_flows, outputs = np.transpose(curve)
    return np.asarray(np.interp(flows, known_flows, outputs, left=0))


def power_of(flows: Floats, curve: Sequence[tuple[float, float]]) -> Floats:
    """The `POWER_COLUMNS` of some members.

    Output falls again in a flood, so the flow's quantiles are not the output's: every member goes
    through the curve, and the outputs are ranked afresh.
    """
    outputs = np.sort(output_at(flows, curve))
    above = (LEVELS * MEMBERS).round().astype(int)
    band = (outputs[..., above - 1] + outputs[..., above]) / 2
    return np.concatenate([outputs.mean(axis=-1, keepdims=True), band], axis=-1).round(6)


def chance_of(flows: Floats, kind: str, flow: float) -> Floats:
    """The share of the members beyond a threshold. A flow exactly on it has not crossed it."""
    return np.asarray((flows > flow if kind == "flood" else flows < flow).mean(axis=-1))
