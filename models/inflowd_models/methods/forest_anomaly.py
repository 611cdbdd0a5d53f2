"""A forest that corrects damped anomaly by what followed on days like today."""

import numpy as np

from inflowd_models.maths.arrays import YEAR, Booleans, Floats, Integers, between_knots, knots_up_to
from inflowd_models.maths.climate import season
from inflowd_models.maths.forest import Forest, grow_forest, packed, unpacked
from inflowd_models.methods.anomaly import (
    NEEDS,
    View,
    held_out_flows,
    served_features,
    to_flows,
    views_of,
)
from inflowd_models.methods.baselines import damping_at
from inflowd_models.methods.examples import Examples
from inflowd_models.methods.features import slowness
from inflowd_models.methods.model import CannotFit, Fit, Fitted, Method, at_steps, plain
from inflowd_models.record.inputs import Inputs

TREES = 24
MOST_ROWS = 3000
# Near and far leads depend on different things, so each range has a forest and a leaf size.
LAST_LEADS, SMALLEST_LEAVES = (3, 12), (24, 40, 60)
# Past this, a feature tells years apart, and a tree would use it to learn them by heart.
SLOWEST = 1.5


def _knots(reach: int) -> Integers:
    return np.unique(np.r_[1, knots_up_to(reach)[2::2], reach])


def _table(scaled: Floats, columns: list[int], days: Integers) -> Floats:
    # Two phases of the year, so that a cut can set any season apart.
    return np.hstack([scaled[:, columns], season(days, 1), season(days + 45, 1)])


def _anomalies(forests: list[Forest], damping: Floats, now: Floats, table: Floats) -> Floats:
    at_knots = np.concatenate([forest.predict(table) for forest in forests], axis=1)
    corrections = between_knots(_knots(len(damping))) @ at_knots
    return np.asarray(corrections + (now[:, None] * damping)[..., None])


def fit(examples: Examples) -> Fit:
    views, knots = views_of(examples), _knots(examples.reach)
    is_quick = slowness(views.by_fold[None].scaled, 60) < SLOWEST
    columns = sorted({0, 1, *np.flatnonzero(is_quick).tolist()})
    damping = damping_at(examples, np.arange(1, examples.reach + 1), None)
    ranges = np.searchsorted(LAST_LEADS, knots)

    def grow(fold: int | None) -> list[Forest]:
        view, random = views.by_fold[fold], np.random.default_rng(examples.seed)
        errors = (view.later - view.features.table[:, :1] * damping)[:, knots - 1]
        usable = examples.training_rows(fold, examples.reach) & np.isfinite(errors).all(axis=1)
        if usable.sum() < 2 * max(SMALLEST_LEAVES):
            raise CannotFit("too few days are followed by readings at every lead")
        rows = np.flatnonzero(usable)[:: 1 + usable.sum() // MOST_ROWS]
        table = _table(view.scaled[rows], columns, examples.days[rows])
        return [
            grow_forest(table, errors[rows][:, ranges == own], TREES, SMALLEST_LEAVES[own], random)
            for own in np.unique(ranges)
        ]

    def held_out(fold: int, view: View, rows: Booleans) -> Floats:
        days, now = examples.days[rows], view.features.table[rows, 0]
        return _anomalies(grow(fold), damping, now, _table(view.scaled[rows], columns, days))

    own = {"columns": columns, "damping": plain(damping), "forests": list(map(packed, grow(None)))}
    fitted = Fitted("forest_anomaly", views.parameters | own, examples.reach, NEEDS)
    return Fit(fitted, held_out_flows(examples, held_out))


def predict(fitted: Fitted, inputs: Inputs, steps: Integers) -> Floats:
    stored = fitted.parameters
    climate, features, scaled = served_features(stored, inputs)
    forests = [unpacked(own) for own in stored["forests"]]
    table = _table(scaled, stored["columns"], inputs.anchors)
    anomalies = _anomalies(forests, np.array(stored["damping"]), features.table[:, 0], table)
    flows = to_flows(anomalies, climate, inputs.anchors, inputs.latest, stored["rare_flow"])
    return at_steps(flows, steps)


FOREST_ANOMALY = Method(
    "forest_anomaly",
    "A forest of random trees on the same features as the linear model.",
    fit,
    predict,
    fewest_days=3 * YEAR,
    bridges_gaps=True,
)
