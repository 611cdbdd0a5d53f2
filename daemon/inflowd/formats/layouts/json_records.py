"""JSON with a list of records, a list of rows, parallel lists, or dates as keys."""

from collections.abc import Iterator
from typing import Any

from inflowd.formats import limits
from inflowd.formats.cells.moments import is_moment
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
from inflowd.formats.layouts.sheets import read_one_sheet
from inflowd.formats.options import ReadOptions
from inflowd.formats.table import Table

_DEEPEST = 8
_MOST_LISTS = 200

Rows = list[list[str]]


def recognises(document: Document) -> bool:
    return is_json(document)


def read(document: Document, options: ReadOptions) -> Table:
    content = parse_json(document)
    lists = dict(_lists(content, "", _DEEPEST))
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
        rows = lists[name]
        if len(rows) < 2:
            raise NoRowsError
        # The header is not a record, so records count from 1.
        with naming(document.name, "record"):
            return read_grid(Grid(rows, range(len(rows))), options, "JSON", "point")

    return read_one_sheet(list(lists), read_list, options.sheet, "list")


def _lists(value: Any, path: str, depth: int) -> Iterator[tuple[str, Rows]]:
    """Each thing that could be a table, with its dotted path, as a header and rows."""
    if depth == 0 or not isinstance(value, dict | list):
        return
    if (rows := _rows(value)) is not None:
        yield path or "top", rows
    children = value.items() if isinstance(value, dict) else enumerate(value[:_MOST_LISTS])
    # A long list is the table itself; a short one may be a list of series.
    if rows is None or not any(map(is_moment, rows[-1])) or len(rows) <= 2:
        for key, child in children:
            yield from _lists(child, f"{path}.{key}".lstrip("."), depth - 1)


def _rows(value: dict[str, Any] | list[Any]) -> Rows | None:
    if isinstance(value, list):
        items = [item for item in value if item is not None]
        if all(isinstance(item, dict) for item in items):
            return _from_records(items)
        if all(isinstance(item, list) and item for item in items):
            return [[""] * len(items[0]), *([cell_of(cell) for cell in item] for item in items)]
        return None
    if value and is_moment(next(iter(value))):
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
        if isinstance(value, dict) and depth:
            yield from _flattened(value, f"{prefix}{key}.", depth - 1)
        elif not isinstance(value, list):
            yield prefix + key, cell_of(value)
