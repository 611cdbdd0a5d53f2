"""What the catchment's other series add: a ridge regression on the blend's errors.

The bundle keeps the regression's sums rather than its coefficients. They are solved afresh for
whichever inputs are known on a day, so when one gauge is late or dead the others take its place.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from inflowd_models.maths.arrays import MEDIAN, Booleans, Floats, Integers, between_knots
from inflowd_models.maths.packing import unpack
from inflowd_models.methods.gauges import Table, gauge_table, stored_gauges
from inflowd_models.methods.model import at_steps
from inflowd_models.methods.runs import expected_of
from inflowd_models.methods.trust import AHEAD
from inflowd_models.record.inputs import Inputs

# An input counts for no more than this many of its usual spreads.
FARTHEST = 5
LESS = 0.4


@dataclass(frozen=True)
class Sums:
    """Weighted means of products: of the inputs, of inputs and errors by knot, of the errors."""

    inputs: Floats
    mixed: Floats
    errors: Floats

    def solve(self, columns: Booleans, lead: Integers, knots: Integers, penalty: Floats) -> Floats:
        """Coefficients shaped (column, knot). Longer leads have fewer independent errors."""
        solution, penalties = np.zeros(self.mixed.shape), penalty * (knots + 3) ** 1.5
        if not lead[columns].any():
            values, vectors = np.linalg.eigh(self.inputs[np.ix_(columns, columns)])
            projected = vectors.T @ self.mixed[columns]
            solution[columns] = vectors @ (projected / (values[:, None].clip(0) + penalties))
            return solution
        for index, knot in enumerate(knots):
            own = np.flatnonzero(columns & (lead <= knot))
            normal = self.inputs[np.ix_(own, own)] + penalties[index] * np.eye(len(own))
            solution[own, index] = np.linalg.solve(normal, self.mixed[own, index])
        return solution

    def added(
        self, columns: Booleans, table: Table, knots: Integers, penalty: Floats, less: float = LESS
    ) -> Floats:
        """Less a share of what the discharge alone would give, which the blend has seen."""
        alone = self.solve(columns & (table.owner == 0), table.lead, knots, penalty)
        return self.solve(columns, table.lead, knots, penalty) - less * alone

    def saved(self, coefficients: Floats) -> Floats:
        """The part of each knot's squared error that these coefficients take away."""
        return np.asarray(
            (coefficients * (2 * self.mixed - self.inputs @ coefficients)).sum(axis=0)
        )


def standardised(values: Floats, centre: Floats, spread: Floats) -> Floats:
    return np.asarray(np.nan_to_num(FARTHEST * np.tanh((values - centre) / spread / FARTHEST)))


def moved(quantiles: Floats, shift: Floats, explained: Floats, offset: float) -> Floats:
    """The band goes with the median, and narrows by the share of the error that is explained."""
    logs = np.log(quantiles + offset)
    narrowing = np.sqrt(1 - explained.clip(0, 0.9))[..., None] - 1
    factors = np.exp(shift[..., None] + narrowing * (logs - logs[..., [MEDIAN]]))
    return np.asarray((quantiles + (quantiles + offset) * (factors - 1)).clip(0))


def corrected(quantiles: Floats, stored: dict[str, Any], inputs: Inputs, steps: Integers) -> Floats:
    gauges, knots = stored_gauges(stored["gauges"]), np.array(stored["knots"])
    expected = {
        name: expected_of(name, own.habits, inputs)
        for name, own in gauges.items()
        if own.is_planned
    }
    coming = {name: np.where(own.trust > 0, own.anomaly, np.nan) for name, own in expected.items()}
    table = gauge_table(gauges, inputs, coming)
    sums = Sums(
        *(unpack(stored[name], "<f4").astype(float) for name in ("inputs", "mixed", "errors"))
    )
    values = standardised(table.values, np.array(stored["centre"]), np.array(stored["spread"]))

    def effect(known: Booleans, kind: str) -> Floats:
        """The shift and the share explained, shaped (2, issue, knot)."""
        made = np.zeros((2, len(values), len(knots)))
        penalty, honesty = (np.array(stored[kind][key]) for key in ("penalty", "honesty"))
        patterns, places = np.unique(np.packbits(known, axis=1), axis=0, return_inverse=True)
        for rows in (np.flatnonzero(places == index) for index in range(len(patterns))):
            if table.owner[known[rows[0]]].any():
                coefficients = sums.added(known[rows[0]], table, knots, penalty)
                made[0, rows] = values[rows] @ coefficients
                made[1, rows] = honesty * sums.saved(coefficients) / sums.errors
        return made

    known = np.isfinite(table.values)
    made = effect(
        known & (table.lead == 0) & np.isin(table.owner, stored["past"]["owners"]), "past"
    )
    is_informed = np.asarray(known[:, table.lead > 0].any(axis=1))
    if is_informed.any():
        # A plan is followed only as far as it is trusted, and a day already read in full.
        trust = np.max([own.trust for own in expected.values()], axis=0)
        so_far = np.cumsum(trust, axis=1) / np.cumsum(trust > 0, axis=1).clip(1)
        share = np.sqrt(so_far[:, knots.clip(max=AHEAD) - 1]) * is_informed[:, None]
        made += np.stack([share, share**4]) * (effect(known & is_informed[:, None], "ahead") - made)
    shift, explained = (
        at_steps(own @ between_knots(knots).T, steps.clip(max=knots[-1])) for own in made
    )
    return moved(quantiles, shift, explained, stored["offset"])
