"""Checks on the readings. Each sees only what had been read by the day, and needs no model."""

from collections.abc import Collection

import numpy as np

from inflowd.monitoring.findings import GONE, LINGERING, Finding, Findings, present
from inflowd_models.maths.arrays import YEAR, Booleans, Floats, Integers, to_date
from inflowd_models.maths.climate import TROPICAL_YEAR
from inflowd_models.record.quality import FROZEN, IMPOSSIBLE
from inflowd_models.record.record import Record
from inflowd_models.record.variables import (
    ARBITRARY_ZERO,
    DISCHARGE,
    RAINFALL,
    is_flow,
    variable_of,
)

SEASON_DAYS = 45
# A second series that has been silent this long has been given up, and is no longer watched.
RETIRED_DAYS = 90

JUMP_DAYS = 14
SMALLEST_JUMP, RARE_JUMP = 0.15, 0.995
# The flashier the river, the further its floods outdo its rare steps, so the margin grows.
JUMP_MARGIN, JUMP_ALLOWANCE = 4, 0.4
# On a very flashy river, or one with too little past to tell, only a change of unit stands out.
UNIT_JUMP = np.log(20)
UNIT_CHANGES = {35.31: "ft³/s", 1000: "L/s", 3600: "m³/h"}

# A level has no ratios. A new datum is a step of this many metres, and this many rare steps.
DATUM_JUMP, DATUM_MARGIN = 0.5, 5

RANGE_READINGS, RANGE_MARGIN = 3, 1.5
STEADY_ADVICE = (
    " If the flow really is steady, say so with `inflowd readings confirm`, or set steady_flows "
    "for the station."
)


def sensor_findings(record: Record, day: int, late_days: int) -> Findings:
    findings: dict[tuple[str, str], Finding | None] = {}
    read = {
        variable: np.flatnonzero(np.isfinite(values[: max(day - record.first_day + 1, 0)]))
        for variable, values in record.values.items()
    }
    if not len(read[DISCHARGE]):
        return no_discharge()
    for variable, index in read.items():
        if not len(index) or read[DISCHARGE][-1] - index[-1] > RETIRED_DAYS:
            continue
        days, values = record.first_day + index, record.values[variable][index]
        flags = record.flags[variable]
        flagged = (flags.since[index] <= day - record.first_day) & (
            day - record.first_day < flags.until[index]
        )
        frozen = flagged & (flags.reason[index] == FROZEN)
        impossible = flags.reason[index] == IMPOSSIBLE
        # When the whole station is silent, one alert says so.
        due = day if variable == DISCHARGE else record.first_day + int(read[DISCHARGE][-1])
        findings["data_late", variable] = _late(variable, days, due, late_days)
        findings["sensor_frozen", variable] = _frozen(variable, days, values, frozen)
        findings["out_of_range", variable] = _out_of_range(
            variable, days, values, flagged, impossible
        )
        if is_flow(variable):
            moving, confirmed = ~frozen & (values >= 0), record.confirmed.get(variable, ())
            findings["level_jump", variable] = _jump(
                variable, days[moving], values[moving], confirmed
            )
        elif variable_of(variable) == "level":
            sound, confirmed = ~frozen & ~impossible, record.confirmed.get(variable, ())
            findings["level_jump", variable] = _new_datum(
                variable, days[sound], values[sound], confirmed
            )
    return {key: finding for key, finding in findings.items() if finding}


def no_discharge() -> Findings:
    message = "No discharge has been read yet. Run `inflowd check` to try the sources."
    return {("data_late", DISCHARGE): present(message)}


def _amount(value: float) -> str:
    return f"{value:,.0f}" if abs(value) >= 100 else f"{value:.3g}"


def _in_season(days: Integers, day: int) -> Booleans:
    years = (days - day) / TROPICAL_YEAR
    return np.asarray(np.abs(years - np.rint(years)) <= SEASON_DAYS / TROPICAL_YEAR)


def _late(variable: str, days: Integers, due: int, allowed: int) -> Finding | None:
    missing = due - days[-1]
    if missing <= 0:
        return GONE
    # A series that is sampled now and then is not late between its samples.
    is_daily = variable == DISCHARGE or (days > days[-1] - 30).sum() >= 24
    if missing <= allowed or not is_daily:
        return None
    return present(
        f"No {variable} has come since {to_date(days[-1])}. Run `inflowd check` to try the "
        "sources; if they answer, ask whoever keeps the gauge."
    )


def _frozen(variable: str, days: Integers, values: Floats, frozen: Booleans) -> Finding | None:
    if not frozen[-1]:
        return None
    first = np.r_[-1, np.flatnonzero(values != values[-1])][-1] + 1
    steady = STEADY_ADVICE if is_flow(variable) else ""
    return present(
        f"The {variable} has read {_amount(values[-1])} every day since {to_date(days[first])}, "
        f"so those readings are not used. Have the sensor and its logger checked.{steady}"
    )


