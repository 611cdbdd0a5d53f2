"""USGS's tab-delimited RDB files, of daily or instantaneous values."""

import re

from inflowd.formats.document import Document
from inflowd.formats.faults import NoRowsError
from inflowd.formats.grid import Grid, split_text
from inflowd.formats.moments import parse_moments
from inflowd.formats.options import ReadOptions
from inflowd.formats.sites import rows_of_site
from inflowd.formats.table import Table
from inflowd.formats.tabulate import tabulate
from inflowd.formats.usgs_codes import Coded, coded_column, preferred

_VALUE = re.compile(r"\w+?_(\d{5})(?:_(\d{5}))?")
_STANDARD_HOURS = {"A": -4, "E": -5, "C": -6, "M": -7, "P": -8, "AK": -9, "H": -10}
_ZONES = {"UTC": "Z", "GMT": "Z"} | {
    f"{zone}{kind}T": f"{hours + summer:+03}:00"
    for zone, hours in _STANDARD_HOURS.items()
    for summer, kind in enumerate("SD")
}


def recognises(document: Document) -> bool:
    return re.search(r"(?m)^agency_cd\tsite_no\tdatetime\b", document.head) is not None


def read(document: Document, options: ReadOptions) -> Table:
    grid = split_text(re.sub(r'(?m)^"?#.*', "", document.text), "\t")
    # Each site has a header of its own, and under it a row of widths like "5s".
    headers = [place for place, row in enumerate(grid.rows) if row[0] == "agency_cd"]
    blocks = []
    for start, end in zip(headers, [*headers[1:], len(grid)], strict=True):
        body = grid[start + 1 : end]
        if body := body.where(not re.fullmatch(r"\d+s", row[0]) for row in body.rows):
            blocks.append((grid.rows[start], body))
    if not blocks:
        raise NoRowsError
    sites = [site for _, body in blocks for site in body.column(1)]
    wanted = iter(rows_of_site(options.site, sites))
    found: list[Coded] = []
    for header, body in blocks:
        if body := body.where([next(wanted) for _ in body.rows]):
            found += _columns(list(header), body, options)
    return tabulate(preferred(found), options, "USGS RDB")


def _columns(header: list[str], body: Grid, options: ReadOptions) -> list[Coded]:
    stamps = body.column(2)
    if "tz_cd" in header:
        zones = body.column(header.index("tz_cd"))
        stamps = [stamp + _ZONES.get(zone, "") for stamp, zone in zip(stamps, zones, strict=True)]
    moments = parse_moments(stamps, body.lines, options.date_order)
    return [
        coded_column(label, body.column(place), moments, codes[1], codes[2] or "")
        for place, label in enumerate(header)
        if (codes := _VALUE.fullmatch(label))
    ]
