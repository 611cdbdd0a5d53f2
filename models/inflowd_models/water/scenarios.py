"""Scenarios: each day's distribution, joined into traces by the ranks of past errors.

This is the Schaake shuffle (Clark et al. 2004), on errors rather than flows. A member stands for
one past issue day, and is as high among the members at each lead as that day's error was. The
calendar alone gives a member its day, so stations that erred together rise and fall together.
"""

from collections.abc import Iterator
from functools import cache
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from inflowd_models.maths.arrays import Booleans, Floats, Integers, to_date
from inflowd_models.water.distribution import KNOTS, members

TRACES = 200
# Days between members' days, which then span five years. A multiple of 7 would fix the weekday.
STRIDE = 9
# With fewer days of errors than this, the members that have no day of their own are made up.
FEWEST_DAYS = 300
# A made-up error is a sum of daily shocks, each of which fades by this much a day.
DEFAULT_PERSISTENCE = 0.95
# Errors last longer in years to come than in cross-validation, which has seen the years around.
# So this much of a member's mean error is added at every lead.
LASTING_SHARE = 0.3
# Errors from an older reading than this last no longer.
MOST_LATE_DAYS = 7
# The river may run dry where q05 is under this share of q95, and then in so many of the members.
TRICKLE = 0.001
DRY_RANKS = 100
# Each lead's ranks of the members, from 0, shaped (lead, member).
Ranks = NDArray[np.uint8]
COLUMNS = ("station", "issue_date", "member", "lead_days", "target_date", "discharge")


class Errors(NamedTuple):
    """The past forecasts of the members that `real` marks, and what then happened."""

    real: Booleans
    observed: Floats
    quantiles: Floats


