"""Where the table is in a sheet that a person laid out: title, header, rows and footer."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

from inflowd.formats import limits
from inflowd.formats.cells import names, units
from inflowd.formats.cells.dates import not_a_date
from inflowd.formats.cells.moments import is_moment
from inflowd.formats.cells.numbers import is_missing, is_number
from inflowd.formats.columns import position_of
from inflowd.formats.containers.grid import Grid
from inflowd.formats.faults import ContentError, NoRowsError, counted, quoted
from inflowd.formats.layouts.date_columns import DateColumns, find_date_columns

_HEADER_ROWS = 3
_SEARCHED_ROWS = 300


@dataclass(frozen=True)
class Layout:
    labels: list[str]
    body: Grid
    dates: DateColumns
    title: str
    notes: list[str]


def find_layout(grid: Grid, date_column: str | None) -> Layout:
    if not grid:
        raise NoRowsError("it is empty")
    if max(map(len, grid.rows)) > limits.COLUMNS:
        raise ContentError(
            f"it has more than the limit of {limits.COLUMNS:,} columns. Put the days in rows."
        )
    top = grid[:_SEARCHED_ROWS]
    dates = find_date_columns(top, _asked_position(top, date_column) if date_column else None)
    dated = [is_moment(cell) for cell in dates.cells(top)]
    start = _first_row(top, dated, dates)
    end = _end_of_rows(grid, start, dates)
    header_start = _header_start(top[:start], dates)
    header, body = grid[header_start:start], grid[start:end]
    notes = [
        f"Skipped {counted(len(part), 'line')} {place} the table, from line {part.lines[0]}: "
        f"{quoted(' '.join(filter(None, part.rows[0])))}."
        for place, part in (("above", grid[:header_start]), ("below", grid[end:]))
        if part
    ]
    kept = [row[0][:1] != "#" and row not in header.rows for row in body.rows]
    if not all(kept):
        notes.append(f"Skipped {counted(kept.count(False), 'line')} of comment or repeated header.")
        body = body.where(kept)
    title = " ".join(cell for row in grid.rows[:header_start] for cell in row)
    return Layout(_labels(header, body, dates), body, dates, title, notes)


def _asked_position(top: Grid, name: str) -> int:
    widest = max(top.rows, key=len)
    if name.isdecimal() and 1 <= int(name) <= len(widest):
        return int(name) - 1
    named = (row for row in top.rows if names.key(name) in map(names.bare, row) or name in row)
    header = next(named, widest)
    return position_of(header, name, range(1, len(header) + 1))


def _has_values(row: Sequence[str], dates: DateColumns) -> bool:
    others = (cell for position, cell in enumerate(row) if position not in dates.positions)
    return any(cell and (is_number(cell) or is_missing(cell)) for cell in others)


def _is_broken_row(row: Sequence[str], dates: DateColumns) -> bool:
    """Whether a row without a date is a reading all the same, and so no title or footer."""
    cell = dates.cells(Grid([row], [0]))[0]
    if re.fullmatch(r"\d[-\d/.:T ]*", cell):
        return True
    return bool(re.match(r"\d", cell)) and _has_values(row, dates)


def _first_row(top: Grid, dated: Sequence[bool], dates: DateColumns) -> int:
    # A date in a title has no value beside it and no date below it.
    followed = [*dated[1:], True]
    for position, row in enumerate(top.rows):
        if row[0][:1] == "#":
            continue
        if dated[position] and (followed[position] or _has_values(row, dates)):
            return position
        # A title may begin with a number too, but then a header comes below it.
        below = top.rows[position + 1 : position + 2]
        among_rows = followed[position] or _is_broken_row(below[0], dates)
        if (
            not dated[position]
            and among_rows
            and _has_values(row, dates)
            and _is_broken_row(row, dates)
        ):
            raise not_a_date(dates.cells(top)[position], top.lines[position])
    raise NoRowsError


def _end_of_rows(grid: Grid, start: int, dates: DateColumns) -> int:
    end = len(grid)
    while end > start + 1:
        row, cell = grid.rows[end - 1], dates.cells(grid[end - 1 : end])[0]
        undated_reading = not cell and _has_values(row, dates) and all(map(_is_value, row))
        if is_moment(cell) or _is_broken_row(row, dates) or undated_reading:
            break
        end -= 1
    return end


def _is_value(cell: str) -> bool:
    return is_number(cell) or is_missing(cell)


def _header_start(above: Grid, dates: DateColumns) -> int:
    """The header is the row that names the dates, with any rows of units below it."""
    cells = above.column(dates.positions[0])
    nearest = range(len(above) - 1, max(len(above) - _HEADER_ROWS, 0) - 1, -1)
    for position in nearest:
        row = above.rows[position]
        if not any(cell for place, cell in enumerate(row) if place != dates.positions[0]):
            # A lone name may be a header that leaves the date column out, as R writes it.
            if position == len(above) - 1 and len(row) == 1 and " " not in row[0]:
                return position
            continue
        if position == 0 or not _is_units(row, cells[position], dates):
            return position
    return len(above)


def _is_units(row: Sequence[str], date_cell: str, dates: DateColumns) -> bool:
    if names.is_named(date_cell, names.DATE):
        return False
    others = [cell for place, cell in enumerate(row) if cell and place not in dates.positions]
    if all(is_missing(cell) for cell in others):
        return True
    return any(units.known(cell) or re.fullmatch(r"[(\[].*[)\]]", cell) for cell in others)


def _labels(header: Grid, body: Grid, dates: DateColumns) -> list[str]:
    width = max(map(len, body.rows))
    rows = [list(row) for row in header.rows]
    if rows and dates.positions[0] == 0 and len(rows[0]) == len(body.rows[0]) - 1:
        first = rows[0][0]
        if names.variable_of(first, None) and not names.is_named(first, names.DATE | names.YEAR):
            rows[0].insert(0, "")
    named = max(map(len, rows), default=width)
    if width > named and (named > 1 or width > 2):
        for row, line in zip(body.rows, body.lines, strict=True):
            if any(row[named:]):
                raise ContentError(
                    f"this row has {len(row)} cells and the header has {named}. If its numbers "
                    "have commas in them, put them in quotes or save the file with semicolons; "
                    "if not, name the extra column.",
                    line,
                )
    labels = []
    for position in range(max(width, named)):
        parts = [row[position] for row in rows if position < len(row) and row[position]]
        parts[1:] = [f"({part.strip('()[]')})" for part in parts[1:] if not is_missing(part)]
        labels.append(" ".join(" ".join(parts).lstrip("#").split()))
    return labels
