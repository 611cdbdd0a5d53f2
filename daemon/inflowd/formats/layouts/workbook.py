"""Workbooks, whose sheets are read like any ordinary table."""

from inflowd.formats.containers.document import Document
from inflowd.formats.containers.grid import Prepare
from inflowd.formats.containers.unpacking import is_workbook
from inflowd.formats.containers.workbook import sheets_of
from inflowd.formats.faults import naming, quoted
from inflowd.formats.layouts.ordinary import read_grid
from inflowd.formats.layouts.remarks import Remark
from inflowd.formats.layouts.sheets import read_sheets
from inflowd.formats.options import ReadOptions
from inflowd.formats.table import Table


def recognises(document: Document) -> bool:
    return is_workbook(document.data)


def read(document: Document, options: ReadOptions, prepare: Prepare = lambda grid: grid) -> Table:
    kind = "OpenDocument" if b"opendocument" in document.data[:100] else "Excel"
    with sheets_of(document.data) as (titles, grid_of):

        def read_sheet(name: str) -> Table:
            with naming(f"{document.name}, sheet {quoted(name)}", "row"):
                grid = prepare(grid_of(name))
                return read_grid(grid, options, f"{kind} workbook", remarks=[Remark("sheet", name)])

        return read_sheets(titles, read_sheet, options, "sheet")
