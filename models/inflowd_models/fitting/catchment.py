"""Fitting the catchment's regression, and leaving out the series that do not earn their place."""

from typing import Any

import numpy as np

from inflowd_models.forecast.catchment import LESS, Sums, moved, standardised
from inflowd_models.maths.arrays import (
    MEDIAN,
    Booleans,
    Floats,
    Integers,
    between_knots,
    knots_up_to,
    mean_of_known,
)
from inflowd_models.maths.packing import pack
from inflowd_models.methods.examples import FOLDS, Examples
from inflowd_models.methods.gauges import gauge_table, stored_gauges
from inflowd_models.methods.habits import habits_of, stored_habits
from inflowd_models.methods.model import plain
from inflowd_models.methods.trust import AHEAD
from inflowd_models.record.variables import DISCHARGE

MOST_GAUGES = 10
# The share of the squared error that a series must save alone, in cross-validation.
LEAST_SAVING = 0.005
LEAST_SAVING_AHEAD = 0.02
PENALTIES = np.geomspace(0.3, 1000, 8)


def _gauges(examples: Examples) -> dict[str, Any]:
    record, stored, spreads = examples.record, {}, {}
    for name in (DISCHARGE, *examples.long_series):
        habits = habits_of(record, name)
        anomaly = stored_habits(habits).usual.anomaly(record.trusted(name), record.days)
        spreads[name] = float(np.nanstd(anomaly)) + 1e-9
        stored[name] = {"habits": habits, "scale": spreads[DISCHARGE] / spreads[name]}
    return stored


def _errors(examples: Examples, held_out: Floats, knots: Integers) -> tuple[Floats, Floats]:
    """In logs, with floods reined in; and each row's weight, the more at high water."""
    logs = np.log(held_out[:, knots - 1].astype(float) + examples.offset)
    spread = (logs[..., MEDIAN + 1] - logs[..., MEDIAN - 1]).clip(1e-3)
    errors = np.log(examples.targets(knots) + examples.offset) - logs[..., MEDIAN]
    weights = np.exp(0.5 * logs[..., MEDIAN].mean(axis=1))
    return np.nan_to_num(errors.clip(-2 * spread, 2 * spread)), weights / weights.sum()


def fit_catchment(examples: Examples, held_out: Floats) -> tuple[dict[str, Any] | None, Floats]:
    """Its parameters, if any series helps, and the cross-validated quantiles with its help."""
    if not examples.long_series:
        return None, held_out
    stored, knots = _gauges(examples), knots_up_to(examples.rules.horizon)
    gauges, after = stored_gauges(stored), examples.days[:, None] + np.arange(1, AHEAD + 1)
    # The river's answer to a plan is learnt from the flows that came.
    coming = {
        name: own.habits.usual.anomaly(examples.record.truth(after, name), after)
        for name, own in gauges.items()
        if own.is_planned
    }
    table = gauge_table(gauges, examples.inputs, coming)
    owner, lead = table.owner, table.lead
    centre = np.nan_to_num(mean_of_known(table.values, axis=0))
    spread = np.sqrt(np.nan_to_num(mean_of_known((table.values - centre) ** 2, axis=0))) + 1e-6
    values = standardised(table.values, centre, spread)
    errors, weights = _errors(examples, held_out, knots)

    def sums_of(rows: Booleans) -> Sums:
        weighted = values[rows].T * weights[rows]
        return Sums(
            weighted @ values[rows],
            weighted @ errors[rows],
            weights[rows] @ errors[rows] ** 2 + 1e-12,
        )

    whole = sums_of(np.ones(len(values), bool))
    folds = [
        (
            sums_of(examples.training_rows(fold, examples.rules.horizon)),
            sums_of(examples.fold == fold),
        )
        for fold in range(FOLDS)
    ]
    importance = between_knots(knots).mean(axis=0)

    def saving(columns: Booleans, penalty: Floats, less: float = LESS) -> Floats:
        saved = [out.saved(rest.added(columns, table, knots, penalty, less)) for rest, out in folds]
        return np.asarray(np.sum(saved, axis=0) / whole.errors)

    def columns_of(owners: list[int], is_ahead: bool) -> Booleans:
        return np.asarray(np.isin(owner, [0, *owners]) & (is_ahead | (lead == 0)))

    def worth(index: int, is_ahead: bool) -> float:
        columns, tried = columns_of([index], is_ahead), PENALTIES[2::2] / len(values)
        return max(float(saving(columns, penalty, less=1) @ importance) for penalty in tried)

    past = {index: worth(index, False) for index in range(1, len(gauges))}
    useful = sorted((own for own in past if past[own] > LEAST_SAVING), key=lambda own: -past[own])
    planned = {own: worth(own, True) for own in np.unique(owner[lead > 0]).tolist()}
    ahead = sorted(
        (own for own in planned if planned[own] > LEAST_SAVING_AHEAD), key=lambda own: -planned[own]
    )
    kept = list(dict.fromkeys([*useful, *ahead]))[:MOST_GAUGES]
    if not kept:
        return None, held_out
    useful, order = useful[:MOST_GAUGES], [0, *sorted(kept)]

    def settings(columns: Booleans) -> dict[str, Any]:
        tried = PENALTIES / len(values)
        # Neighbouring leads choose together, which keeps the forecast smooth.
        near = np.exp(-0.5 * (np.log(knots[:, None] / knots) / 0.6) ** 2)
        near /= near.sum(axis=0)
        best = (np.array([saving(columns, own) for own in tried]) @ near).argmax(axis=0)
        penalty = np.exp(np.log(tried[best]) @ near)
        in_sample = whole.saved(whole.added(columns, table, knots, penalty)) / whole.errors
        honesty = (saving(columns, penalty) / in_sample.clip(1e-9)).clip(0, 1)
        return {"penalty": plain(penalty), "honesty": plain(honesty)}

    columns, all_columns = columns_of(useful, False), columns_of(kept, True)
    of_past: dict[str, Any] = settings(columns) | {
        "owners": [order.index(own) for own in (0, *useful)]
    }
    parameters = {
        "gauges": {name: own for index, (name, own) in enumerate(stored.items()) if index in order},
        "knots": knots.tolist(),
        "offset": examples.offset,
        "centre": plain(centre[all_columns]),
        "spread": plain(spread[all_columns]),
        "inputs": pack(whole.inputs[np.ix_(all_columns, all_columns)], "<f4"),
        "mixed": pack(whole.mixed[all_columns], "<f4"),
        "errors": pack(whole.errors, "<f4"),
        "past": of_past,
        "ahead": settings(all_columns),
    }
    penalty = np.array(of_past["penalty"])
    shift = examples.out_of_sample(
        lambda fold: (
            values[examples.fold == fold] @ folds[fold][0].added(columns, table, knots, penalty)
        )
    )
    between = between_knots(knots).T
    explained = saving(columns, penalty) @ between
    return parameters, moved(held_out, shift @ between, explained, examples.offset)