def member_rows(days: Integers, by_lead: Floats) -> Integers:
    """Each member's place in `days`, or -1. Only a day with a value at every lead will do."""
    rows = np.full(TRACES, -1)
    whole = np.flatnonzero(np.isfinite(by_lead).all(axis=1))
    dated = whole[days[whole] % STRIDE == 0][::-1]
    slots, latest = np.unique(days[dated] // STRIDE % TRACES, return_index=True)
    rows[slots] = dated[latest]
    if len(whole) >= FEWEST_DAYS:
        spare = np.setdiff1d(whole, rows)
        rows[rows < 0] = spare[np.linspace(0, len(spare) - 1, (rows < 0).sum()).astype(int)]
    return rows


def error_ranks(days: Integers, observed: Floats, quantiles: Floats) -> Ranks:
    """From past forecasts shaped (day, lead, level), and what then happened."""
    observed = observed[:, : quantiles.shape[1]]
    rows = member_rows(days, observed + quantiles[..., 0])
    real = rows >= 0
    return ranks_from(Errors(real, observed[rows[real]], quantiles[rows[real]]))


def no_errors(horizon: int) -> Errors:
    return Errors(
        np.zeros(TRACES, bool), np.zeros((0, horizon)), np.zeros((0, horizon, len(KNOTS)))
    )


def ranks_from(errors: Errors) -> Ranks:
    """From a training's errors. Those of the members that have none are made up."""
    scores = _ranked_log_odds(_replaced(_made_up_scores(errors.observed.shape[1]), errors))
    return _ranks(scores.T + LASTING_SHARE * scores.mean(axis=1))


def renewed(ranks: Ranks, errors: Errors) -> Ranks:
    """With errors from after the training, in the members that have them."""
    if not errors.real.any():
        return ranks
    return _ranks(_replaced(_ranked_log_odds(ranks.T.astype(float)), errors).T)


def completed(own: Ranks, others: Ranks, first_day: int, last_day: int) -> Ranks:
    """With another station's, in the members that have no day within a short record."""
    days = np.arange(first_day, last_day + 1)
    has_day = np.isin(np.arange(TRACES), days[days % STRIDE == 0] // STRIDE % TRACES)
    return _ranks(np.where(has_day, own, others))


def _replaced(scores: Floats, errors: Errors) -> Floats:
    scores, real = scores.copy(), errors.real
    own = _scores(errors.observed, np.sort(errors.quantiles).astype(float), scores[real])
    scores[real] = np.where(np.isnan(own), scores[real], own)
    return scores


def _ranks(keys: Floats) -> Ranks:
    return np.asarray(keys.argsort(kind="stable").argsort(), np.uint8)


def _ranked_log_odds(values: Floats) -> Floats:
    """Of each member's place among the others, on the first axis."""
    levels = (_ranks(values.T).T + 0.5) / TRACES
    return np.asarray(np.log(levels / (1 - levels)))


def _scores(observed: Floats, quantiles: Floats, made_up: Floats) -> Floats:
    """The log-odds of each observation in its own forecast.

    A dry bed that was forecast dry could lie anywhere in a range, and the made-up score says where.
    """
    margin = 1e-9 + 1e-6 * quantiles[..., -1:]
    widths = np.diff(quantiles) + 1e-3 * margin
    ends = []
    for flow in (observed[..., None] - margin, observed[..., None] + margin):
        shares = (flow - quantiles[..., :-1]) / widths
        shares = shares.clip([-np.inf, 0, 0, 0, 0, 0], [1, 1, 1, 1, 1, np.inf])
        ends.append(KNOTS[0] + shares @ np.diff(KNOTS))
    low, high = (1 + np.tanh(np.array(ends) / 2)) / 2
    level = (low + (high - low) * (1 + np.tanh(made_up / 2)) / 2).clip(1e-12, 1 - 1e-12)
    return np.asarray(np.where(high - low > 1e-3, np.log(level / (1 - level)), ends[0]))


@cache
def _made_up_scores(horizon: int) -> Floats:
    """Shaped (member, lead), and the same for every station. `RandomState` never changes."""
    shocks = np.random.RandomState(0).standard_normal((horizon, TRACES))
    apart = np.subtract.outer(np.arange(horizon), np.arange(horizon))
    errors = np.tril(DEFAULT_PERSISTENCE ** np.abs(apart)) @ shocks
    return _ranked_log_odds(errors.T)


def traces_of(quantiles: Floats, ranks: Ranks, late_days: int = 0) -> Floats:
    """From quantiles shaped (..., lead, level), flows shaped (..., lead, member).

    After late readings the first leads are further from the last one, where errors last longer.
    They take the ranks of later leads, and then fall back into step with other stations.
    """
    leads = np.arange(quantiles.shape[-2])
    later = np.maximum(leads, min(late_days, MOST_LATE_DAYS) + 2 * leads // 3)
    places = later.clip(max=len(ranks) - 1)
    chosen = np.broadcast_to(ranks[places], (*quantiles.shape[:-1], TRACES))
    may_be_dry = quantiles[..., :1] <= TRICKLE * quantiles[..., -1:]
    if may_be_dry.any():
        chosen = np.where(may_be_dry, _with_dry_spells(ranks[places]), chosen)
    return np.take_along_axis(members(quantiles, TRACES), chosen, axis=-1)


def _with_dry_spells(ranks: Ranks) -> Ranks:
    """A dry bed stays dry until it rains, which errors from all seasons do not show.

    So the members that are low at a lead take their order from how wet they ever get.
    """
    wetness = ranks.max(axis=0) + ranks.mean(axis=0) / TRACES
    return _ranks(np.where(ranks < DRY_RANKS, wetness - 2 * TRACES, ranks))


def packed(ranks: Ranks) -> bytes:
    return ranks.tobytes()


def unpacked(content: bytes) -> Ranks:
    ranks = np.frombuffer(content, np.uint8).reshape(-1, TRACES)
    if (np.sort(ranks, kind="stable") != np.arange(TRACES)).any():
        raise ValueError("a lead does not give each scenario a rank of its own")
    return ranks


def scenario_rows(station: str, issue_day: int, traces: Floats) -> Iterator[tuple[Any, ...]]:
    """Rows of `COLUMNS`, one member after another. Members count from 1."""
    issued, *dates = (str(to_date(issue_day + lead)) for lead in range(len(traces) + 1))
    for member, flows in enumerate(traces.T.round(6).tolist(), 1):
        for lead, flow in enumerate(flows, 1):
            yield station, issued, member, lead, dates[lead - 1], flow
