"""The steps that all formats share: choose columns, read numbers, convert units, make days."""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from inflowd.formats.cells import names, numbers, scales
from inflowd.formats.cells.moments import Readings
from inflowd.formats.columns import OPTION_OF, Column, choose_columns
from inflowd.formats.conversion import ASSUMED, converted
from inflowd.formats.daily import to_daily
from inflowd.formats.faults import ContentError, counted, listing, option, quoted
from inflowd.formats.options import ReadOptions
from inflowd.formats.table import Table, table_of
from inflowd_models.maths.arrays import Floats
from inflowd_models.record.quality import MISSING_CODES
from inflowd_models.record.variables import ARBITRARY_ZERO, DISCHARGE, variable_of


def tabulate(
    columns: Sequence[Column], options: ReadOptions, format: str, notes: Iterable[str] = ()
) -> Table:
    chosen, choice_notes = choose_columns(columns, options)
    found, notes = values_in(chosen, columns, options, [*notes, *choice_notes])
    series, timed, monthly = {}, {}, False
    for variable, values in found.items():
        column = chosen[variable]
        readings = Readings(column.moments, values.astype(np.float64), column.sampling)
        series[variable], daily_notes = to_daily(readings, variable, options)
        notes += daily_notes
        if column.moments.has_times and column.sampling != "spot":
            timed[variable] = (readings, daily_notes)
        if variable == (options.variable or DISCHARGE) and variable in names.FLOWS:
            monthly = _is_monthly(column, pd.DatetimeIndex(series[variable].index))
            notes += _like_a_level(series[variable].dropna())
    is_guessed = DISCHARGE in chosen and chosen[DISCHARGE].variable is None
    table = table_of(series, format, notes)
    return replace(table, timed=timed, monthly=monthly, is_guessed=is_guessed)


def values_in(
    chosen: Mapping[str, Column], columns: Sequence[Column], options: ReadOptions, notes: list[str]
) -> tuple[dict[str, Floats], list[str]]:
    """Each series' numbers in the project's unit, and the notes with more added."""
    found, notes = {}, list(notes)
    for series, column in chosen.items():
        notes += column.moments.notes
        try:
            values = _values(column, series, columns, options, notes)
            found[series] = converted(values, column, series, options, notes)
        except ContentError as error:
            # Taken for its name alone, it may be a level in per cent, and must not cost the flow.
            is_unasked = series in scales.SCALES and not getattr(options, OPTION_OF[series])
            if not is_unasked or len(chosen) == 1:
                raise
            notes.append(f"No {series} was read, because {error.cause}")
    return found, notes


def _like_a_level(flows: pd.Series) -> list[str]:
    """Even a header can be wrong. None of the pretraining rivers has a year within a fifth."""
    if len(flows) < 365 or not flows.min() < flows.max() < 1.1 * flows.min():
        return []
    return [
        f"The values stay between {flows.min():g} and {flows.max():g} for a year or more, as a "
        f"water level does. It {ASSUMED} that they are flows; check that they are."
    ]


def _is_monthly(column: Column, days: pd.DatetimeIndex) -> bool:
    if names.is_named(column.label, names.MONTHLY):
        return True
    if days.empty or days.to_period("M").has_duplicates:
        return False
    regular = (
        days.day.nunique() == 1 or days.is_month_end.all() or days.day.isin((14, 15, 16)).all()
    )
    return column.maybe_monthly or (len(days) > 2 and bool(regular))


def _values(
    column: Column, variable: str, columns: Sequence[Column], options: ReadOptions, notes: list[str]
) -> NDArray[np.float64]:
    written, missing = column.cells, [*column.missing, *options.missing]
    marked = numbers.marked_among(set(written) - set(missing))
    if marked:
        column = replace(column, cells=[marked.get(cell, cell) for cell in written])
        found = [cell for cell in written if cell in marked]
        notes.append(
            f"Read {counted(len(found), 'marked value')} of {variable} as the number alone: "
            f"{listing(dict.fromkeys(found), most=3)}."
        )
    mark = options.decimal or column.decimal or _decimal_mark(column, columns, notes)
    values = numbers.parse_numbers(column.cells, column.moments.lines, column.label, mark, missing)
    # Quality control can judge a day's value, but not a code that was averaged into it.
    codes = numbers.stray_codes(values, column.moments.is_sub_daily)
    if variable_of(variable) in ARBITRARY_ZERO:
        codes = (codes & (np.abs(values) > 80)) | np.isin(values, MISSING_CODES)
    values[codes] = np.nan
    markers = [written[row] for row in np.flatnonzero(np.isnan(values)).tolist()]
    if markers := list(filter(None, markers)):
        notes.append(
            f"Read {counted(len(markers), 'value')} of {variable} as missing: "
            f"{listing(dict.fromkeys(markers), most=5)}."
        )
    return values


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
    if column.usual_decimal == "either" or (column.usual_decimal == "comma" and "," in cell):
        return "comma" if "," in cell else "point"
    with_point, with_comma = cell.replace(",", ""), cell.replace(".", "").replace(",", ".")
    raise ContentError(
        f"{quoted(cell)} in column {quoted(column.label)} is ambiguous: it is {with_point} with "
        f"a decimal point, or {with_comma} with a decimal comma, and no other number settles "
        f"it. Use {option('decimal', 'point', 'comma')}.",
        column.moments.lines[position],
    )
