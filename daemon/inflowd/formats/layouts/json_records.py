"""JSON with a list of records, a list of rows, parallel lists, or dates as keys."""

import re
from collections import Counter
from collections.abc import Iterator
from itertools import chain, islice
from typing import Any

from inflowd.formats import limits
from inflowd.formats.cells import names
from inflowd.formats.cells.moments import is_moment
from inflowd.formats.cells.units import is_rate
from inflowd.formats.containers.document import Document
from inflowd.formats.containers.grid import Grid, check_size
from inflowd.formats.containers.markup import cell_of, is_json, parse_json
from inflowd.formats.faults import (
    ContentError,
    NoRowsError,
    NothingToReadError,
    listing,
    naming,
    option,
    quoted,
)
from inflowd.formats.layouts.ordinary import read_grid
from inflowd.formats.layouts.remarks import Remark
from inflowd.formats.layouts.sheets import read_sheets
from inflowd.formats.options import ReadOptions
from inflowd.formats.table import Table

_DEEPEST = 8
_MOST_LISTS = 200
_MOST_KEYS = 50
_UNIX_MILLISECONDS = re.compile(r"\d{9,10}000")

Rows = list[list[str]]
# The plain values in the objects that hold a list, by dotted key, the nearest last.
Around = list[tuple[str, str]]


def recognises(document: Document) -> bool:
    return is_json(document)


def read(document: Document, options: ReadOptions) -> Table:
    content = parse_json(document)
    lists = dict(_lists(content, "", _DEEPEST, []))
    if len(lists) > _MOST_LISTS and options.sheet is None:
        raise ContentError(
            f"it has {len(lists):,} lists, such as {listing(lists, most=3)}. "
            f"Choose one with {option('sheet', 'NAME')}."
        )
    said = " ".join(document.head.split())
    if isinstance(content, dict) and (content.get("error") or content.get("errors")):
        raise ContentError(f"it reports an error: {quoted(said, 150)}. Check what was asked for.")
    if not lists:
        raise NothingToReadError(
            f"its JSON has no list of readings: {quoted(said, 150)}. Check what was asked for."
        )

    def read_list(name: str) -> Table:
        rows, around = lists[name]
        if len(rows) < 2 or not rows[0]:
            raise NoRowsError
        # The header is not a record, so records count from 1.
        with naming(document.name, "record"):
            grid = Grid([_header(rows[0], around), *rows[1:]], range(len(rows)))
            remarks = [Remark("list", name), *_remarks(around, rows[0])]
            return read_grid(grid, options, "JSON", "point", remarks)

    return read_sheets(list(lists), read_list, options, "list")


def _lists(
    value: Any, path: str, depth: int, around: Around
) -> Iterator[tuple[str, tuple[Rows, Around]]]:
    """Each thing that could be a table, with its dotted path, as a header and rows."""
    if depth == 0 or not isinstance(value, dict | list):
        return
    # One date and one value, in a list of such lists, are a row and not a table.
    is_row = isinstance(value, list) and len(value) == 2 and isinstance(value[0], str)
    if is_row and path.rpartition(".")[2].isdecimal():
        return
    if (rows := _rows(value)) is not None:
        yield path or "top", (rows, around)
    children = value.items() if isinstance(value, dict) else enumerate(value[:_MOST_LISTS])
    # A long list is the table itself; a short one may be a list of series.
    if rows is None or not any(map(is_moment, rows[-1])) or len(rows) <= 2:
        own = list(islice(_beside(value), _MOST_LISTS)) if isinstance(value, dict) else []
        for key, child in children:
            yield from _lists(child, f"{path}.{key}".lstrip("."), depth - 1, [*around, *own])


def _beside(holder: dict[str, Any]) -> Iterator[tuple[str, str]]:
    """Its plain values, and any flow unit that lies deeper or in a short list."""
    lists = {
        key: {name for name, inner in value.items() if isinstance(inner, list)}
        for key, value in holder.items()
        if isinstance(value, dict)
    }
    # Objects with a list of the same name are series, and none speaks for another.
    shared = {name for name, count in Counter(chain(*lists.values())).items() if count > 1}
    holder = {key: value for key, value in holder.items() if shared.isdisjoint(lists.get(key, ()))}
    yield from (plain := dict(_flattened(holder, "", 2))).items()
    for key, listed in holder.items():
        if _names_columns(key) and isinstance(listed, list):
            yield key, ",".join(_column_name(each).replace(",", " ") for each in listed)
    if not any(map(is_rate, plain.values())):
        yield from (("unit", text) for text in _texts(holder, _DEEPEST) if is_rate(text))


