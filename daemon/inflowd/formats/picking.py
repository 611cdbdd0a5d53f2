"""The `where` option: only the rows that have a given value in a column."""

from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence

from inflowd.formats.cells.vocabulary import plain
from inflowd.formats.columns import position_of
from inflowd.formats.containers.grid import Grid
from inflowd.formats.faults import NoRowsError, listing, quoted
from inflowd.formats.options import ReadOptions


def rows_where(
    options: ReadOptions, labels: Sequence[str], cells_of: Callable[[int], Sequence[str]]
) -> list[bool]:
    """A row must meet the condition on each column, by having any of the values given for it."""
    wanted: dict[int, list[str]] = defaultdict(list)
    for condition in options.where:
        name, _, value = condition.partition("=")
        wanted[position_of(labels, name.strip(), range(1, len(labels) + 1))].append(value)
    keep = [True] * len(cells_of(0))
    for position, values in wanted.items():
        cells = cells_of(position)
        matching = {cell for cell in set(cells) if plain(cell) in map(plain, values)}
        keep = [kept and cell in matching for kept, cell in zip(keep, cells, strict=True)]
        if not any(keep):
            raise NoRowsError(
                f"no row is left with {listing(values)} in column {quoted(labels[position])}, "
                f"which has {listing(sorted(set(cells)), most=6)}"
            )
    return keep


def picked(options: ReadOptions, labels: Sequence[str], body: Grid) -> Grid:
    return body.where(rows_where(options, labels, body.column)) if options.where and body else body


def picked_records(
    options: ReadOptions, records: Sequence[Mapping[str, str]], lines: Sequence[int]
) -> tuple[Sequence[Mapping[str, str]], Sequence[int]]:
    if not options.where or not records:
        return records, lines
    keys = list(dict.fromkeys(key for record in records for key in record))
    keep = rows_where(options, keys, lambda place: [each.get(keys[place], "") for each in records])
    rows = [row for row, kept in enumerate(keep) if kept]
    return [records[row] for row in rows], [lines[row] for row in rows]
