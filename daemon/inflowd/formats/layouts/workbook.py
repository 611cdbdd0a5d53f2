"""Workbooks, whose sheets are read like any ordinary table."""

from collections.abc import Callable, Sequence
from functools import partial

from inflowd.formats.cells.moments import is_moment
from inflowd.formats.containers.document import Document
from inflowd.formats.containers.grid import Grid, Prepare
from inflowd.formats.containers.unpacking import is_workbook
from inflowd.formats.containers.workbook import sheets_of
from inflowd.formats.conversion import assumes_flow_unit
from inflowd.formats.faults import ContentError, naming, quoted
from inflowd.formats.layouts.ordinary import read_grid
from inflowd.formats.layouts.remarks import Remark, is_statement, remarks_in
from inflowd.formats.layouts.sheets import read_sheets
from inflowd.formats.options import ReadOptions
from inflowd.formats.table import Table

_LEGEND_ROWS, _LEGEND_DATES = 100, 4


def recognises(document: Document) -> bool:
    return is_workbook(document.data)


def read(document: Document, options: ReadOptions, prepare: Prepare = lambda grid: grid) -> Table:
    kind = "OpenDocument" if b"opendocument" in document.data[:100] else "Excel"
    with sheets_of(document.data) as (titles, grid_of):

        def read_sheet(name: str, elsewhere: Sequence[Remark] = ()) -> Table:
            with naming(f"{document.name}, sheet {quoted(name)}", "row"):
                grid = prepare(grid_of(name))
                remarks = [Remark("sheet", name), *elsewhere]
                return read_grid(grid, options, f"{kind} workbook", remarks=remarks)

        table = read_sheets(titles, read_sheet, options, "sheet")
        if len(titles) > 1 and assumes_flow_unit(table.notes):
            stated = [remark for title in titles for remark in _legend(grid_of, title)]
            if stated:
                return read_sheets(titles, partial(read_sheet, elsewhere=stated), options, "sheet")
        return table


def _legend(grid_of: Callable[[str], Grid], title: str) -> list[Remark]:
    """What a short sheet with no readings, such as a "Read me", says of parameter and unit."""
    try:
        rows = grid_of(title).rows
    except ContentError:
        return []
    if len(rows) > _LEGEND_ROWS or sum(any(map(is_moment, row)) for row in rows) > _LEGEND_DATES:
        return []
    return list(filter(is_statement, remarks_in(rows)))
