"""Any table with a date column, as a person or a program saved it."""

import re
from collections.abc import Sequence
from dataclasses import replace
from itertools import combinations, groupby

from inflowd.formats.cells import names
from inflowd.formats.cells.moments import Moments, is_time, offset_in, parse_moments
from inflowd.formats.cells.numbers import is_number
from inflowd.formats.cells.units import DAY_SECONDS
from inflowd.formats.cells.vocabulary import PHRASES, plain
from inflowd.formats.containers.document import Document
from inflowd.formats.containers.grid import Grid, find_delimiter, split_text
from inflowd.formats.containers.markup import is_xml
from inflowd.formats.faults import ContentError, TwoValuesError, listing, option, quoted
from inflowd.formats.layouts.calendars import unfolded
from inflowd.formats.layouts.layout import Layout, find_layout
from inflowd.formats.layouts.remarks import Remark, remarks_in, says_decimal_comma
from inflowd.formats.layouts.series import Cells, find_series
from inflowd.formats.layouts.side_by_side import own_table
from inflowd.formats.options import ReadOptions
from inflowd.formats.picking import picked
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
    grid: Grid,
    options: ReadOptions,
    format: str,
    usual_decimal: str | None = None,
    remarks: Sequence[Remark] = (),
) -> Table:
    """`remarks` are what the file says of the table outside its grid."""
    if options.date_column is None:
        grid = unfolded(grid, " ".join(text for key, text in remarks if key == "sheet"))
    layout = find_layout(grid, options.date_column)
    layout, beside = own_table(grid, layout, options.date_column)
    keys = set(map(names.key, layout.labels))
    if options.date_column is None and "issuedate" in keys and keys & {"leaddays", "targetdate"}:
        raise ContentError(
            "it holds forecasts, not readings. Give it with --ahead, or set ahead = true on its "
            "source."
        )
    body = _one_site(layout, picked(options, layout.labels, layout.body), options.site)
    body = layout.dates.without_padding(body)
    cells = {
        position: body.column(position)
        for position in range(len(layout.labels))
        if position not in layout.dates.positions and position not in beside
    }
    moments = _moments(layout, body, cells, options)
    remarks = [*remarks, *remarks_in(layout.remarks)]
    found = find_series(layout.labels, cells, moments, remarks)
    usual_decimal = usual_decimal or ("comma" if says_decimal_comma(remarks) else None)
    columns = [replace(column, usual_decimal=usual_decimal) for column in found]
    try:
        return tabulate(columns, options, format, layout.notes)
    except TwoValuesError as error:
        raise _several_series(layout.labels, cells, moments, error) or error from None


def _one_site(layout: Layout, body: Grid, site: str | None) -> Grid:
    labels = enumerate(layout.labels)
    spellings = [body.column(position) for position, label in labels if names.names_sites(label)]
    if not spellings:
        return body
    # With one row a day, a column headed "Reservoir" is more likely its level than its name.
    kinds = set(spellings[0])
    is_small = any(is_number(cell) and len(cell.partition(".")[0]) < 5 for cell in kinds)
    # A level comes back to where it was, and one gauge's rows follow another's.
    are_codes = all(re.fullmatch(r"\d{4,}", cell) for cell in kinds)
    in_blocks = are_codes and len(list(groupby(spellings[0]))) == len(kinds)
    is_measured = len(kinds) > len(body) / 10 or (is_small and not in_blocks)
    if site is None and is_measured and len(set(layout.dates.cells(body))) == len(body):
        return body
    return body.where(rows_of_site(site, *spellings))


def _several_series(
    labels: Sequence[str], cells: Cells, moments: Moments, error: TwoValuesError
) -> ContentError | None:
    """Keeping one of two values is no cure where a column tells the rows of two series apart."""
    times = moments.clock.tolist()
    if len(set(times)) > len(times) * 0.9:
        return None
    telling = {
        labels[position] or str(position + 1): values
        for position, values in cells.items()
        if 1 < len(kinds := set(values)) <= len(values) / 2
        if not any(is_number(kind) and not kind.isdecimal() for kind in kinds)
    }
    for group in (*combinations(telling, 1), *combinations(list(telling)[:10], 2)):
        if len(set(zip(times, *map(telling.__getitem__, group), strict=True))) == len(times):
            name = group[0]
            return ContentError(
                f"it has several series, told apart by column {' and '.join(map(quoted, group))}: "
                f"{listing(sorted(set(telling[name])))}. "
                f"Choose one with {option('where', f'{name}=VALUE')}.",
                *error.lines,
            )
    if not moments.has_times and len(times) > 3 * len(set(times)):
        return ContentError(
            "it has many rows for each day, and no times. Give each row its time or, if they are "
            f"of one gauge and evenly spread, use {option('duplicates', 'mean')}.",
            *error.lines,
        )
    return None


def _moments(
    layout: Layout, body: Grid, cells: dict[int, list[str]], options: ReadOptions
) -> Moments:
    """Take the columns of times out of `cells`, and read them with the dates."""
    stamps = layout.dates.cells(body)
    header = layout.labels[layout.dates.positions[0]]
    if (position := _time_position(layout.labels, cells, stamps[0])) is not None:
        header += " " + layout.labels[position]
        times = cells.pop(position)
        if position + 1 in cells and names.key(layout.labels[position + 1]) in names.MINUTE:
            minutes = cells.pop(position + 1)
            times = [f"{hour}:{minute:0>2}" for hour, minute in zip(times, minutes, strict=True)]
        elif all(map(str.isdecimal, times)) and max(map(len, times)) > 2:
            times = [f"{time[:-2] or 0}:{time[-2:]:0>2}" for time in times]
        stamps = [
            f"{stamp.removesuffix(' 00:00:00')} {time}{':' if time.isdigit() else ''}".strip()
            for stamp, time in zip(stamps, times, strict=True)
        ]
    stated = re.search(r"(dd\W?mm|mm\W?dd)\W?[ya]{2}|(tt|jj|gg)\W?mm\W?[ja]{2}", plain(header))
    order = stated and ("mdy" if stated[0].startswith("m") else "dmy")
    moments = parse_moments(stamps, body.lines, options.date_order or layout.dates.order or order)
    is_midnight = moments.has_times and not (moments.clock.astype("int64") % DAY_SECONDS).any()
    if is_midnight and PHRASES["interval_end"].search(plain(header)):
        note = "Each value was dated the day before its stamp, which ends its interval."
        moments = replace(moments.as_interval_ends(DAY_SECONDS), notes=(*moments.notes, note))
    offset = None if options.file_timezone or not moments.has_times else offset_in(header)
    return moments if offset is None else moments.at_offset(offset)


def _time_position(labels: Sequence[str], cells: Cells, stamp: str) -> int | None:
    if ":" in stamp.removesuffix(" 00:00:00"):
        return None
    counted = []
    for position, values in cells.items():
        first = next(filter(None, values), "")
        if ":" in first and is_time(first):
            return position
        is_hour = is_time(first) or re.fullmatch(r"[0-2]?\d[0-5]\d", first)
        if is_hour and names.bare(labels[position]) in names.TIME | {"hhmm"}:
            counted.append(position)
    return next(iter(counted), None)
