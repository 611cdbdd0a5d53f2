"""ONS's daily hydrological data: every reservoir's flows and levels, one row a day."""

import csv
import re

from inflowd.formats import names
from inflowd.formats.columns import Column
from inflowd.formats.document import Document
from inflowd.formats.faults import ContentError, NoRowsError
from inflowd.formats.grid import Grid, check_size, check_whole
from inflowd.formats.moments import parse_moments
from inflowd.formats.options import ReadOptions
from inflowd.formats.sites import rows_of_site
from inflowd.formats.table import Table
from inflowd.formats.tabulate import tabulate

NATURAL, INFLOW, OUTFLOW = "val_vazaonatural", "val_vazaoafluente", "val_vazaodefluente"


def recognises(document: Document) -> bool:
    return {"nom_reservatorio", "din_instante"} <= set(_header(document))


def _header(document: Document) -> list[str]:
    first_line = document.head.partition("\n")[0].lower()
    return [cell.strip('" ') for cell in re.split(r"[;,\t]", first_line)]


def read(document: Document, options: ReadOptions) -> Table:
    header = _header(document)
    body = _rows(document, len(header))
    spellings = [key for key in ("nom_reservatorio", "id_reservatorio") if key in header]
    sites = ([cell.strip() for cell in body.column(header.index(key))] for key in spellings)
    body = body.where(rows_of_site(options.site, *sites))

    def cells(label: str) -> list[str]:
        return [cell.strip() for cell in body.column(header.index(label))]

    moments = parse_moments(cells("din_instante"), body.lines, options.date_order or "dmy")
    values = {label: cells(label) for label in header if label.startswith("val_")}
    usual = NATURAL if NATURAL in values else INFLOW
    columns = [
        Column(
            label,
            values[label],
            moments,
            "discharge" if label == usual else names.OTHER,
            number=header.index(label) + 1,
            usual_decimal="either",
        )
        for label in values
    ]
    return tabulate(columns, options, "ONS")


def _rows(document: Document, width: int) -> Grid:
    """Rows left untrimmed: a year has 60,000, and all but one reservoir's are passed over."""
    delimiter = max(";\t,", key=document.head.partition("\n")[0].count)
    check_size(document.text.count("\n"), document.text.count(delimiter))
    reader = csv.reader(document.text.split("\n"), delimiter=delimiter)
    try:
        numbered = [(row, reader.line_num) for row in reader if "".join(row).strip()][1:]
    except csv.Error:
        raise ContentError("a quotation mark is never closed. Get the file again.") from None
    if not numbered:
        raise NoRowsError
    grid = Grid(*zip(*numbered, strict=True))
    check_whole(grid, width)
    return grid