def _step_sizes(days: Integers, logs: Floats) -> Floats:
    """For each reading but the first two and the last, how much of its change is a step.

    A rising river changes on the days around it too, and a spike comes back. A step does neither.
    """
    rates = np.diff(logs) / np.diff(days)
    before, own, after = rates[:-2], rates[1:-1], rates[2:]
    # What is left over two days may be a third less, as when a falling river steps up.
    lasting = 1.5 * (own + before), 1.5 * (own + after)
    views = np.sign(own) * [own, own - (before + after) / 2, *lasting]
    return np.asarray(views.min(axis=0).clip(0))


def _jump(
    variable: str, days: Integers, values: Floats, confirmed: Collection[int]
) -> Finding | None:
    days, values = days[-15 * YEAR :], values[-15 * YEAR :]
    if len(days) < 4:
        return None
    # From the years before, so that a wrong unit does not become its own yardstick.
    earlier = values[: max(len(values) - 2 * JUMP_DAYS, 1)]
    logs = np.log(values + max(0.01 * earlier.mean(), 1e-6))
    sizes, on = _step_sizes(days, logs), days[2:-1]
    for place in np.flatnonzero((on > days[-1] - JUMP_DAYS) & (sizes > SMALLEST_JUMP))[::-1]:
        if int(on[place]) in confirmed:
            continue
        if sizes[place] > _step_limit(sizes[:place], _in_season(on[:place], on[place])):
            return present(_jump_message(variable, on[place], *values[place + 1 : place + 3]))
    return None


def _new_datum(
    series: str, days: Integers, values: Floats, confirmed: Collection[int]
) -> Finding | None:
    days, values = days[-15 * YEAR :], values[-15 * YEAR :]
    if len(days) < YEAR:
        return None
    sizes, on = _step_sizes(days, values), days[2:-1]
    is_recent = on > days[-1] - JUMP_DAYS
    limit = max(DATUM_JUMP, DATUM_MARGIN * np.quantile(sizes[~is_recent], RARE_JUMP))
    for place in np.flatnonzero(is_recent & (sizes > limit) & ~np.isin(on, list(confirmed)))[::-1]:
        before, after = values[place + 1 : place + 3]
        return present(
            f"The {series} stepped from {before:.2f} to {after:.2f} m on {to_date(on[place])} and "
            "stayed there. Check the source's unit, and ask whether the gauge has a new datum."
        )
    return None


def _step_limit(past: Floats, in_season: Booleans) -> float:
    if len(past) < YEAR:
        return float(max(UNIT_JUMP, past.max(initial=0)))
    rare = np.quantile(past[in_season] if in_season.sum() >= 4 * SEASON_DAYS else past, RARE_JUMP)
    return float(min(JUMP_MARGIN * rare - JUMP_ALLOWANCE, max(UNIT_JUMP, 2 * rare)))


def _jump_message(variable: str, day: int, before: float, after: float) -> str:
    ratio = max(before, after) / max(min(before, after), 1e-9)
    units = [name for factor, name in UNIT_CHANGES.items() if 0.8 < ratio / factor < 1.25]
    hint = f" That is the ratio of {units[0]} to m³/s." if units else ""
    return (
        f"The {variable} stepped from {_amount(before)} to {_amount(after)} m³/s on "
        f"{to_date(day)} and stayed there, which this river hardly does in this season.{hint} "
        "Check the source's unit, and ask whether the gauge has a new rating curve."
    )


def _out_of_range(
    variable: str, days: Integers, values: Floats, flagged: Booleans, impossible: Booleans
) -> Finding | None:
    recent = values[-RANGE_READINGS:]
    said = f"The {variable} read {_amount(values[-1])} on {to_date(days[-1])}"
    if len(recent) > 1 and impossible[-2:].all():
        return present(
            f"{said}, which is impossible, so it is not used. Check the source's unit, and "
            "whether that number is its code for a missing value."
        )
    past = values[_in_season(days, days[-1]) & (days < days[-1] - YEAR // 2) & ~flagged]
    # Rain has no usual range from one day to the next, and nor has snow at the ends of winter.
    if variable_of(variable) in (RAINFALL, "snow") or len(past) < 5 * SEASON_DAYS:
        return None
    low, high = past.min(), past.max()
    # Near a dry bed, half as much again is no change at all.
    slack = 0.01 * np.abs(past).mean()
    top, bottom = max(high * RANGE_MARGIN, high), min(low / RANGE_MARGIN, low * RANGE_MARGIN)
    if variable_of(variable) in ARBITRARY_ZERO:
        margin = (RANGE_MARGIN - 1) * (high - low)
        top, bottom, slack = high + margin, low - margin, 0.02 * margin
    if ((recent > top + slack) | (recent < bottom - slack)).all():
        return present(
            f"{said}, and this season has only ever seen {_amount(low)} to {_amount(high)}. "
            "Check the reading. If it is real, the models have met nothing like it: trust the "
            "forecast less than its band says."
        )
    return None if low - slack <= values[-1] <= high + slack else LINGERING
