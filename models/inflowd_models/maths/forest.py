"""Extremely randomised trees (Geurts et al., 2006) whose leaves hold quantiles."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from inflowd_models.maths.arrays import LEVELS, Floats, Integers
from inflowd_models.maths.packing import pack, unpack

LEAF = -1
CANDIDATE_SHARE = 0.4


@dataclass(frozen=True)
class Forest:
    """Nodes in depth-first order, so a node's lower branch is the next one.

    `link` is a split's upper branch, or a leaf's row in `quantiles`, shaped (leaf, target, level).
    """

    roots: Integers
    feature: Integers
    threshold: Floats
    link: Integers
    quantiles: Floats

    def predict(self, table: Floats) -> Floats:
        """The mean over the trees, shaped (row, target, level)."""
        node = np.tile(self.roots, (len(table), 1))
        while (is_split := self.feature[node] != LEAF).any():
            is_upper = np.take_along_axis(table, self.feature[node], 1) > self.threshold[node]
            node = np.where(is_split, np.where(is_upper, self.link[node], node + 1), node)
        total = np.zeros((len(table), *self.quantiles.shape[1:]))
        for leaves in self.link[node].T:
            total += self.quantiles[leaves]
        return total / len(self.roots)


def grow_forest(
    table: Floats, targets: Floats, trees: int, smallest_leaf: int, random: np.random.Generator
) -> Forest:
    # Splits are judged on the size of the targets as well as their sign, or the band would not
    # learn; the inverse hyperbolic sine keeps one flood from deciding them.
    tamed = np.arcsinh(targets / (np.abs(targets).mean(axis=0) + 1e-9))
    judged = np.hstack([tamed, np.abs(tamed)])
    roots: list[int] = []
    nodes: list[list[Any]] = []
    leaves: list[Floats] = []
    for _ in range(trees):
        roots.append(len(nodes))
        waiting: list[tuple[Integers, int | None]] = [(np.arange(len(table)), None)]
        while waiting:
            rows, parent = waiting.pop()
            if parent is not None:
                nodes[parent][2] = len(nodes)
            split = _best_split(table, judged, rows, smallest_leaf, random)
            if split is None:
                nodes.append([LEAF, 0.0, len(leaves)])
                ranks = (LEVELS * (len(rows) + 1) - 1).round().astype(int).clip(0, len(rows) - 1)
                leaves.append(np.sort(targets[rows], axis=0)[ranks].T)
                continue
            is_upper = table[rows, split[0]] > split[1]
            waiting += [(rows[is_upper], len(nodes)), (rows[~is_upper], None)]
            nodes.append([*split, 0])
    feature, threshold, link = (np.array(column) for column in zip(*nodes, strict=True))
    return Forest(np.array(roots), feature, threshold, link, np.array(leaves))


def _best_split(
    table: Floats, judged: Floats, rows: Integers, smallest_leaf: int, random: np.random.Generator
) -> tuple[int, float] | None:
    """Of some features, each cut at a random place, the one that most lowers the variance."""
    if len(rows) < 2 * smallest_leaf:
        return None
    features = random.permutation(table.shape[1])[: int(CANDIDATE_SHARE * table.shape[1]) + 1]
    values = table[rows[:, None], features]
    cuts = random.uniform(values.min(axis=0), values.max(axis=0)).astype(np.float32)
    is_upper = values > cuts
    upper = is_upper.sum(axis=0)
    own = judged[rows]
    sums = is_upper.T @ (own - own.mean(axis=0))
    gain = (sums**2).sum(axis=1) / np.maximum(upper * (len(rows) - upper), 1)
    gain[np.minimum(upper, len(rows) - upper) < smallest_leaf] = -1
    best = gain.argmax()
    return (int(features[best]), float(cuts[best])) if gain[best] >= 0 else None


STORED_AS = {
    "roots": "<i4",
    "feature": "<i2",
    "threshold": "<f4",
    "link": "<i4",
    "quantiles": "<f2",
}


def packed(forest: Forest) -> dict[str, Any]:
    return {name: pack(getattr(forest, name), kind) for name, kind in STORED_AS.items()}


def unpacked(stored: dict[str, Any]) -> Forest:
    return Forest(**{name: unpack(stored[name], kind) for name, kind in STORED_AS.items()})
