"""USGS's tab-delimited RDB files, of daily or instantaneous values."""

import re
from collections.abc import Sequence

from inflowd.formats.agencies.usgs_codes import Coded, coded_column, preferred
from inflowd.formats.cells import names
from inflowd.formats.cells.moments import parse_moments
from inflowd.formats.containers.document import Document
from inflowd.formats.containers.grid import Grid, find_header, from_header, split_text
from inflowd.formats.faults import NoRowsError
from inflowd.formats.options import ReadOptions
from inflowd.formats.picking import picked
from inflowd.formats.sites import rows_of_site
from inflowd.formats.table import Table
from inflowd.formats.tabulate import tabulate

_HEADER = ("agencycd", "siteno", "datetime")
_VALUE = re.compile(r"\w+?_(\d{5})(?:_(\d{5}))?")
_STANDARD_HOURS = {"A": -4, "E": -5, "C": -6, "M": -7, "P": -8, "AK": -9, "H": -10}
_ZONES = {"UTC": "Z", "GMT": "Z"} | {
    f"{zone}{kind}T": f"{hours + summer:+03}:00"
    for zone, hours in _STANDARD_HOURS.items()
    for summer, kind in enumerate("SD")
}


def recognises(document: Document) -> bool:
    return find_header(document, *_HEADER) is not None


def read(document: Document, options: ReadOptions) -> Table:
    text, delimiter = from_header(document, *_HEADER)
    grid = split_text(re.sub(r'(?m)^"?#.*', "", text), delimiter)
    if not grid or not set(_HEADER) <= set(_keys(grid.rows[0])):
        raise NoRowsError
    site, stamp = (_keys(grid.rows[0]).index(key) for key in ("siteno", "datetime"))
    # Each site has a header of its own, and under it a row of widths like "20d".
    grid = grid.where(not re.fullmatch(r"\d+d", cell) for cell in grid.column(stamp))
    starts = [row for row, cell in enumerate(grid.column(stamp)) if cell == grid.rows[0][stamp]]
    blocks = [
        (grid.rows[start], grid[start + 1 : end])
        for start, end in zip(starts, [*starts[1:], len(grid)], strict=True)
    ]
    sites = [name for _, body in blocks for name in body.column(site)]
    if not sites:
        raise NoRowsError
    wanted = iter(rows_of_site(options.site, sites))
    found: list[Coded] = []
    for header, body in blocks:
        if body := body.where([next(wanted) for _ in body.rows]):
            body = picked(options, header, body)
            found += _columns(header, body, body.column(stamp), options)
    return tabulate(preferred(found), options, "USGS RDB")


def _keys(header: Sequence[str]) -> list[str]:
    return [names.key(label) for label in header]


def _columns(
    header: Sequence[str], body: Grid, stamps: list[str], options: ReadOptions
) -> list[Coded]:
    if "tzcd" in _keys(header):
        zones = body.column(_keys(header).index("tzcd"))
        stamps = [stamp + _ZONES.get(zone, "") for stamp, zone in zip(stamps, zones, strict=True)]
    moments = parse_moments(stamps, body.lines, options.date_order)
    return [
        coded_column(label, body.column(place), moments, codes[1], codes[2] or "")
        for place, label in enumerate(header)
        if (codes := _VALUE.fullmatch(label.replace(" ", "_")))
    ]
