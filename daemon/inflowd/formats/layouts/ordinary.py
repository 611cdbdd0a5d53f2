"""Any table with a date column, as a person or a program saved it."""

import re
from collections.abc import Sequence

from inflowd.formats.cells import names, units
from inflowd.formats.cells.moments import Moments, is_time, parse_moments
from inflowd.formats.cells.numbers import is_number
from inflowd.formats.columns import Column
from inflowd.formats.containers.document import Document
from inflowd.formats.containers.grid import Grid, find_delimiter, split_text
from inflowd.formats.containers.markup import is_xml
from inflowd.formats.faults import ContentError, listing
from inflowd.formats.layouts.layout import Layout, find_layout
from inflowd.formats.options import ReadOptions
from inflowd.formats.sites import rows_of_site
from inflowd.formats.table import Table
from inflowd.formats.tabulate import tabulate


def recognises(document: Document) -> bool:
    return not is_xml(document)


def read(document: Document, options: ReadOptions) -> Table:
    delimiter = find_delimiter(document.head)
    grid = split_text(document.text, delimiter)
    # Where the comma is the decimal mark, programs separate with something else.
    return read_grid(grid, options, "CSV", usual_decimal="point" if delimiter == "," else None)


def read_grid(
    grid: Grid, options: ReadOptions, format: str, usual_decimal: str | None = None
) -> Table:
    layout = find_layout(grid, options.date_column)
    body = _one_site(layout, options.site)
    cells = {
        position: body.column(position)
        for position in range(len(layout.labels))
        if position not in layout.dates.positions
    }
    times = _time_position(layout.labels, cells)
    moments = _moments(layout, body, None if times is None else cells.pop(times), options)
    stated_unit = _stated_unit(layout, cells)
    columns = []
    for position, values in cells.items():
        label = layout.labels[position]
        if not label and not any(values):
            continue
        unit = units.in_label(label)
        variable = names.variable_of(label, unit)
        if variable is None and not _holds_values(values):
            variable = names.OTHER
        if variable is None and position < layout.dates.positions[0] and _counts_rows(values):
            variable = names.OTHER
        if unit is None and variable in (None, "discharge", "upstream_discharge"):
            unit = stated_unit
        label = label or f"column {position + 1}"
        columns.append(
            Column(label, values, moments, variable, unit, position + 1, None, usual_decimal)
        )
    return tabulate(columns, options, format, layout.notes)


def _one_site(layout: Layout, site: str | None) -> Grid:
    body = layout.body
    labels = enumerate(layout.labels)
    spellings = [body.column(position) for position, label in labels if names.names_sites(label)]
    # With one row a day, a column headed "Reservoir" is more likely its level than its name.
    if not spellings or (site is None and len(set(layout.dates.cells(body))) == len(body)):
        return body
    return body.where(rows_of_site(site, *spellings))


def _time_position(labels: Sequence[str], cells: dict[int, list[str]]) -> int | None:
    for position, values in cells.items():
        first = next(filter(None, values), "")
        if is_time(first) and (":" in first or names.bare(labels[position]) in names.TIME):
            return position
    return None


def _moments(
    layout: Layout, body: Grid, times: Sequence[str] | None, options: ReadOptions
) -> Moments:
    cells = layout.dates.cells(body)
    if times is not None:
        cells = [
            f"{cell.removesuffix(' 00:00:00')} {time}{':' if time.isdigit() else ''}".strip()
            for cell, time in zip(cells, times, strict=True)
        ]
    header = units.plain(layout.labels[layout.dates.positions[0]])
    stated = re.search(r"(dd\W?mm|mm\W?dd)\W?[ya]{2}", header)
    order = stated and ("dmy" if stated[1].startswith("d") else "mdy")
    return parse_moments(cells, body.lines, options.date_order or order)


def _stated_unit(layout: Layout, cells: dict[int, list[str]]) -> str | None:
    """The unit in a column of units or in the title, for a discharge with none in its header."""
    for position, values in cells.items():
        if names.is_named(layout.labels[position], names.UNIT) and any(values):
            found = sorted({units.known(value) or value for value in set(values) if value})
            if len(found) > 1:
                raise ContentError(
                    f"its rows are in several units: {listing(found)}. Export one series alone."
                )
            return found[0]
    unit = units.in_label(layout.title)
    return unit if units.measured(unit) == "discharge" else None


def _holds_values(cells: Sequence[str]) -> bool:
    return any(map(is_number, cells))


def _counts_rows(cells: Sequence[str]) -> bool:
    first = int(cells[0]) if cells[0] in ("0", "1") else None
    return first is not None and all(cell == str(first + row) for row, cell in enumerate(cells))
