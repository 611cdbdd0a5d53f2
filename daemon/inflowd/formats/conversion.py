"""From a column's unit to the project's, or the reason why there is no way."""

import re
from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from inflowd.formats.cells import names, scales, units
from inflowd.formats.cells.vocabulary import HEADERS
from inflowd.formats.columns import Column
from inflowd.formats.faults import ContentError, option, quoted
from inflowd.formats.options import ReadOptions
from inflowd_models.maths.arrays import Floats
from inflowd_models.record.variables import DISCHARGE, UNITS, variable_of

# Marks the notes that are shown even where the others are not.
ASSUMED = "was assumed"
# No river has more m³ in a second, and none that turns a turbine has fewer in its wettest day.
_LARGEST_FLOW, _SMALLEST_VOLUME = 400_000, 5_000


def assumes_flow_unit(notes: Iterable[str]) -> bool:
    return any(note.startswith(f"The {DISCHARGE} has no unit") for note in notes)


def converted(
    values: Floats, column: Column, series: str, options: ReadOptions, notes: list[str]
) -> Floats:
    variable = variable_of(series)
    if variable not in scales.SCALES:
        if column.unit == "m3" and variable in names.FLOWS and not options.unit:
            column = _with_bare_cubic_metres(values, column, notes)
        return values * _factor(column, variable, options, notes)
    given = options.unit if variable == options.variable else None
    bracketed = re.findall(r"[(\[]([^()\[\]]+)[)\]]\s*$", column.label)
    last = re.split(r"[\s_]", column.label)[-1] if ":" not in column.label else ""
    written = given or column.unit or next(iter(bracketed), None) or scales.known(last, variable)
    if written is None:
        notes.append(f"The {variable} has no unit, so {UNITS[variable]} was assumed.")
        return values
    if (unit := scales.known(written, variable)) is None:
        raise ContentError(
            f"column {quoted(column.label)} is in {written}, which is no unit of {variable}. "
            f"Convert it to one of {', '.join(scales.SCALES[variable])}, and say so in its header."
        )
    if unit == UNITS[variable]:
        return values
    notes.append(f"Converted the {series} from {unit} to {UNITS[variable]}.")
    _, offset, factor = scales.SCALES[variable][unit]
    return ((values + offset) * factor).round(9)


def _with_bare_cubic_metres(values: Floats, column: Column, notes: list[str]) -> Column:
    """People write "Flow (m³)" for m³/s as often as for a day's volume."""
    highest = np.nanmax(values, initial=0)
    if highest > _LARGEST_FLOW or names.is_named(column.label, HEADERS["volume"]):
        return column
    if highest > _SMALLEST_VOLUME:
        raise ContentError(
            f"column {quoted(column.label)} is in m³, which may be each second's or each day's. "
            f"Say which with {option('unit', 'UNIT')}: m3/s or m3/d."
        )
    notes.append(
        f"Column {quoted(column.label)} is in m³, too few for a day's, so m³/s {ASSUMED}. "
        f"If it is not, use {option('unit', 'UNIT')}."
    )
    return replace(column, unit="m3/s")


def _factor(column: Column, variable: str, options: ReadOptions, notes: list[str]) -> float:
    unit = column.unit
    is_main = variable == (options.variable or DISCHARGE)
    # A file's two discharges share a unit, unless the upstream one states its own.
    follows_main = variable == "upstream_discharge" and unit is None
    if options.unit and (is_main or follows_main):
        unit = units.known(options.unit) or options.unit
        if column.unit not in (None, unit):
            notes.append(f"The unit given, {unit}, overrode the file's {column.unit}.")
    if unit is None:
        if variable != "turbidity":
            fix = f" If it is not, use {option('unit', 'UNIT')}." if is_main else ""
            notes.append(f"The {variable} has no unit, so {UNITS[variable]} {ASSUMED}.{fix}")
        return 1
    factor = units.factor(unit, variable, options.area if is_main else None)
    if factor is None:
        raise ContentError(_unconvertible(column, unit, variable, is_main))
    is_amount = units.measured(unit) in (units.VOLUME, "rainfall")
    if variable in names.FLOWS and is_amount and not _is_daily(column):
        raise ContentError(
            f"column {quoted(column.label)} is in {unit}, an amount of water, and its rows are not "
            "a day apart, so the time that each covers is unknown. Export daily amounts, or flows."
        )
    if factor != 1:
        each_day = " a day" if variable in names.FLOWS and is_amount else ""
        notes.append(f"Converted the {variable} from {unit}{each_day} to {UNITS[variable]}.")
    return factor


def _is_daily(column: Column) -> bool:
    days = np.unique(column.moments.clock.astype("datetime64[D]"))
    neighbours = len(days) == 1 or np.diff(days).min() == np.timedelta64(1, "D")
    return bool(neighbours) and not column.moments.is_sub_daily


def _unconvertible(column: Column, unit: str, variable: str, is_main: bool) -> str:
    """No unit is given as an example, because naming another unit converts nothing."""
    stated = f"column {quoted(column.label)} is in {unit}"
    if not is_main:
        return (
            f"{stated}, which cannot be converted to a {variable} in {UNITS[variable]}. "
            f"Convert it, or read the discharge alone with {option('variable', DISCHARGE)}."
        )
    if variable in names.FLOWS and units.needs_area(unit):
        return (
            f"{stated}, which is a flow for each unit of the catchment's area. "
            f"Give that area in km² with {option('area', 'KM2')}."
        )
    if units.is_energy(unit):
        return f"{stated}, which is energy or power and not water. Export the {variable} itself."
    fitting = ", ".join(name for name in units.UNITS if units.factor(name, variable))
    return (
        f"{stated}, which cannot be converted to a {variable} in {UNITS[variable]}. Convert it to "
        f"one of {fitting}. Only if it is in one of those already, say which with "
        f"{option('unit', 'UNIT')}."
    )
