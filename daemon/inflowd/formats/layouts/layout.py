"""Where the table is in a sheet that a person laid out: title, header, rows and footer."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import accumulate, groupby

from inflowd.formats import limits
from inflowd.formats.cells import names
from inflowd.formats.cells.dates import not_a_date
from inflowd.formats.cells.moments import is_moment
from inflowd.formats.cells.numbers import is_number, is_value
from inflowd.formats.columns import position_of
from inflowd.formats.containers.grid import Grid
from inflowd.formats.faults import ContentError, NoDatesError, NoRowsError, counted, quoted
from inflowd.formats.layouts.date_columns import DateColumns, find_date_columns
from inflowd.formats.layouts.headers import find_header_start, labels_of

_LONGEST_PREAMBLE_RUN = 40
_SEARCHED_ROWS = 300


@dataclass(frozen=True)
class Layout:
    labels: list[str]
    body: Grid
    dates: DateColumns
    # The rows and cells that are neither header nor readings.
    remarks: list[Sequence[str]]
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
    skipped = _end_of_preamble(top, dated, dates)
    start = skipped + _first_row(top[skipped:], dated[skipped:], dates)
    end = _end_of_rows(grid, start, dates)
    header_start = skipped + find_header_start(top[skipped:start], dates)
    header, body = grid[header_start:start], grid[start:end]
    notes = [
        f"Skipped {counted(len(part), 'line')} {place} the table, from line {part.lines[0]}: "
        f"{quoted(' '.join(filter(None, part.rows[0])))}."
        for place, part in (("above", grid[:header_start]), ("below", grid[end:]))
        if part
    ]
    comments = [row for row in body.rows if row[0][:1] == "#"]
    kept = [row[0][:1] != "#" and row not in header.rows for row in body.rows]
    if not all(kept):
        notes.append(f"Skipped {counted(kept.count(False), 'line')} of comment or repeated header.")
        body = body.where(kept)
    labels, spare = labels_of(header, body, dates)
    remarks = [*grid.rows[:header_start], *([cell] for cell in spare), *comments[:_SEARCHED_ROWS]]
    return Layout(labels, body, dates, [*remarks, *grid.rows[end:][:_SEARCHED_ROWS]], notes)


def _asked_position(top: Grid, name: str) -> int:
    widest = max(top.rows, key=len)
    if name.isdecimal() and 1 <= int(name) <= len(widest):
        return int(name) - 1
    named = (row for row in top.rows if names.key(name) in map(names.bare, row) or name in row)
    header = next(named, widest)
    return position_of(header, name, range(1, len(header) + 1))


def _has_values(row: Sequence[str], dates: DateColumns) -> bool:
    others = (cell for position, cell in enumerate(row) if position not in dates.positions)
    return any(cell and is_value(cell) for cell in others)


def _is_broken_row(row: Sequence[str], dates: DateColumns) -> bool:
    """Whether a row without a date is a reading all the same, and so no title or footer."""
    cell = dates.cells(Grid([row], [0]))[0]
    if re.fullmatch(r"\d[-\d/.:T ]*", cell):
        return True
    return bool(re.match(r"\d", cell)) and _has_values(row, dates)


def _end_of_preamble(top: Grid, dated: Sequence[bool], dates: DateColumns) -> int:
    """The row after any short lists of dates above the table, such as a gauge's history."""
    runs = [(is_dated, len(list(run))) for is_dated, run in groupby(dated)]
    starts = [0, *accumulate(length for _, length in runs)]
    cells = top.column(dates.positions[0])
    end, headers = 0, set[str]()
    for place, (is_dated, length) in enumerate(runs[:-1]):
        if is_dated:
            if length > _LONGEST_PREAMBLE_RUN:
                break
            continue
        rows = range(starts[place], starts[place + 1])
        naming = {
            " ".join(top.rows[row])
            for row in rows[-4:]
            if names.is_named(cells[row], names.DATE) and not _has_values(top.rows[row], dates)
        }
        introduces = bool(naming - headers) or cells[rows[-1]].endswith(":")
        if introduces or (not headers and sum(top.rows[row][0][:1] != "#" for row in rows) > 2):
            # Under a header of its own, a run of dates may be a table too, and is not dropped.
            if headers and place > 1 and runs[place - 1][1] > 2:
                break
            end = starts[place]
        headers |= naming
    return end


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
    # To a source, a file with no rows is a quiet gauge, so one with undated rows must not pass.
    last = top.rows[-3:]
    starts_alike = len({row[0] for row in last}) == 1 or all(is_number(row[0]) for row in last)
    if starts_alike and all(is_number(row[-1]) for row in last):
        raise NoDatesError("its rows of numbers have no dates. Give each one like 2024-01-31.")
    raise NoRowsError


def _end_of_rows(grid: Grid, start: int, dates: DateColumns) -> int:
    end = len(grid)
    while end > start + 1:
        row, cell = grid.rows[end - 1], dates.cells(grid[end - 1 : end])[0]
        undated_reading = not cell and _has_values(row, dates) and all(map(is_value, row))
        if is_moment(cell) or _is_broken_row(row, dates) or undated_reading:
            break
        end -= 1
    return end
