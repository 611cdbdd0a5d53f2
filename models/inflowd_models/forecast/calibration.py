"""Calibration: moving the blend's quantiles to where its verified errors say they belong.

The evidence is how often the river has come in under each quantile, at each time of year, with
older days fading. It counts only forecasts issued since training: the models have already learnt
what the earlier days had to teach.
"""

from dataclasses import dataclass

import numpy as np

from inflowd_models.maths.arrays import (
    LEVELS,
    MEDIAN,
    NORMAL_DENSITY,
    NORMAL_QUANTILES,
    YEAR,
    Floats,
    Integers,
)
from inflowd_models.maths.climate import season
from inflowd_models.record.record import Record
from inflowd_models.record.variables import DISCHARGE

# Forecasts of neighbouring days make nearly the same error, so a sample of them will do.
STRIDE = 4
OLDEST = 10 * YEAR
HARMONICS = 4
# Each table has a row for the shift and one for the stretch, and a column for all year followed
# by one for each seasonal wave. A bias comes and goes with wet and dry years, so it fades soonest.
# `priors` are the days of flawless forecasts that the evidence is pooled with.
SETTINGS = {
    "memories": [[300] + [6 * YEAR] * 8, [900] + [6 * YEAR] * 8],
    "priors": [
        [900, 9000, 9000, 12000, 12000, 14000, 14000, 16000, 16000],
        [160, 2400, 2400, 4800, 4800, 18000, 18000, 18000, 18000],
    ],
}
# A blend keeps the settings that it was fitted with. Those of format 1 do not state theirs.
FIRST_SETTINGS = {
    "memories": [[300] + [6 * YEAR] * 8, [6 * YEAR] * 9],
    "priors": [
        [250, 3000, 3000, 4000, 4000, 4600, 4600, 5200, 5200],
        [600, 800, 800, 1600, 1600, 6000, 6000, 6000, 6000],
    ],
}
# Bands fitted on past years reach too little towards the droughts to come.
WIDENING = np.where(LEVELS < 0.5, 1.08, 1)

# From the levels' excess of hits to a move of the whole distribution, and to a stretch of it.
_CENTRAL = np.abs(LEVELS - 0.5) < 0.3
_MOVES = (
    -np.column_stack(
        [_CENTRAL / _CENTRAL.sum(), NORMAL_QUANTILES / (NORMAL_QUANTILES @ NORMAL_QUANTILES)]
    )
    / NORMAL_DENSITY[:, None]
)


@dataclass(frozen=True)
class Past:
    """Forecasts issued since training, before calibration."""

    days: Integers
    quantiles: Floats


def days_to_verify(trained_through: int, issue_days: Integers) -> Integers:
    days: Integers = np.arange(max(trained_through, issue_days.min() - OLDEST), issue_days.max())
    return np.asarray(days[days % STRIDE == 0])


def _targets(days: Integers, horizon: int) -> Integers:
    return days[:, None] + np.arange(1, horizon + 1)


def _seasons(targets: Integers) -> Floats:
    days, places = np.unique(targets, return_inverse=True)
    waves = np.column_stack([np.ones(len(days)), np.sqrt(2) * season(days, HARMONICS)])
    return waves[places.reshape(targets.shape)]


def waiting_days(record: Record) -> int:
    """A reading counts from the day after it comes, when a spike would have shown itself."""
    return 1 + record.delays.get(DISCHARGE, 0)


def tally(record: Record, days: Integers, quantiles: Floats, mean_flow: float) -> Floats:
    """Shaped (day, lead, 2, 2, season): the shift and stretch called for, then their weights."""
    targets = _targets(days, quantiles.shape[1])
    observed = record.known(DISCHARGE, targets, targets + waiting_days(record)).clip(0)[..., None]
    band = _read_off(
        quantiles, np.broadcast_to(NORMAL_QUANTILES * WIDENING, quantiles.shape), mean_flow
    )
    # A dry bed that was forecast dry is neither over nor under.
    hits = np.where(np.abs(observed - band) <= 1e-3 * mean_flow, LEVELS, observed < band)
    weight = STRIDE * (band[..., MEDIAN, None] / mean_flow + 0.01) ** 0.3
    weight = np.where(np.isfinite(observed + weight), weight, 0)
    seasons = _seasons(targets)
    moves = ((hits - LEVELS) @ _MOVES)[..., None] * seasons[:, :, None]
    weights = np.broadcast_to(seasons[:, :, None] ** 2, moves.shape)
    return np.asarray(np.stack([moves, weights], axis=2) * weight[..., None, None])


def moves_on(
    issue_days: Integers,
    days: Integers,
    tallies: Floats,
    settings: dict[str, list[list[int]]] = SETTINGS,
    waiting: int = 1,
) -> Floats:
    """The shift and stretch for each issue day and lead, from the tallies verified by then."""
    memories, priors = np.array(settings["memories"]), np.array(settings["priors"])
    leads = np.arange(1, tallies.shape[1] + 1)
    # Counted from the first day in hand, so that the growth stays within range.
    origin = days[0] if len(days) else issue_days.min()
    growth = np.exp((days - origin)[:, None, None, None, None] / memories)
    totals = np.cumsum(np.concatenate([np.zeros((1, *tallies.shape[1:])), tallies * growth]), 0)
    first = np.searchsorted(days, issue_days - OLDEST)[:, None]
    end = np.searchsorted(days, issue_days[:, None] - leads - waiting, side="right")
    fading = np.exp((origin - issue_days)[:, None, None, None, None] / memories)
    return _shrunk((totals[end, leads - 1] - totals[first, leads - 1]) * fading, issue_days, priors)


def _shrunk(evidence: Floats, issue_days: Integers, priors: Floats) -> Floats:
    leads = np.arange(1, evidence.shape[1] + 1)
    # Leads near each other pool their evidence, which also keeps the forecast smooth.
    closeness = np.exp(-0.5 * (np.log((leads[:, None] + 2) / (leads + 2)) / 0.2) ** 2)
    closeness /= closeness.sum(axis=1, keepdims=True)
    pooled = (closeness @ evidence.reshape(*evidence.shape[:2], -1)).reshape(evidence.shape)
    priors = priors * ((leads[:, None, None] + 5) / 25) ** 0.4
    by_season = pooled[:, :, 0] / (pooled[:, :, 1] + priors)
    seasons = _seasons(_targets(issue_days, len(leads)))
    return np.asarray((by_season * seasons[:, :, None]).sum(axis=-1))


def adjust(quantiles: Floats, moves: Floats, mean_flow: float) -> Floats:
    shift, stretch = moves[..., :1].clip(-1.5, 1.5), moves[..., 1:].clip(-0.4, 1)
    scores = WIDENING * (NORMAL_QUANTILES * (1 + stretch) + shift)
    return _read_off(quantiles, scores, mean_flow)


def _read_off(quantiles: Floats, scores: Floats, mean_flow: float) -> Floats:
    """The forecast distribution at other standard normal scores."""
    offset = 0.01 * mean_flow
    gap = (np.searchsorted(NORMAL_QUANTILES, scores) - 1).clip(0, len(LEVELS) - 2)
    share = (scores - NORMAL_QUANTILES[gap]) / np.diff(NORMAL_QUANTILES)[gap]
    low, high = (np.take_along_axis(quantiles, gap + end, -1) + offset for end in (0, 1))
    # Past the top quantile a straight line is followed, where a logarithmic one would explode.
    flows = np.where(share > 1, low + share * (high - low), low * (high / low) ** share.clip(max=1))
    return np.asarray(np.maximum(flows - offset, 0))
