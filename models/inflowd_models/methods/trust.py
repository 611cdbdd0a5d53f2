"""How far an outside forecast is believed: a cautious start, corrected by its verified runs."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from inflowd_models.maths.arrays import Booleans, Floats, Integers
from inflowd_models.maths.filters import box_matrix
from inflowd_models.record.outside import ARCHIVE_DAYS, Runs
from inflowd_models.record.record import Record

# The leads after each of these, up to the next, are judged together.
SPANS = (0, 1, 2, 3, 4, 5, 7, 10, 14, 21, 29, 45)
AHEAD = SPANS[-1]
OVER_SPANS = box_matrix(SPANS, AHEAD)
SPAN_OF_LEAD = (OVER_SPANS > 0).argmax(axis=1)
MIDDLES = np.array([(start + end + 1) / 2 for start, end in pairwise(SPANS)])
# A run serves on its own issue day and so many after it.
STALE_DAYS = 2
# A reading verifies a run once it is this old, by when it has come and been checked.
SETTLING_DAYS = 5
# The starting trust counts as much as this many runs of one day's lead.
PRIOR_RUNS = 40


@dataclass(frozen=True)
class Expected:
    """What is expected on each of the `AHEAD` days after an anchor, shaped (issue, day).

    `anomaly` is the departure from what would be assumed otherwise. `trust` is its correlation
    with what will come: 1 for a day already read, and 0 where nothing is known.
    """

    anomaly: Floats
    trust: Floats


@dataclass(frozen=True)
class Prior:
    """The correlation to start from, shaped (issue, span), and the variance of what comes."""

    trust: Floats
    variance: Floats


def padded(values: Floats, leads: int = AHEAD) -> Floats:
    """Cut, or filled with NaN, to so many leads on the second axis."""
    made = np.full((len(values), leads, *values.shape[2:]), np.nan)
    made[:, : values.shape[1]] = values[:, :leads]
    return made


def what_came(record: Record, runs: Runs, leads: int = AHEAD) -> tuple[Floats, Integers]:
    """The readings on each run's target days, and the day from which each may be used."""
    targets = runs.issue_days[:, None] + np.arange(1, leads + 1)
    settled = targets + SETTLING_DAYS + record.delays.get(runs.series, 0)
    return record.known(runs.series, targets, settled), settled


def verified_sums(
    terms: Floats, run_days: Integers, settled: Integers, issue_days: Integers
) -> Floats:
    """From terms shaped (run, column, ...), their sums over the runs verified by each issue day."""
    totals = np.concatenate([np.zeros((1, *terms.shape[1:])), np.cumsum(terms, axis=0)])
    first = np.searchsorted(run_days, issue_days - ARCHIVE_DAYS, side="right")[:, None]
    ends = np.column_stack([np.searchsorted(own, issue_days, side="right") for own in settled.T])
    columns = np.arange(terms.shape[1])
    return np.asarray(totals[np.maximum(ends, first), columns] - totals[first, columns])


def latest_runs(runs: Runs, is_sound: Booleans, issue_days: Integers) -> Integers:
    """The place of the run that serves on each issue day, or -1."""
    places = np.r_[-1, np.flatnonzero(is_sound)]
    chosen = places[np.searchsorted(runs.issue_days[is_sound], issue_days, side="right")]
    return np.where(issue_days - runs.issue_days[chosen] <= STALE_DAYS, chosen, -1)


def learnt_trust(
    said: Floats,
    came: Floats,
    level: Floats,
    runs: Runs,
    settled: Integers,
    issue_days: Integers,
    prior: Prior,
) -> tuple[Floats, Floats, Floats]:
    """The slope, bias and trust in `came ≈ slope · said + bias · level`, each (issue, lead).

    The three are shaped (run, lead), with NaN in `said` for a run that is not to be learnt from.
    """
    known = np.isfinite(said + came)
    share = known @ OVER_SPANS
    means = [np.where(known, own, 0) @ OVER_SPANS / share.clip(1e-9) for own in (said, level, came)]
    spread = np.sqrt(prior.variance)
    triples = np.stack([means[0] / spread, means[1], means[2] / spread], axis=-1).clip(-6, 6)
    # Runs a day apart share most of a long span.
    weights = share / np.sqrt(np.diff(SPANS))
    terms = triples[..., :, None] * triples[..., None, :] * weights[..., None, None]
    sums = verified_sums(terms, runs.issue_days, settled[:, np.array(SPANS[1:]) - 1], issue_days)
    start = np.tile(np.eye(3), (*prior.trust.shape, 1, 1))
    start[..., 0, 2] = start[..., 2, 0] = prior.trust
    # A span that the runs hardly reach keeps its start. The others lean on their neighbours.
    neighbours = np.eye(len(MIDDLES)) + 0.4 * sum(np.eye(len(MIDDLES), k=k) for k in (-1, 1))
    sums = np.einsum("ab,ibjk->iajk", neighbours / 1.8, sums) + PRIOR_RUNS * start
    # With the level taken out, what is left is the run's skill at telling wet from dry.
    apart = sums - sums[..., 1:2] * sums[..., 1:2, :] / sums[..., 1:2, 1:2]
    slope = (apart[..., 0, 2] / apart[..., 0, 0]).clip(0, 2)
    bias = (sums[..., 1, 2] - slope * sums[..., 0, 1]) / sums[..., 1, 1] * spread
    trust = np.sqrt(slope * apart[..., 0, 2].clip(0) / apart[..., 2, 2]).clip(max=0.98)
    return slope[:, SPAN_OF_LEAD], bias[:, SPAN_OF_LEAD], trust[:, SPAN_OF_LEAD]


def from_anchors(values: Floats, run_days: Integers, anchors: Integers) -> Floats:
    """From values by the lead of each row's run to values by day after its anchor, or NaN."""
    places = np.arange(values.shape[1]) + (anchors - run_days)[:, None]
    inside = (places >= 0) & (places < values.shape[1])
    return np.where(inside, np.take_along_axis(values, places * inside, 1), np.nan)


def combined(forecasts: list[Expected]) -> Expected:
    """Several forecasts of one series, the better weighing far more."""
    trust = np.array([own.trust for own in forecasts])
    weights = (trust**2 / (1.001 - trust**2)) ** 3
    anomaly = (weights * [own.anomaly for own in forecasts]).sum(axis=0)
    return Expected(anomaly / (weights.sum(axis=0) + 1e-300), trust.max(axis=0))
