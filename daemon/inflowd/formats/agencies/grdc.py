"""The Global Runoff Data Centre's station files of mean daily discharge."""

import re

from inflowd.formats.cells import names
from inflowd.formats.cells.moments import parse_moments
from inflowd.formats.cells.numbers import is_missing
from inflowd.formats.columns import Column
from inflowd.formats.containers.document import Document
from inflowd.formats.containers.grid import check_whole, split_text
from inflowd.formats.faults import NoRowsError, NothingToReadError, counted
from inflowd.formats.options import ReadOptions
from inflowd.formats.picking import picked
from inflowd.formats.sites import rows_of_site
from inflowd.formats.table import Table
from inflowd.formats.tabulate import tabulate

_NOT_TO_BE_USED = "99"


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
    body = picked(options, header, body)
    flags = body.column(header.index("Flag")) if "Flag" in header else [""] * len(body)
    moments = parse_moments(body.column(0), body.lines)
    unused = (
        {"Calculated"}
        if "Calculated" in header and all(map(is_missing, body.column(header.index("Calculated"))))
        else set()
    )
    columns = [
        Column(
            label,
            [
                "" if flag == _NOT_TO_BE_USED else cell
                for cell, flag in zip(body.column(place), flags, strict=True)
            ],
            moments,
            # Older files have both of the last two, and the user says which to trust.
            "discharge" if label in {"Value", "Original", "Calculated"} - unused else names.OTHER,
            unit="m3/s",
            number=place + 1,
            decimal="point",
        )
        for place, label in enumerate(header)
        if place >= 2
    ]
    flagged = flags.count(_NOT_TO_BE_USED)
    notes = [f"Left out {counted(flagged, 'value')} that the provider advises against using."]
    return tabulate(columns, options, "GRDC", notes if flagged else [])
