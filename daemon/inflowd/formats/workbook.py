"""Excel workbooks (.xlsx), read like any ordinary table."""

import io
import warnings
from collections.abc import Iterator
from contextlib import closing, contextmanager
from datetime import datetime, time, timedelta
from typing import Any

from inflowd.formats.document import Document
from inflowd.formats.faults import ContentError, naming, quoted
from inflowd.formats.grid import Grid, check_size
from inflowd.formats.numbers import Exact
from inflowd.formats.options import ReadOptions
from inflowd.formats.ordinary import read_grid
from inflowd.formats.sheets import read_one_sheet
from inflowd.formats.table import Table
from inflowd.formats.unpacking import Budget, charge, is_workbook


def recognises(document: Document) -> bool:
    return is_workbook(document.data)


def read(document: Document, options: ReadOptions) -> Table:
    import openpyxl

    charge(document.data, Budget())
    with _undamaged():
        book = openpyxl.load_workbook(io.BytesIO(document.data), read_only=True, data_only=True)

    def read_sheet(name: str) -> Table:
        with naming(f"{document.name}, sheet {quoted(name)}", "row"):
            with _undamaged():
                grid = _grid(book[name])
            return read_grid(grid, options, "Excel workbook")

    with closing(book):
        titles = [sheet.title for sheet in book.worksheets]
        return read_one_sheet(titles, read_sheet, options.sheet, "sheet")


@contextmanager
def _undamaged() -> Iterator[None]:
    try:
        with warnings.catch_warnings():
            # They are about styles and extensions, which do not touch the values.
            warnings.simplefilter("ignore")
            yield
    except ContentError:
        raise
    except Exception:  # openpyxl lets through whatever a damaged part happens to raise.
        raise ContentError(
            "the workbook is damaged, or declares XML entities. Save it again as .xlsx or CSV."
        ) from None


def _grid(sheet: Any) -> Grid:
    # Some programs declare a wrong size, which would hide rows.
    sheet.reset_dimensions()
    rows, lines, cells = [], [], 0
    for line, values in enumerate(sheet.iter_rows(values_only=True), 1):
        cells += len(values)
        check_size(line, cells)
        row = [_text(value) for value in values]
        while row and not row[-1]:
            row.pop()
        if row:
            rows.append(row)
            lines.append(line)
    # Unlike text, a sheet cannot have cells that slipped out of their columns.
    width = max(map(len, rows), default=0)
    check_size(len(rows), len(rows) * width)
    return Grid([row + [""] * (width - len(row)) for row in rows], lines)


def _text(value: object) -> str:
    if value is None:
        return ""
    if isinstance(value, datetime):
        # A time is stored as a fraction of a day, so midnight can come back as 23:59:59.999.
        rounded = (value + timedelta(milliseconds=500)).replace(microsecond=0)
        return rounded.isoformat(" ").removesuffix(" 00:00:00")
    if isinstance(value, time):
        return value.isoformat("seconds")
    if isinstance(value, timedelta):
        minutes = round(value.total_seconds() / 60)
        return f"{minutes // 60:02}:{minutes % 60:02}"
    if isinstance(value, int | float) and not isinstance(value, bool):
        return Exact(repr(value).removesuffix(".0"))
    return str(value).strip()
