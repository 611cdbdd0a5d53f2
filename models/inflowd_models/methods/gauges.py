"""The inputs of the catchment's regression: how each series stands and moves, NaN where unknown."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from inflowd_models.maths.arrays import Floats, Integers
from inflowd_models.maths.climate import season
from inflowd_models.maths.filters import box_means
from inflowd_models.methods.habits import Habits, stored_habits
from inflowd_models.methods.trust import OVER_SPANS, SPANS
from inflowd_models.record.inputs import Inputs
from inflowd_models.record.record import fill_gaps
from inflowd_models.record.variables import DISCHARGE, RAINFALL, TEMPERATURE

AGES = (0, 1, 2, 3, 5, 9, 17, 33, 75)
# The means at which a gauge is also set against the station's own.
COMPARED = [0, 3, 5]
# The variables whose coming days the regression learns to use. The network takes the weather's.
PLANNED = ("upstream_discharge", "level")


@dataclass(frozen=True)
class Gauge:
    """`scale` brings its anomalies to the size of the station's own."""

    habits: Habits
    scale: float

    @property
    def is_planned(self) -> bool:
        return self.habits.usual.variable in PLANNED


@dataclass(frozen=True)
class Table:
    """`owner` is each column's series, 0 for the discharge. `lead` is the first lead that a
    column about the coming days may bear on, and 0 for one about the past.
    """

    values: Floats
    owner: Integers
    lead: Integers


def stored_gauges(stored: dict[str, Any]) -> dict[str, Gauge]:
    return {name: Gauge(stored_habits(own["habits"]), own["scale"]) for name, own in stored.items()}


def _means(anomaly: Floats, weigh: Callable[[Floats], Floats]) -> Floats:
    """NaN where under half of a span is known."""
    share = weigh(np.isfinite(anomaly).astype(float))
    return np.asarray(weigh(np.nan_to_num(anomaly)) / np.where(share > 0.49, share, np.nan))


def gauge_table(gauges: dict[str, Gauge], inputs: Inputs, coming: dict[str, Floats]) -> Table:
    """The discharge is the first of `gauges`. `coming` has anomalies after the anchors.

    The columns are changes from older days to newer ones, so a late series lacks only the first.
    """
    days = inputs.anchors[:, None] + np.arange(1 - AGES[-1], 1)
    usual = gauges[DISCHARGE].habits.usual
    states = [*season(inputs.anchors, 1).T, usual.scaled(inputs.latest) - usual.coefficients[0]]
    parts, owner, lead, boxes = [], list[int](), [], {}
    for index, (name, gauge) in enumerate(gauges.items()):
        usual = gauge.habits.usual
        anomaly = usual.anomaly(inputs.recent(name, AGES[-1]), days)
        if usual.variable != RAINFALL:
            anomaly = fill_gaps(anomaly, inputs.rules.max_gap_days)
        own = boxes[name] = _means(anomaly, lambda rows: box_means(rows, AGES))
        if usual.variable in (RAINFALL, TEMPERATURE):
            past = own
        else:
            past = np.column_stack([-np.diff(own), own[:, -1]])
            if index:
                past = np.column_stack([past, (own * gauge.scale - boxes[DISCHARGE])[:, COMPARED]])
            # Travel time and a tributary's share change with the season and with the flow.
            compared = own[:, 0] * gauge.scale - boxes[DISCHARGE][:, 0] * bool(index)
            coarse = np.column_stack([own[:, [0, 2, 4]] - own[:, [2, 4, 6]], compared])
            past = np.hstack([past, *(coarse * state[:, None] for state in states)])
        parts.append(past)
        lead += [0] * past.shape[1]
        if gauge.is_planned:
            ahead = _means(coming[name], lambda rows: rows @ OVER_SPANS)
            parts.append(np.diff(ahead, prepend=own[:, :1]))
            lead += [start + 1 for start in SPANS[:-1]]
        owner += [index] * (len(lead) - len(owner))
    return Table(np.hstack(parts), np.array(owner), np.array(lead))
