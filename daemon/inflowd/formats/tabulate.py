"""The steps that all formats share: choose columns, read numbers, convert units, make days."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import replace

import numpy as np

from inflowd.formats.cells import numbers, units
from inflowd.formats.cells.moments import Readings
from inflowd.formats.columns import Column, choose_columns
from inflowd.formats.daily import to_daily
from inflowd.formats.faults import ContentError, counted, listing, option, quoted
from inflowd.formats.options import ReadOptions
from inflowd.formats.table import Table, table_of
from inflowd_models.record.variables import DISCHARGE, UNITS


def tabulate(
    columns: Sequence[Column], options: ReadOptions, format: str, notes: Iterable[str] = ()
) -> Table:
    chosen, choice_notes = choose_columns(columns, options)
    notes = [*notes, *choice_notes]
    series, timed = {}, {}
    for variable, column in chosen.items():
        notes += column.moments.notes
        mark = options.decimal or column.decimal or _decimal_mark(column, columns, notes)
        values = numbers.parse_numbers(
            column.cells,
            column.moments.lines,
            column.label,
            mark,
            [*column.missing, *options.missing],
        )
        markers = [column.cells[row] for row in np.flatnonzero(np.isnan(values)).tolist()]
        if markers := list(filter(None, markers)):
            notes.append(
                f"Read {counted(len(markers), 'value')} of {variable} as missing: "
                f"{listing(dict.fromkeys(markers), most=5)}."
            )
        values = values * _factor(column, variable, options, notes)
        readings = Readings(column.moments, values, column.sampling)
        series[variable], daily_notes = to_daily(readings, variable, options)
        notes += daily_notes
        if column.moments.has_times and column.sampling != "spot":
            timed[variable] = (readings, daily_notes)
    return replace(table_of(series, format, notes), timed=timed)


def _decimal_mark(column: Column, columns: Sequence[Column], notes: list[str]) -> str:
    if mark := numbers.evident_mark(column.cells):
        return mark
    position = numbers.first_ambiguous(column.cells)
    if position is None:
        return "point"
    marks = {numbers.evident_mark(other.cells) for other in columns} - {None}
    if len(marks) == 1:
        return str(marks.pop())
    cell = column.cells[position]
    # 987 beside 1.012 looks like thousands, whatever the rest of the file suggests.
    hundreds = any(re.fullmatch(r"[1-9]\d\d", other) for other in column.cells)
    if column.usual_decimal == "point" and "," not in cell and not hundreds:
        notes.append(f"The point in numbers like {cell} was read as a decimal point.")
        return "point"
    if column.usual_decimal == "either":
        return "comma" if "," in cell else "point"
    raise ContentError(
        f"{quoted(cell)} in column {quoted(column.label)} is ambiguous: its mark may be a decimal "
        f"mark or a thousands mark, and no other number settles it. "
        f"Use {option('decimal', 'point', 'comma')}.",
        column.moments.lines[position],
    )


def _factor(column: Column, variable: str, options: ReadOptions, notes: list[str]) -> float:
    unit = column.unit
    main = options.variable or DISCHARGE
    # A file's two discharges share a unit, unless the upstream one states its own.
    follows_main = variable == "upstream_discharge" and unit is None
    if options.unit and (variable == main or follows_main):
        unit = units.known(options.unit)
        if column.unit not in (None, unit):
            notes.append(f"The unit given, {unit}, overrode the file's {column.unit}.")
    if unit is None:
        return 1
    factor = units.factor(unit, variable)
    if factor is None:
        fitting = [name for name in units.UNITS if units.factor(name, variable)]
        fix = (
            f"give its true unit with {option('unit', fitting[0])}"
            if variable == main
            else f"read the discharge alone with {option('variable', DISCHARGE)}"
        )
        raise ContentError(
            f"column {quoted(column.label)} is in {unit}, which cannot be converted to a "
            f"{variable} in {UNITS[variable]}. Convert it to one of {', '.join(fitting)}, or {fix}."
        )
    if factor != 1:
        notes.append(f"Converted the {variable} from {unit} to {UNITS[variable]}.")
    return factor
