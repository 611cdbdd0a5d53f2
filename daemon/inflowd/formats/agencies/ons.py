"""ONS's daily hydrological data: every reservoir's flows and levels, one row a day."""

import re

from inflowd.formats.cells import names
from inflowd.formats.cells.moments import parse_moments
from inflowd.formats.columns import Column
from inflowd.formats.containers.document import Document
from inflowd.formats.containers.grid import check_size, find_header, from_header, split_text
from inflowd.formats.faults import ContentError, NoRowsError, NothingToReadError, option
from inflowd.formats.options import ReadOptions
from inflowd.formats.picking import picked
from inflowd.formats.sites import rows_of_site
from inflowd.formats.table import Table
from inflowd.formats.tabulate import tabulate

NATURAL, INFLOW, OUTFLOW = "val_vazaonatural", "val_vazaoafluente", "val_vazaodefluente"
_HEADER = ("nomreservatorio", "dininstante")


def recognises(document: Document) -> bool:
    return find_header(document, *_HEADER) is not None


def read(document: Document, options: ReadOptions) -> Table:
    text, delimiter = from_header(document, *_HEADER)
    grid = split_text(_one_reservoir(text, delimiter, options.site), delimiter)
    header, body = [_spelt_as_ons(label) for label in grid.rows[0]], grid[1:]
    body = picked(options, header, body)

    def cells(label: str) -> list[str]:
        return body.column(header.index(label))

    moments = parse_moments(cells("din_instante"), body.lines, options.date_order)
    values = {label: cells(label) for label in header if label.startswith("val_")}
    usual = NATURAL if NATURAL in values else INFLOW
    unchosen = options.column is None and options.upstream_column is None
    if unchosen and not any(values.get(usual, ["none"])) and any(values.get(INFLOW, ())):
        raise NothingToReadError(
            "ONS gives no natural flow for this reservoir. For the flow that arrives at it, "
            f"use {option('column', INFLOW)}."
        )
    columns = [
        Column(
            label,
            values[label],
            moments,
            "discharge" if label == usual else names.OTHER,
            unit="m3/s" if label.startswith("val_vazao") else None,
            number=header.index(label) + 1,
            usual_decimal="point",
        )
        for label in values
    ]
    return tabulate(columns, options, "ONS")


def _spelt_as_ons(label: str) -> str:
    return re.sub(r"^(nom|din|val|id)", r"\1_", names.key(label))


def _one_reservoir(text: str, delimiter: str, site: str | None) -> str:
    """Blank the other reservoirs' lines: of a year's 60,000, few are worth splitting."""
    check_size(text.count("\n"), text.count(delimiter))
    lines = text.split("\n")
    first, *rows = (row for row, line in enumerate(lines) if line.strip(f'{delimiter}" '))
    if not rows:
        raise NoRowsError
    header = [_spelt_as_ons(label) for label in lines[first].split(delimiter)]
    for row in rows:
        if lines[row].count(delimiter) < len(header) - 1:
            raise ContentError("this row was cut off. Get the file again.", row + 1)
    places = [header.index(key) for key in ("nom_reservatorio", "id_reservatorio") if key in header]
    spellings = (
        [lines[row].split(delimiter, place + 1)[place].strip('" ') for row in rows]
        for place in places
    )
    for row, wanted in zip(rows, rows_of_site(site, *spellings), strict=True):
        if not wanted:
            lines[row] = ""
    return "\n".join(lines)