def _names_columns(key: str) -> bool:
    return (
        re.fullmatch(r"(?:value)?(?:columns?|headers?|fields?)(?:names)?", names.key(key))
        is not None
    )


def _column_name(column: Any) -> str:
    if not isinstance(column, dict):
        return cell_of(column)
    unit = "".join(
        f" [{cell_of(text)}]" for key, text in column.items() if text and names.names_units(key)
    )
    return cell_of(column.get("name")) + unit


def _texts(value: Any, depth: int) -> Iterator[str]:
    """Lists of several objects are left out, as each may be a series with its own unit."""
    if isinstance(value, str):
        yield value
    elif depth and isinstance(value, dict | list) and len(value) <= _MOST_KEYS:
        children = value.values() if isinstance(value, dict) else value
        if isinstance(value, dict) or len(value) == 1 or all(isinstance(c, str) for c in value):
            for child in children:
                yield from _texts(child, depth - 1)


def _header(header: list[str], around: Around) -> list[str]:
    """With the names and units that a reply gives beside its rows."""
    for key, text in around:
        if _names_columns(key) and not any(header) and text.count(",") == len(header) - 1:
            header = text.split(",")
        holder, _, column = key.rpartition(".")
        if names.is_named(holder, names.UNIT) and column in header:
            header = [f"{label} [{text}]" if label == column else label for label in header]
    return header


def _remarks(around: Around, header: list[str]) -> list[Remark]:
    """Links, and the units of other lists, say nothing of this one. OData's link names it."""
    return [
        Remark(name, text.rpartition("$metadata#")[2])
        for key, text in around
        for holder, _, name in [key.rpartition(".")]
        if "://" not in text or "$metadata#" in text
        if not _names_columns(name) and name not in header
        if not names.is_named(holder, names.UNIT) or names.names_units(name) or is_rate(text)
        if not names.is_named(holder, names.SITE) or is_rate(text)
    ]


def _rows(value: dict[str, Any] | list[Any]) -> Rows | None:
    if isinstance(value, list):
        items = [item for item in value if item is not None]
        if all(isinstance(item, dict) for item in items):
            return _from_records(items)
        if all(isinstance(item, list) and item for item in items):
            return [[""] * len(items[0]), *([cell_of(cell) for cell in item] for item in items)]
        if len(value) % 2 == 0 and all(
            isinstance(day, str) and is_moment(day) for day in value[::2]
        ):
            # Dates and values in turn, unless all are dates.
            pairs = [
                [day, cell_of(cell)] for day, cell in zip(value[::2], value[1::2], strict=True)
            ]
            return None if is_moment(pairs[0][1]) else [["date", "value"], *pairs]
        return None
    if value and (is_moment(first := next(iter(value))) or _UNIX_MILLISECONDS.fullmatch(first)):
        return _from_records(
            [
                {"date": day, **(v if isinstance(v, dict) else {"value": v})}
                for day, v in value.items()
            ]
        )
    columns = {
        key: [cell_of(cell) for cell in cells]
        for key, cells in value.items()
        if isinstance(cells, list) and cells and not isinstance(cells[0], dict | list)
    }
    if len(columns) > 1 and len({len(cells) for cells in columns.values()}) == 1:
        return [list(columns), *map(list, zip(*columns.values(), strict=True))]
    return None


def _from_records(records: list[dict[str, Any]]) -> Rows:
    flat = [dict(_flattened(record, "", 2)) for record in records]
    header = list(dict.fromkeys(key for record in flat for key in record))[: limits.COLUMNS + 1]
    check_size(len(flat), len(flat) * len(header))
    return [header, *([record.get(key, "") for key in header] for record in flat)]


def _flattened(record: dict[str, Any], prefix: str, depth: int) -> Iterator[tuple[str, str]]:
    for key, value in record.items():
        if isinstance(value, dict) and {"Name", "Value"} <= value.keys() and key == "Value":
            # A historian's state in place of a reading, whose number is only its code.
            yield prefix + key, ""
        elif isinstance(value, dict) and depth:
            yield from _flattened(value, f"{prefix}{key}.", depth - 1)
        elif not isinstance(value, list):
            yield prefix + key, cell_of(value)
