"""The Global Runoff Data Centre's station files of mean daily discharge."""

import re

from inflowd.formats.cells import names
from inflowd.formats.cells.moments import parse_moments
from inflowd.formats.columns import Column
from inflowd.formats.containers.document import Document
from inflowd.formats.containers.grid import check_whole, split_text
from inflowd.formats.faults import NoRowsError, NothingToReadError
from inflowd.formats.options import ReadOptions
from inflowd.formats.sites import rows_of_site
from inflowd.formats.table import Table
from inflowd.formats.tabulate import tabulate


def recognises(document: Document) -> bool:
    return "GRDC STATION DATA FILE" in document.head[:300]


def read(document: Document, options: ReadOptions) -> Table:
    if "MEAN MONTHLY" in document.head.upper():
        raise NothingToReadError("it holds monthly means. Use the station's daily file (Q_Day).")
    if number := re.search(r"GRDC-No\.?:\s*(\d+)", document.head):
        rows_of_site(options.site, [number[1]])
    grid = split_text(re.sub(r"(?m)^#.*", "", document.text), ";")
    if len(grid) < 2:
        raise NoRowsError
    header, body = grid.rows[0], grid[1:]
    check_whole(body, len(header))
    moments = parse_moments(body.column(0), body.lines)
    columns = [
        Column(
            label,
            body.column(place),
            moments,
            # Older files have both of the last two, and the user says which to trust.
            "discharge" if label in ("Value", "Original", "Calculated") else names.OTHER,
            number=place + 1,
            decimal="point",
        )
        for place, label in enumerate(header)
        if place >= 2
    ]
    return tabulate(columns, options, "GRDC")
