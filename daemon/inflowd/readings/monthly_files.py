"""Reading monthly means. Each month is rewritten as its first day, for the ordinary reader."""

import re
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from inflowd.formats import ReadOptions, Table
from inflowd.formats.cells import names
from inflowd.formats.cells.dates import fields
from inflowd.formats.containers.document import Document, open_document
from inflowd.formats.containers.grid import Grid, find_delimiter, split_text
from inflowd.formats.faults import ContentError, NoRowsError, naming, option
from inflowd.formats.layouts import ordinary, workbook
from inflowd_models.maths.arrays import day_numbers
from inflowd_models.outlook.months import month_text, months_of
from inflowd_models.record.quality import CEILINGS
from inflowd_models.record.variables import DISCHARGE

_YEAR = r"(?P<year>1[7-9]\d\d|2[01]\d\d)"
_MONTH = r"(?P<month>\d{1,2}|[^\W\d]{3,10})"
_WRITTEN_MONTHS = [
    re.compile(rf"{first}\.?(?:[-/]|(?<!\d) (?:de )?| (?!\d)){second}")
    for first, second in ((_YEAR, _MONTH), (_MONTH, _YEAR))
]


def read_monthly(path: Path, options: ReadOptions) -> tuple[dict[int, float], tuple[str, ...]]:
    """The mean discharge of each month, and sentences on how the file was understood."""
    document = open_document(path, options.encoding)
    with naming(str(path)):
        table = _read(document, options)
        if DISCHARGE not in table.frame:
            raise ContentError(f"it has no discharge. Name one with {option('column', 'NAME')}.")
        flows = table.frame[DISCHARGE].dropna()
        if flows.empty:
            raise NoRowsError("it has no values of discharge in its rows")
        months = months_of(day_numbers(flows.index))
        if (repeated := months[1:][np.diff(months) == 0]).size:
            raise ContentError(
                f"it has several values in {month_text(repeated[0])}, so it does not hold monthly "
                "means. Leave out --monthly."
            )
        means = dict(zip(months.tolist(), flows.tolist(), strict=True))
        for month, flow in means.items():
            if not 0 <= flow <= CEILINGS[DISCHARGE]:
                raise ContentError(
                    f"its value for {month_text(month)}, {flow:g} m³/s, is impossible. Correct it "
                    f"or, if it stands for a missing value, use {option('missing', f'{flow:g}')}."
                )
    return means, table.notes


def _read(document: Document, options: ReadOptions) -> Table:
    if workbook.recognises(document):
        return workbook.read(document, options, _with_days)
    # The ordinary reader finds a delimiter by the dates beside it, and a month is not yet one.
    lines = document.head.strip().split("\n")
    found = [mark for mark in "\t;|," if sum(mark in line for line in lines) > len(lines) / 2]
    delimiter = found[0] if found else find_delimiter(document.head)
    grid = _with_days(split_text(document.text, delimiter))
    return ordinary.read_grid(grid, options, "CSV", "point" if delimiter == "," else None)


def _month_of(text: str) -> int | None:
    """From a month's number, or its name in a language that dates may be in."""
    found = text if text.isdecimal() else (fields(f"1 {text} 2000") or [("", "0")])[0][1]
    return int(found) if len(found) <= 2 and 1 <= int(found) <= 12 else None


def _first_day(cell: str) -> str:
    for pattern in _WRITTEN_MONTHS:
        if (found := pattern.fullmatch(cell)) and (month := _month_of(found["month"])):
            return f"{found['year']}-{month:02}-01"
    return cell


def _with_days(grid: Grid) -> Grid:
    for place, header in enumerate(grid.rows[:50]):
        keys = [names.key(cell) for cell in header]
        year = next((index for index, key in enumerate(keys) if key in names.YEAR), None)
        month = next((index for index, key in enumerate(keys) if key in names.MONTH), None)
        if year is not None and month is not None and not names.DAY & set(keys):
            return _joined(grid, place, year, month)
        named = [index for index, cell in enumerate(header) if _month_of(cell)]
        if len(named) == 12 and (year is not None or not any(map(str.isdecimal, header))):
            return _unfolded(grid, place, year or 0, named)
    return Grid([[_first_day(cell) for cell in row] for row in grid.rows], grid.lines)


def _joined(grid: Grid, header: int, year: int, month: int) -> Grid:
    """From a column of years beside a column of months."""

    def with_date(row: Sequence[str], date: str) -> list[str]:
        return [date if i == year else "" if i == month else cell for i, cell in enumerate(row)]

    body = grid[header + 1 :]
    dates = map(_first_day, map("-".join, zip(body.column(year), body.column(month), strict=True)))
    rows = [*grid.rows[:header], with_date(grid.rows[header], "date")]
    return Grid([*rows, *map(with_date, body.rows, dates)], grid.lines)


def _unfolded(grid: Grid, header: int, year: int, columns: list[int]) -> Grid:
    """From a row for each year and a column for each month. Rows of totals are passed over."""
    if [_month_of(grid.rows[header][index]) for index in columns] != list(range(1, 13)):
        raise ContentError(
            "its months do not run from January to December, so their years are uncertain. "
            "Give each month a row, as in 2024-01,1530.",
            grid.lines[header],
        )
    rows, lines = [*grid.rows[:header], ["date", DISCHARGE]], list(grid.lines[: header + 1])
    body = grid[header + 1 :]
    for row, line, label in zip(body.rows, body.lines, body.column(year), strict=True):
        if re.fullmatch(_YEAR, label):
            cells = [row[index] if index < len(row) else "" for index in columns]
            rows += [[f"{label}-{month:02}-01", cell] for month, cell in enumerate(cells, 1)]
            lines += [line] * 12
        elif label[:1].isdecimal():
            raise ContentError(f"{label[:20]!r} is not a year. Write it as in 2024.", line)
    return Grid(rows, lines)
