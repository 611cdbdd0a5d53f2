"""The sheets of a workbook (.xlsx, .xls or .ods) as rows of text, opened within limits."""

import io
import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from datetime import datetime, time, timedelta

from inflowd.formats import limits
from inflowd.formats.cells.numbers import Exact
from inflowd.formats.containers.grid import Grid
from inflowd.formats.containers.unpacking import OFFICE, Budget, zip_members
from inflowd.formats.faults import ContentError

_FILLED_CELL = re.compile(
    rb"""<(?:\w{1,9}:)?c\s[^<>]{0,200}?\br=["']([A-Za-z]{1,7})(\d{1,10})["'][^<>/]{0,200}>"""
)
_OPEN_DOCUMENT_TAG = re.compile(
    rb"<table:(table|table-row|(?:covered-)?table-cell)(?=[\s/>])([^<>]*)>"
)
_REPEATS = re.compile(rb"""-repeated=["'](\d{1,12})""")


@contextmanager
def sheets_of(data: bytes) -> Iterator[tuple[list[str], Callable[[str], Grid]]]:
    """The names of the sheets, and a function that reads one."""
    from python_calamine import CalamineWorkbook, SheetTypeEnum

    if not data.startswith(OFFICE):
        for name, content in zip_members(data, Budget()):
            _check_part(name, content)
    with _undamaged():
        book = CalamineWorkbook.from_filelike(io.BytesIO(data))

    def grid_of(name: str) -> Grid:
        with _undamaged():
            cells = book.get_sheet_by_name(name).to_python(skip_empty_area=False)
        rows = [[_text(value) for value in row] for row in cells]
        return Grid(rows, range(1, len(rows) + 1)).where(map(any, rows))

    with book:
        sheets = book.sheets_metadata
        yield [each.name for each in sheets if each.typ == SheetTypeEnum.WorkSheet], grid_of


def _check_part(name: str, content: bytes) -> None:
    if name.endswith((".xml", ".rels")) and b"<!DOCTYPE" in content:
        raise ContentError("it declares XML entities, which are not accepted. Save it again.")
    # The reader lays a sheet out in full, so one stray cell far away would take gigabytes.
    if name == "content.xml":
        rows, columns = _open_document_extent(content)
        _check_extent(rows * columns, f"row {rows} and column {columns}")
    elif places := _FILLED_CELL.findall(content):
        letters = max({column.upper() for column, _ in places}, key=lambda each: (len(each), each))
        columns = sum((letter - 64) * 26**power for power, letter in enumerate(letters[::-1]))
        rows = max(int(row) for _, row in places)
        _check_extent(rows * columns, f"cell {letters.decode()}{rows}")


def _open_document_extent(content: bytes) -> tuple[int, int]:
    """How far the values reach in all sheets together, since they are all laid out at once."""
    above = row = column = rows = columns = 0
    for tag, attributes in _OPEN_DOCUMENT_TAG.findall(content):
        repeats = int(found[1]) if (found := _REPEATS.search(attributes)) else 1
        if tag == b"table":
            above, row = rows, 0
        elif tag == b"table-row":
            row, column = row + repeats, 0
        else:
            column += repeats
            if b"value" in attributes:
                rows, columns = above + row, max(columns, column)
    return rows, columns


def _check_extent(cells: int, place: str) -> None:
    if cells > limits.SHEET_CELLS:
        raise ContentError(
            f"a sheet reaches to {place}, past the limit of {limits.SHEET_CELLS:,} cells. "
            "Delete stray cells, or save the readings as CSV."
        )


@contextmanager
def _undamaged() -> Iterator[None]:
    from python_calamine import CalamineError

    try:
        yield
    except BaseException as error:
        # A panic in the reader's Rust is no `Exception`, and its class cannot be imported.
        panicked = type(error).__name__ == "PanicException"
        if not (panicked or isinstance(error, CalamineError | ValueError | OverflowError)):
            raise
        raise ContentError(
            "the workbook is damaged, has a password, or is another kind of Office file. "
            "Save it as .xlsx or CSV."
        ) from None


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
