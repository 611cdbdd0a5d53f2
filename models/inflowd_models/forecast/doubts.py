"""What a forecast does, and says, when its latest readings are missing or in doubt."""

import re

import numpy as np

from inflowd_models.forecast.guards import Texts
from inflowd_models.maths.arrays import MEDIAN, NORMAL_QUANTILES, Floats, Integers, to_date
from inflowd_models.record.inputs import Inputs
from inflowd_models.record.quality import FROZEN, Flags, flag
from inflowd_models.record.record import Record
from inflowd_models.record.variables import DISCHARGE

# How far the band reaches past a steady reading, which so lies inside it and not on its edge.
MARGIN = 0.05
_LATE = re.compile(r"it starts from the reading of [\d-]+, \d+ days? before its issue date(; )?")


def steady_flows(record: Record, issue_days: Integers) -> Floats:
    """For each issue day, the latest reading if it had long been the same, or else NaN.

    One that is known to be real counts too: models fitted on a moving river would walk off it.
    """
    is_excused = record.may_be_steady or len(record.confirmed.get(DISCHARGE, ()))
    flags = flag(DISCHARGE, record.values[DISCHARGE]) if is_excused else record.flags[DISCHARGE]
    return _frozen_at(record, flags, issue_days)


def _frozen_at(record: Record, flags: Flags, issue_days: Integers) -> Floats:
    values = record.values[DISCHARGE]
    now = issue_days - record.first_day
    read = np.maximum.accumulate(np.where(np.isfinite(values), np.arange(len(values)), 0))
    latest = read[now.clip(0, len(values) - 1)]
    is_frozen = (flags.reason[latest] == FROZEN) & (flags.since[latest] <= now)
    return np.where(is_frozen, values[latest], np.nan)


def reaching(quantiles: Floats, steady: Floats) -> Floats:
    """Stretch the band over a steady reading, which may be a stuck sensor or a steady dam."""
    rows = np.isfinite(steady)
    if not rows.any():
        return quantiles
    own, share = quantiles[rows], NORMAL_QUANTILES / NORMAL_QUANTILES[-1]
    median = own[..., [MEDIAN]]
    end = steady[rows, None, None] * (1 + MARGIN * np.sign(share))
    line = median + (end - median) * np.abs(share)
    stretched = quantiles.copy()
    stretched[rows] = np.where(share < 0, np.minimum(own, line), np.maximum(own, line))
    return stretched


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
        if np.isfinite(steady[row]):
            doubts[row] += (
                f"; the gauge has stayed at {steady[row]:g} m³/s, which may be a stuck sensor or "
                "a steady release, so the band covers both"
            )
    for place, faults in enumerate(inputs.run_faults):
        said = [f"the forecast from {key} was not used, as {why}" for key, why in faults.items()]
        doubts[place] = "; ".join(filter(None, [doubts[place], *said]))
    return doubts


def apart_from_lateness(reason: str | None) -> str | None:
    """A fallback reason without its note of late readings, for those who report that apart."""
    return _LATE.sub("", reason or "").removesuffix("; ") or None
