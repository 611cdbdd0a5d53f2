"""Excel workbooks (.xlsx), read like any ordinary table."""

import io
import re
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import datetime, time, timedelta

from inflowd.formats import limits
from inflowd.formats.cells.numbers import Exact
from inflowd.formats.containers.document import Document
from inflowd.formats.containers.grid import Grid, Prepare
from inflowd.formats.containers.unpacking import Budget, is_workbook, zip_members
from inflowd.formats.faults import ContentError, naming, quoted
from inflowd.formats.layouts.ordinary import read_grid
from inflowd.formats.layouts.sheets import read_one_sheet
from inflowd.formats.options import ReadOptions
from inflowd.formats.table import Table

_FILLED_CELL = re.compile(
    rb"""<(?:\w{1,9}:)?c\s[^<>]{0,200}?\br=["']([A-Za-z]{1,7})(\d{1,10})["'][^<>/]{0,200}>"""
)


def recognises(document: Document) -> bool:
    return is_workbook(document.data)


def read(document: Document, options: ReadOptions, prepare: Prepare = lambda grid: grid) -> Table:
    from python_calamine import CalamineWorkbook, SheetTypeEnum

    for name, content in zip_members(document.data, Budget()):
        _check_part(name, content)
    with _undamaged():
        book = CalamineWorkbook.from_filelike(io.BytesIO(document.data))

    def read_sheet(name: str) -> Table:
        with naming(f"{document.name}, sheet {quoted(name)}", "row"):
            with _undamaged():
                cells = book.get_sheet_by_name(name).to_python(skip_empty_area=False)
            rows = [[_text(value) for value in row] for row in cells]
            grid = Grid(rows, range(1, len(rows) + 1)).where(map(any, rows))
            return read_grid(prepare(grid), options, "Excel workbook")

    with book:
        titles = [each.name for each in book.sheets_metadata if each.typ == SheetTypeEnum.WorkSheet]
        return read_one_sheet(titles, read_sheet, options.sheet, "sheet")


def _check_part(name: str, content: bytes) -> None:
    if name.endswith((".xml", ".rels")) and b"<!DOCTYPE" in content:
        raise ContentError("it declares XML entities, which are not accepted. Save it again.")
    # The reader lays a sheet out in full, so one stray cell far away would take gigabytes.
    if places := _FILLED_CELL.findall(content):
        letters = max({column.upper() for column, _ in places}, key=lambda each: (len(each), each))
        columns = sum((letter - 64) * 26**power for power, letter in enumerate(letters[::-1]))
        rows = max(int(row) for _, row in places)
        if rows * columns > limits.SHEET_CELLS:
            raise ContentError(
                f"a sheet reaches to cell {letters.decode()}{rows}, past the limit of "
                f"{limits.SHEET_CELLS:,} cells. Delete stray cells, or save the readings as CSV."
            )


@contextmanager
def _undamaged() -> Iterator[None]:
    from python_calamine import CalamineError

    try:
        yield
    except (CalamineError, ValueError, OverflowError):
        raise ContentError("the workbook is damaged. Save it again as .xlsx or CSV.") from None


def _text(value: object) -> str:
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
