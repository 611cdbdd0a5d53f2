"""SNIRH's CSV: a row of stations, a row of parameters, then a value and a flag for each.

Its sub-daily times are UTC all year.
"""

import re
from collections import Counter

from inflowd.formats.cells import names, units
from inflowd.formats.cells.moments import parse_moments
from inflowd.formats.columns import Column
from inflowd.formats.containers.document import Document
from inflowd.formats.containers.grid import split_text
from inflowd.formats.faults import NoRowsError, counted, quoted
from inflowd.formats.options import ReadOptions
from inflowd.formats.picking import picked
from inflowd.formats.sites import rows_of_site
from inflowd.formats.table import Table
from inflowd.formats.tabulate import tabulate
from inflowd_models.record.variables import VARIABLES

_HEADER = re.compile(r'^"?DATA"?([,;\t]).*\n+(?:"")?\1', re.MULTILINE)


def recognises(document: Document) -> bool:
    return "SNIRH" in document.head[:200] and _HEADER.search(document.head) is not None


def read(document: Document, options: ReadOptions) -> Table:
    found = _HEADER.search(document.head)
    assert found
    grid = split_text(document.text, found[1])
    header = next((place for place, row in enumerate(grid.rows) if row[0] == "DATA"), len(grid))
    # The legend of flags and the footer begin with a bracket or a letter.
    body = grid[header + 2 :]
    body = body.where(not re.match(r"\(|Dados", row[0]) for row in body.rows)
    if not body:
        raise NoRowsError
    heading = grid[header : header + 2]
    parameters = grid.rows[header + 1]
    body = picked(options, parameters, body)
    places = [place for place, name in enumerate(parameters) if place and name not in ("", "FLAG")]
    stations = [heading.column(place)[0] for place in places]
    if options.site:
        codes = [station.rpartition("(")[2] for station in stations]
        towns = [station.partition("(")[0] for station in stations]
        wanted = rows_of_site(options.site, stations, codes, towns)
        places = [place for place, keep in zip(places, wanted, strict=True) if keep]
    moments = parse_moments(body.column(0), body.lines, options.date_order or "dmy")
    if moments.is_sub_daily and options.file_timezone is None:
        moments = moments.at_offset(0)
    columns, notes = [], []
    for place in places:
        station, parameter = heading.column(place)
        unit = units.in_label(parameter)
        variable = names.variable_of(parameter, unit) or names.OTHER
        label = f"{parameter} {station}".strip()
        cells = body.column(place)
        columns.append(
            Column(label, cells, moments, variable, unit, place + 1, usual_decimal="point")
        )
        if variable in VARIABLES and heading.column(place + 1)[1] == "FLAG":
            notes += [
                f"SNIRH flags {counted(count, 'value')} of {variable} as {quoted(flag)}."
                for flag, count in Counter(filter(None, body.column(place + 1))).items()
            ]
    return tabulate(columns, options, "SNIRH", notes)
