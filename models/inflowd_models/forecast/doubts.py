"""What a forecast does, and says, when its latest readings are missing or in doubt."""

import re
from dataclasses import dataclass

import numpy as np

from inflowd_models.forecast.guards import Texts
from inflowd_models.maths.arrays import MEDIAN, NORMAL_QUANTILES, Floats, Integers, to_date
from inflowd_models.record.inputs import Inputs
from inflowd_models.record.quality import (
    FROZEN,
    MEMORY,
    SPIKE,
    UNCONFIRMED,
    Flags,
    ends_in_a_leap,
    flag,
)
from inflowd_models.record.record import Record
from inflowd_models.record.variables import DISCHARGE

# How far the band reaches past a steady reading, which so lies inside it and not on its edge.
MARGIN = 0.05
# Between these lengths of a steady run, the median goes over to it.
DOUBTED_DAYS, BELIEVED_DAYS = 7, 21
# The least ratio between two days' flows that can be a leap.
DOUBTED_LEAP = 1.3
_LATE = re.compile(r"it starts from the reading of [\d-]+, \d+ days? before its issue date(; )?")


@dataclass(frozen=True)
class Steady:
    """For each issue day, the latest reading if it had long been the same, and for how long."""

    flow: Floats
    days: Integers

    def belief(self, horizon: int) -> Floats:
        """How far it takes the median's place, shaped (issue, lead).

        At first the reading before the run still tells where the river is. Weeks later it tells
        little, and nobody has called the gauge stuck. A run is expected to last as long again.
        """
        days = self.days[:, None]
        lasting = (2 - np.arange(1, horizon + 1) / days.clip(1)).clip(0, 1)
        return np.asarray(np.interp(days, [DOUBTED_DAYS, BELIEVED_DAYS], [0, 1]) * lasting)


def steady_flows(record: Record, issue_days: Integers) -> Steady:
    """One known to be real counts too: models fitted on a moving river would walk off it."""
    is_excused = record.may_be_steady or len(record.confirmed.get(DISCHARGE, ()))
    flags = flag(DISCHARGE, record.values[DISCHARGE]) if is_excused else record.flags[DISCHARGE]
    return _frozen_at(record, flags, issue_days)


def _frozen_at(record: Record, flags: Flags, issue_days: Integers) -> Steady:
    values = record.values[DISCHARGE]
    now = issue_days - record.first_day - record.delays.get(DISCHARGE, 0)
    read = np.maximum.accumulate(np.where(np.isfinite(values), np.arange(len(values)), 0))
    latest = read[now.clip(0, len(values) - 1)]
    is_frozen = (flags.reason[latest] == FROZEN) & (flags.since[latest] <= now)
    is_new = np.r_[True, values[1:] != values[:-1]]
    began = np.maximum.accumulate(np.where(is_new, np.arange(len(values)), 0))[latest]
    return Steady(np.where(is_frozen, values[latest], np.nan), (latest - began) * is_frozen)


def reaching(quantiles: Floats, steady: Floats, belief: Floats) -> Floats:
    """Stretch the band over a steady reading, which may be a stuck sensor or a steady dam.

    With `belief` the quantiles gather about that reading, and the band's ends stay where they are.
    """
    rows = np.isfinite(steady)
    if not rows.any():
        return quantiles
    own, share = quantiles[rows], NORMAL_QUANTILES / NORMAL_QUANTILES[-1]
    median, flow = own[..., [MEDIAN]], steady[rows, None, None]
    line = median + (flow * (1 + MARGIN * np.sign(share)) - median) * np.abs(share)
    wide = np.where(share < 0, np.minimum(own, line), np.maximum(own, line))
    # The inner quantiles keep close, or the mean would lie nearer the river's usual flow.
    gathered = flow + (np.where(share < 0, wide[..., :1], wide[..., -1:]) - flow) * share**4
    stretched = quantiles.copy()
    stretched[rows] = wide + belief[rows, :, None] * (gathered - wide)
    return stretched


def _leaps(record: Record, inputs: Inputs) -> list[str]:
    """One that is held back may be a flood, and a smaller one carries the forecast with it."""
    said, flags = [""] * len(inputs), record.flags[DISCHARGE]
    after = (inputs.anchors + 1 - record.first_day).clip(0, len(record) - 1)
    has_come = inputs.late_days > record.delays.get(DISCHARGE, 0)
    # A held reading is a spike by the day after, but only a held one is in doubt on its own day.
    is_held = np.isin(flags.reason[after], (UNCONFIRMED, SPIKE)) & (flags.since[after] == after)
    before, last = inputs.readings(DISCHARGE, inputs.anchors[:, None] + np.array([-1, 0])).T
    is_large = np.maximum(before, last) > DOUBTED_LEAP * np.minimum(before, last)
    is_large &= ~np.isin(inputs.anchors, list(record.confirmed.get(DISCHARGE, ())))
    for row in np.flatnonzero(is_large):
        days = inputs.anchors[row] + np.arange(-MEMORY, 1)
        flows = record.known(DISCHARGE, days, np.array(inputs.issue_days[row]))
        if ends_in_a_leap(flows):
            said[row] = (
                f"it follows a leap from {flows[-2]:g} to {flows[-1]:g} m³/s on "
                f"{to_date(days[-1])}, far beyond this gauge's habit, so check that reading"
            )
    for row in np.flatnonzero(has_come & is_held):
        said[row] = (
            f"the leap to {record.values[DISCHARGE][after[row]]:g} m³/s on "
            f"{to_date(inputs.anchors[row] + 1)} is held back until the next reading, so check it"
        )
    return said


def doubts_of(record: Record, inputs: Inputs) -> Texts:
    """For each issue day, what its fallback reason says of the readings and runs, or nothing."""
    steady = _frozen_at(record, record.flags[DISCHARGE], inputs.issue_days)
    doubts: Texts = np.full(len(inputs), "", object)
    for row in np.flatnonzero((inputs.late_days > 0) & np.isfinite(inputs.latest)):
        late = inputs.late_days[row]
        doubts[row] = (
            f"it starts from the reading of {to_date(inputs.anchors[row])}, "
            f"{late} day{'s' * int(late > 1)} before its issue date"
        )
        if np.isfinite(flow := steady.flow[row]):
            doubts[row] += (
                f"; the gauge has stayed at {flow:g} m³/s, which may be a stuck sensor or "
                "a steady release, so the band covers both"
            )
            if steady.days[row] > DOUBTED_DAYS:
                way = "follows" if steady.days[row] >= BELIEVED_DAYS else "leans to"
                doubts[row] += f" and the median {way} the gauge"
    for place, (leap, faults) in enumerate(
        zip(_leaps(record, inputs), inputs.run_faults, strict=True)
    ):
        said = [f"the forecast from {key} was not used, as {why}" for key, why in faults.items()]
        doubts[place] = "; ".join(filter(None, [doubts[place], leap, *said]))
    return doubts


def apart_from_lateness(reason: str | None) -> str | None:
    """A fallback reason without its note of late readings, for those who report that apart."""
    return _LATE.sub("", reason or "").removesuffix("; ") or None
