"""From seven quantiles to a whole distribution of flow, and so to its mean, power and chances.

Flow runs straight against the log-odds between quantiles and above the top one, which makes that
tail exponential: heavier ones gave too much water. Below the bottom one its logarithm does, so no
flow is negative.
"""

from collections.abc import Sequence
from functools import cache

import numpy as np

from inflowd_models.maths.arrays import LEVELS, Booleans, Floats

MEMBERS = 1000
POWER_COLUMNS = ("expected_mw", *(f"mw{round(level * 100):02d}" for level in LEVELS))
Curve = Sequence[tuple[float, float]]


def _logit(shares: Floats) -> Floats:
    return np.asarray(np.log(shares / (1 - shares)))


KNOTS = _logit(LEVELS)
# How far through each gap between quantiles each member lies, shaped (gap, member).
_SHARES = (_logit((np.arange(MEMBERS) + 0.5) / MEMBERS) - KNOTS[:-1, None]) / np.diff(KNOTS)[
    :, None
]
_LOW_POWERS = -_SHARES[0, _SHARES[0] < 0]


@cache
def _weights(count: int) -> tuple[Floats, Floats]:
    """What each of so many members takes of each gap, and of each flow of the low tail."""
    size = MEMBERS // count
    gaps = np.vstack([_SHARES[:-1].clip(0, 1), _SHARES[-1].clip(0)])
    owners = np.arange(len(_LOW_POWERS)) // size
    low = (owners[:, None] == np.unique(owners)) / size
    return gaps.reshape(len(gaps), count, size).mean(axis=-1), low


def members(quantiles: Floats, count: int = MEMBERS) -> Floats:
    """Equally likely flows, rising along a last axis that replaces the quantiles'.

    `count` divides `MEMBERS`. Where it is less, each is the mean of its share, so no water is lost.
    """
    gaps, low = _weights(count)
    bottom, next_up = quantiles[..., :1], quantiles[..., 1:2]
    flows = bottom + np.diff(quantiles) @ gaps
    ratio = bottom / np.where(next_up > 0, next_up, 1)
    flows[..., : low.shape[1]] -= bottom * ((1 - ratio**_LOW_POWERS) @ low).clip(max=1)
    return np.asarray(flows)


def expected_flow(quantiles: Floats) -> Floats:
    """The mean, which unlike any quantile can be added up over days and stations."""
    rows = quantiles.reshape(-1, len(LEVELS))
    # In batches, because a long hindcast's low tails would take a gigabyte at once.
    means = [members(batch, 1) for batch in np.array_split(rows, len(rows) // 5000 + 1)]
    return np.concatenate(means).reshape(quantiles.shape[:-1])


def output_at(flows: Floats, curve: Curve) -> Floats:
    known_flows, outputs = np.transpose(curve)
    return np.asarray(np.interp(flows, known_flows, outputs, left=0))


def band_of(values: Floats) -> Floats:
    """The mean and then the quantiles of equally likely values on the last axis."""
    ranked, above = np.sort(values), (LEVELS * values.shape[-1]).round().astype(int)
    band = (
        ranked[..., (above - 1).clip(0)] + ranked[..., above.clip(max=values.shape[-1] - 1)]
    ) / 2
    return np.concatenate([ranked.mean(axis=-1, keepdims=True), band], axis=-1).round(6)


def power_of(flows: Floats, curve: Curve) -> Floats:
    """The `POWER_COLUMNS` of some members.

    Output falls again in a flood, so the flow's quantiles are not the output's: every member goes
    through the curve, and the outputs are ranked afresh.
    """
    return band_of(output_at(flows, curve))


def _beyond(flows: Floats, kind: str, flow: float) -> Booleans:
    """A flow exactly on a threshold has not crossed it."""
    return flows > flow if kind == "flood" else flows < flow


def chance_of(flows: Floats, kind: str, flow: float) -> Floats:
    """The share of the members beyond a threshold."""
    return np.asarray(_beyond(flows, kind, flow).mean(axis=-1))


def any_day_chance_of(traces: Floats, kind: str, flow: float) -> Floats:
    """The share of traces, shaped (..., lead, member), that have crossed by each lead."""
    return np.asarray(np.logical_or.accumulate(_beyond(traces, kind, flow), axis=-2).mean(axis=-1))
