"""From rivers to a set of weights, with its skill on basins that it never saw."""

from collections.abc import Callable
from itertools import compress
from typing import Any

import numpy as np

from inflowd_models.maths.arrays import Floats
from inflowd_models.maths.network import Weights, forward
from inflowd_models.maths.tflite import to_tflite
from inflowd_models.methods.model import CannotFit
from inflowd_models.methods.pretrained.outputs import Lessons, joined
from inflowd_models.methods.pretrained.weights import weight_files
from inflowd_models.pretraining.descent import train_member
from inflowd_models.pretraining.rivers import River, confluences, likeness
from inflowd_models.pretraining.sampling import river_lessons
from inflowd_models.pretraining.validation import NEIGHBOUR, SHIPPED_SKILL, held_out_basins, skills

MEMBERS = 6
MOST_EXAMPLES = 2_400_000
# Each member is shown this many times as many examples as there are.
PASSES = 1.5
SIMULATED_SHARE = 0.2
Progress = Callable[[str, int, int], None]


def _shares(rivers: list[River]) -> Floats:
    """A group counts by the root of its days, so that a small one is heard beside a large one."""
    days, groups = np.array([own.day_count for own in rivers], float), [own.group for own in rivers]
    _, places = np.unique(groups, return_inverse=True)
    shares = days / np.sqrt(np.bincount(places, days))[places]
    return np.asarray(shares / shares.sum())


def _examples(
    rivers: list[River], counts: Floats, random: np.random.Generator, progress: Progress
) -> list[Lessons]:
    """About so many from each river, some of them from simulated large rivers below it."""
    if not rivers:
        return []
    seeds = random.choice(len(rivers), len(rivers), p=counts / counts.sum()).tolist()
    simulated = confluences(rivers, likeness(rivers), seeds, random)
    wanted = [*counts * (1 - SIMULATED_SHARE)]
    wanted += [counts.sum() * SIMULATED_SHARE / len(simulated) for _ in simulated]
    parts = []
    for done, (river, count) in enumerate(zip([*rivers, *simulated], wanted, strict=True)):
        progress("examples", done, len(wanted))
        parts += river_lessons(river, count, random)
    return parts


def _members(lessons: Lessons, seeds: range, step: str, progress: Progress) -> list[Weights]:
    members = []
    for done, seed in enumerate(seeds):
        progress(step, done, len(seeds))
        members.append(train_member(lessons, int(PASSES * len(lessons)), seed))
    return members


def pretrain(
    rivers: list[River], most: int, seed: int, progress: Progress
) -> tuple[dict[str, bytes], dict[str, Any]]:
    """The files of a set of weights, and its card.

    One member is first trained without some basins or their neighbours, and scored on those
    basins. The members that serve then learn from every river.
    """
    alike, random = likeness(rivers), np.random.default_rng(seed)
    is_held_out = held_out_basins(alike, [own.group for own in rivers], random)
    is_apart = ~is_held_out & (alike[is_held_out] <= NEIGHBOUR).all(axis=0)
    counts = min(most, sum(river.day_count for river in rivers)) * _shares(rivers)
    held_out, validation = list(compress(rivers, is_held_out)), {}
    parts = _examples(list(compress(rivers, is_apart)), counts[is_apart], random, progress)
    if held_out and parts:
        (trial,) = _members(joined(parts), range(seed, seed + 1), "validation", progress)
        validation = skills(lambda rows: forward(trial, rows)[0], held_out)
    parts += _examples(list(compress(rivers, ~is_apart)), counts[~is_apart], random, progress)
    if not parts:
        raise CannotFit("the records have too many gaps to learn from")
    lessons = joined(parts)
    parts.clear()
    members = _members(lessons, range(seed + 1, seed + 1 + MEMBERS), "members", progress)
    groups = sorted({river.group for river in rivers})
    card = {
        "members": MEMBERS,
        "seed": seed,
        "examples": len(lessons),
        "rivers": {group: sum(own.group == group for own in rivers) for group in groups},
        "rivers_of_the_trial": int(is_apart.sum()),
        "held_out": sorted(f"{river.group}/{river.name}".lstrip("/") for river in held_out),
        "validation": validation,
    }
    # The comparison is with whichever weights are installed now, so it is not for keeping.
    kept = {
        group: {key: figure for key, figure in own.items() if key != SHIPPED_SKILL}
        for group, own in validation.items()
    }
    return weight_files(to_tflite(members), card | {"validation": kept}), card
