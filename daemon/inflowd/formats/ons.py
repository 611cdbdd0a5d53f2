"""ONS's daily hydrological data: every reservoir's flows and levels, one row a day."""

import csv
import re

from inflowd.formats import names
from inflowd.formats.columns import Column
from inflowd.formats.document import Document
from inflowd.formats.faults import ContentError, NoRowsError
from inflowd.formats.grid import Grid, check_size, check_whole, find_header, from_header
from inflowd.formats.moments import parse_moments
from inflowd.formats.options import ReadOptions
from inflowd.formats.sites import rows_of_site
from inflowd.formats.table import Table
from inflowd.formats.tabulate import tabulate

NATURAL, INFLOW, OUTFLOW = "val_vazaonatural", "val_vazaoafluente", "val_vazaodefluente"
_HEADER = ("nomreservatorio", "dininstante")


def recognises(document: Document) -> bool:
    return find_header(document, *_HEADER) is not None


def read(document: Document, options: ReadOptions) -> Table:
    grid = _rows(*from_header(document, *_HEADER))
    header, body = [_spelt_as_ons(label) for label in grid.rows[0]], grid[1:]
    spellings = [key for key in ("nom_reservatorio", "id_reservatorio") if key in header]
    sites = ([cell.strip() for cell in body.column(header.index(key))] for key in spellings)
    body = body.where(rows_of_site(options.site, *sites))

    def cells(label: str) -> list[str]:
        return [cell.strip() for cell in body.column(header.index(label))]

    moments = parse_moments(cells("din_instante"), body.lines, options.date_order)
    values = {label: cells(label) for label in header if label.startswith("val_")}
    usual = NATURAL if NATURAL in values else INFLOW
    columns = [
        Column(
            label,
            values[label],
            moments,
            "discharge" if label == usual else names.OTHER,
            number=header.index(label) + 1,
            usual_decimal="point",
        )
        for label in values
    ]
    return tabulate(columns, options, "ONS")


def _spelt_as_ons(label: str) -> str:
    return re.sub(r"^(nom|din|val|id)", r"\1_", names.key(label))


def _rows(text: str, delimiter: str) -> Grid:
    """Rows left untrimmed: a year has 60,000, and all but one reservoir's are passed over."""
    check_size(text.count("\n"), text.count(delimiter))
    reader = csv.reader(text.split("\n"), delimiter=delimiter)
    try:
        numbered = [(row, reader.line_num) for row in reader if "".join(row).strip()]
    except csv.Error:
        raise ContentError("a quotation mark is never closed. Get the file again.") from None
    if len(numbered) < 2:
        raise NoRowsError
    grid = Grid(*zip(*numbered, strict=True))
    check_whole(grid, len(grid.rows[0]))
    return grid
