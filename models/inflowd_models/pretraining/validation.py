"""Keeping whole basins apart, and scoring a network on them."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from inflowd_models.maths.arrays import YEAR, Booleans, Floats, between_knots
from inflowd_models.methods.pretrained.outputs import losses
from inflowd_models.methods.pretrained.rehearsal import lessons_of
from inflowd_models.methods.pretrained.serving import split_answer
from inflowd_models.methods.pretrained.statistics import KNOTS, Series, statistics_of
from inflowd_models.methods.pretrained.weights import load_weights
from inflowd_models.methods.runtime import run_network
from inflowd_models.methods.trust import AHEAD
from inflowd_models.pretraining.rivers import River
from inflowd_models.record.inputs import Rules

# Files do not say which gauges share a river, but anomalies this alike give them away.
SAME_BASIN = 0.9
# Distant gauges of one river are less alike, so the trial learns from nothing even this near.
NEIGHBOUR = 0.7
HELD_OUT_SHARE = 0.08
SHIPPED_SKILL = "skill_of_shipped_weights"
FIGURES = ("skill", "skill_of_flow_alone", SHIPPED_SKILL)


def basins(alike: Floats) -> list[int]:
    """For each river, the lowest number among those linked to it through any chain of others."""
    linked, labels = (alike > SAME_BASIN) | np.eye(len(alike), dtype=bool), np.arange(len(alike))
    while ((lowest := np.where(linked, labels, len(alike)).min(axis=1)) != labels).any():
        labels = lowest
    return list(labels.tolist())


def held_out_basins(alike: Floats, groups: list[str], random: np.random.Generator) -> Booleans:
    """Whole basins, up to a share of each group's rivers or a little over."""
    labels, held_out = np.array(basins(alike)), np.zeros(len(alike), bool)
    for group in sorted(set(groups)):
        is_own = np.array(groups) == group
        for label in random.permutation(np.unique(labels[is_own])):
            more = held_out | (labels == label)
            if (
                held_out[is_own].mean() < HELD_OUT_SHARE
                and more[is_own].mean() <= 2.5 * HELD_OUT_SHARE
            ):
                held_out = more
    return held_out


def _skill(answer: Callable[[Floats], Floats], river: River) -> float:
    """On the last 30% of the record, from the years before it, against damped anomaly."""
    flow = river.series.flow
    cut = int(0.7 * len(flow))
    past = river.between(river.first_day, river.first_day + cut)
    rows = cut + np.flatnonzero(np.isfinite(flow[cut:]))[::7]
    if np.isfinite(past.flow).sum() < 0.9 * YEAR or len(rows) < 40:
        return np.nan
    statistics, trust = statistics_of(river.first_day, past), np.zeros((len(rows), AHEAD))
    lessons = lessons_of(
        statistics, river.first_day, river.series, rows, trust, np.random.default_rng(0)
    )
    outputs = answer(lessons.inputs)
    own, reference = (losses(made, lessons).sum(axis=0) + 1e-9 for made in (outputs, 0 * outputs))
    return float((between_knots(KNOTS)[: Rules.horizon] @ (1 - own / reference)).mean())


def _shipped(rows: Floats) -> Floats:
    network, card = load_weights()
    return split_answer(run_network(network, rows, 256), card["members"])[0]


def skills(answer: Callable[[Floats], Floats], rivers: list[River]) -> dict[str, dict[str, float]]:
    """Each group's mean skill: as it is, with no weather, and by the weights now shipped."""
    table = {}
    for group in sorted({river.group for river in rivers}):
        scores = np.array(
            [
                [
                    _skill(answer, river),
                    _skill(answer, replace(river, series=Series(river.series.flow))),
                    _skill(_shipped, river),
                ]
                for river in rivers
                if river.group == group
            ]
        )
        if len(scores := scores[np.isfinite(scores).all(axis=1)]):
            means = zip(FIGURES, scores.mean(axis=0).round(3).tolist(), strict=True)
            table[group] = {"rivers": len(scores), **dict(means)}
    return table
