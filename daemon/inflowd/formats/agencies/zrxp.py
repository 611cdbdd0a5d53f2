"""WISKI's ZRXP: blocks of stamped values, each under a header of keywords."""

import re

from inflowd.formats.cells import names, units
from inflowd.formats.cells.moments import offset_in, parse_moments
from inflowd.formats.columns import Column
from inflowd.formats.containers.document import Document
from inflowd.formats.containers.grid import Grid, check_size
from inflowd.formats.faults import ContentError, NoRowsError
from inflowd.formats.options import ReadOptions
from inflowd.formats.picking import picked
from inflowd.formats.sites import rows_of_site
from inflowd.formats.table import Table
from inflowd.formats.tabulate import tabulate

_SEPARATOR = re.compile(r"[|;]\*[|;]")
_KEYWORD = re.compile(r"(SANR|SNAME|CNAME|CUNIT|RINVAL|TZ|LAYOUT|TSPATH|REXCHANGE)(.*)")
_ZONES = {"MEZ": "UTC+1", "CET": "UTC+1", "MESZ": "UTC+2", "CEST": "UTC+2"}
_USUAL_MISSING = "-777"


def recognises(document: Document) -> bool:
    opening = r"(?m)^#.*(?:ZRXP|SANR|REXCHANGE|CUNIT|RINVAL|TSPATH).*[|;]\*[|;]"
    return document.head.startswith("#") and re.search(opening, document.head[:2000]) is not None


def read(document: Document, options: ReadOptions) -> Table:
    blocks = _blocks(document.text)
    if not blocks:
        raise NoRowsError
    if options.site:
        spellings = ([stated.get(key, "") for stated, _ in blocks] for key in ("SANR", "SNAME"))
        wanted = rows_of_site(options.site, *spellings)
        blocks = [block for block, keep in zip(blocks, wanted, strict=True) if keep]
    columns = [_column(*block, number, options) for number, block in enumerate(blocks, 1)]
    return tabulate(columns, options, "ZRXP")


def _blocks(text: str) -> list[tuple[dict[str, str], Grid]]:
    check_size(text.count("\n"), text.count(" "))
    blocks: list[tuple[dict[str, str], list[list[str]], list[int]]] = [({}, [], [])]
    for number, line in enumerate(map(str.strip, text.split("\n")), 1):
        if line.startswith("#") and not line.startswith("##"):
            if blocks[-1][1]:
                blocks.append(({}, [], []))
            keywords = (_KEYWORD.match(part.strip("# ")) for part in _SEPARATOR.split(line))
            blocks[-1][0].update(
                (found[1], found[2].strip()) for found in keywords if found and found[2] != "*"
            )
        elif line and not line.startswith("#"):
            blocks[-1][1].append(line.split())
            blocks[-1][2].append(number)
    return [(stated, Grid(rows, lines)) for stated, rows, lines in blocks if rows]


def _column(stated: dict[str, str], body: Grid, number: int, options: ReadOptions) -> Column:
    layout = re.findall(r"\w+", stated.get("LAYOUT", "timestamp,value").lower())
    if "timestamp" not in layout or "value" not in layout or "forecast" in layout:
        raise ContentError("its LAYOUT is not one of readings. Export a timestamp and a value.")
    body = picked(options, layout, body)
    moments = parse_moments(body.column(layout.index("timestamp")), body.lines)
    zone = stated.get("TZ", "")
    # Etc/GMT-1 is an hour east, so a zone's name is not read as an offset.
    if "/" not in zone and (offset := offset_in(_ZONES.get(zone, zone))) is not None:
        moments = moments.at_offset(offset)
    parameter = stated.get("CNAME", "")
    unit = units.known(stated.get("CUNIT", "")) or stated.get("CUNIT") or None
    variable = names.variable_of(parameter, unit) or (names.OTHER if parameter else None)
    # A path ends in the parameter and the series' name.
    *_, in_path, series = ["", *stated.get("TSPATH", "").split("/")]
    variable = variable or names.variable_of(in_path, None)
    if names.is_extreme(series):
        variable = names.OTHER
    label = " ".join(filter(None, map(stated.get, ("SANR", "CNAME")))) or f"series {number}"
    cells = body.column(layout.index("value"))
    missing = [stated.get("RINVAL", _USUAL_MISSING)]
    return Column(label, cells, moments, variable, unit, number, None, "either", missing)
