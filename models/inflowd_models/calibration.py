"""Calibration: moving the blend's quantiles to where its verified errors say they belong.

The evidence is how often the river has come in under each quantile, with older days fading. It
starts from the cross-validated forecasts and goes on with those verified since training.
"""

from statistics import NormalDist
from typing import Any

import numpy as np

from inflowd_models.arrays import LEVELS, MEDIAN, NORMAL_QUANTILES, YEAR, Floats, Integers
from inflowd_models.examples import Examples
from inflowd_models.model import plain
from inflowd_models.record import Record
from inflowd_models.variables import DISCHARGE

STRIDE = 5
MEMORY = 4 * YEAR
OLDEST = 4 * YEAR
# Days of perfect forecasts that the evidence is pooled with, at a lead of 20 days.
SHIFT_PRIOR, WIDTH_PRIOR = 700, 200

_SHARES = np.linspace(0.004, 0.996, 249)
_SCORES = np.array([NormalDist().inv_cdf(share) for share in _SHARES])


def days_to_verify(trained_through: int, issue_days: Integers) -> Integers:
    days: Integers = np.arange(max(trained_through, issue_days.min() - OLDEST), issue_days.max())
    return np.asarray(days[days % STRIDE == 0])


def tally(record: Record, days: Integers, quantiles: Floats, mean_flow: float) -> Floats:
    """Shaped (day, lead, level + 1): each level's excess of hits, then the pair's weight.

    A reading counts from the day after it, when a spike would have shown itself.
    """
    targets = days[:, None] + np.arange(1, quantiles.shape[1] + 1)
    observed = record.known(DISCHARGE, targets, targets + 1)[..., None]
    # A dry bed that was forecast dry is neither over nor under.
    hits = np.where(np.abs(observed - quantiles) <= 1e-3 * mean_flow, LEVELS, observed < quantiles)
    weight = STRIDE * np.sqrt(quantiles[..., MEDIAN, None] / mean_flow + 0.01) + 0 * observed
    return np.asarray(np.nan_to_num(np.concatenate([(hits - LEVELS) * weight, weight], axis=-1)))


def starting_evidence(examples: Examples, held_out: Floats) -> dict[str, Any]:
    rows = examples.days % STRIDE == 0
    mean_flow = float(np.nanmean(examples.flow)) + 1e-9
    tallies = tally(examples.record, examples.days[rows], held_out[rows], mean_flow)
    fading = np.exp((examples.days[rows] - examples.days[-1]) / MEMORY)
    return {
        "day": int(examples.days[-1]),
        "mean_flow": mean_flow,
        "evidence": plain(np.tensordot(fading, tallies, 1)),
    }


def evidence_on(
    issue_days: Integers, days: Integers, tallies: Floats, start: dict[str, Any]
) -> Floats:
    """For each issue day and lead, the sum of the tallies that had been verified by then."""
    leads = np.arange(1, tallies.shape[1] + 1)
    growth = np.exp((days - start["day"]) / MEMORY)[:, None, None]
    totals = np.cumsum(np.concatenate([np.zeros((1, *tallies.shape[1:])), tallies * growth]), 0)
    first = np.searchsorted(days, issue_days - OLDEST)[:, None]
    end = np.searchsorted(days, issue_days[:, None] - leads - 1, side="right")
    since_training = totals[end, leads - 1] - totals[first, leads - 1]
    before = np.array(start["evidence"])[leads.clip(max=len(start["evidence"])) - 1]
    fading = np.exp((start["day"] - issue_days) / MEMORY)[:, None, None]
    return np.asarray((before + since_training) * fading)


def adjust(quantiles: Floats, evidence: Floats, start: dict[str, Any]) -> Floats:
    leads = np.arange(1, quantiles.shape[1] + 1)
    closeness = np.exp(-0.5 * (np.log((leads[:, None] + 2) / (leads + 2)) / 0.3) ** 2)
    pooled = closeness / closeness.sum(axis=1, keepdims=True) @ evidence

    def misplacement(prior: float) -> Floats:
        """How far each quantile has to move, in standard normal units."""
        shares = LEVELS + pooled[..., :-1] / (pooled[..., -1:] + prior * (leads[:, None] + 5) / 25)
        return np.asarray(NORMAL_QUANTILES - np.interp(shares, _SHARES, _SCORES))

    shift = misplacement(SHIFT_PRIOR)[..., MEDIAN - 1 : MEDIAN + 2].mean(axis=-1, keepdims=True)
    widening = misplacement(WIDTH_PRIOR) @ NORMAL_QUANTILES / (NORMAL_QUANTILES @ NORMAL_QUANTILES)
    scores = NORMAL_QUANTILES * (1 + widening[..., None].clip(-0.4, 1)) + shift
    return _read_off(quantiles, scores, 0.01 * start["mean_flow"])


def _read_off(quantiles: Floats, scores: Floats, offset: float) -> Floats:
    """The forecast distribution at other normal scores."""
    gap = (np.searchsorted(NORMAL_QUANTILES, scores) - 1).clip(0, len(LEVELS) - 2)
    share = (scores - NORMAL_QUANTILES[gap]) / np.diff(NORMAL_QUANTILES)[gap]
    low, high = (np.take_along_axis(quantiles, gap + end, -1) + offset for end in (0, 1))
    # Past the top quantile a straight line is followed, where a logarithmic one would explode.
    flows = np.where(share > 1, low + share * (high - low), low * (high / low) ** share.clip(max=1))
    return np.asarray(np.maximum(flows - offset, 0))
