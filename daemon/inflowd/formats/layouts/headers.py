"""A table's header, of one row or several, and the label that it gives each column."""

import re
from collections.abc import Sequence

from inflowd.formats.cells import names, units
from inflowd.formats.cells.numbers import is_missing, is_number
from inflowd.formats.containers.grid import Grid
from inflowd.formats.faults import ContentError
from inflowd.formats.layouts.date_columns import DateColumns

_HEADER_ROWS = 4


def find_header_start(above: Grid, dates: DateColumns) -> int:
    """The header is the row that names the dates, with rows of units below and of gauges above."""
    start = _main_row(above, dates)
    while 0 < start < len(above) and len(above) - start < _HEADER_ROWS:
        upper, lower = above.rows[start - 1], _beside(above.rows[start], dates)
        corner = above.column(dates.positions[0])[start - 1]
        repeats = len(set(lower)) < len(lower)
        if len(upper) > len(above.rows[start]) or len(_beside(upper, dates)) < 2:
            break
        if corner and not (repeats and len(upper) == len(above.rows[start])):
            break
        start -= 1
    return start


def _beside(row: Sequence[str], dates: DateColumns) -> list[str]:
    return [cell for place, cell in enumerate(row) if cell and place not in dates.positions]


def _main_row(above: Grid, dates: DateColumns) -> int:
    cells = above.column(dates.positions[0])
    nearest = range(len(above) - 1, max(len(above) - _HEADER_ROWS, 0) - 1, -1)
    if above and cells[-1].endswith(":") and not _beside(above.rows[-1], dates):
        return len(above)
    for position in nearest:
        row = above.rows[position]
        # One row of a header may run on into a column of comments, or end in a separator.
        is_as_wide = len(row) == len(above.rows[-1]) or (
            len(row) > 2 and abs(len(row) - len(above.rows[-1])) == 1 and not row[-1]
        )
        if not is_as_wide or not _beside(row, dates):
            break
        if names.is_only(re.split(r"[(\[]", cells[position])[0], names.DATE):
            # "Date" may also stand in the row of units, under the names.
            if position and _is_units(row, dates) and len(above.rows[position - 1]) == len(row):
                return position - 1
            return position
    for position in nearest:
        row = above.rows[position]
        if position == len(above) - 1 and re.match(r"[\w ]+=", row[0]):
            break
        if not _beside(row, dates):
            # A lone name may be a header that leaves the date column out, as R writes it.
            if position == len(above) - 1 and len(row) == 1 and not re.search("[ =:]", row[0]):
                return position
            continue
        is_named = names.is_named(cells[position], names.DATE)
        if position == 0 or is_named or not _is_units(row, dates):
            return position
    return len(above)


def _is_units(row: Sequence[str], dates: DateColumns) -> bool:
    others = _beside(row, dates)
    if all(is_missing(cell) for cell in others) or names.names_units(row[0]):
        return True
    return any(
        units.known(cell)
        or re.fullmatch(r"[(\[].*[)\]]", cell)
        or units.in_label(f"({cell})") == names.key(cell)
        for cell in others
    )


def labels_of(header: Grid, body: Grid, dates: DateColumns) -> tuple[list[str], list[str]]:
    """The labels, and the header's cells that head nothing and are remarks."""
    width = max(map(len, body.rows))
    rows = [list(row) for row in header.rows]
    if rows and dates.positions[0] == 0 and len(rows[0]) == len(body.rows[0]) - 1:
        first = rows[0][0]
        if names.variable_of(first, None) and not names.is_named(first, names.DATE | names.YEAR):
            rows[0].insert(0, "")
    named = max(map(len, rows), default=width)
    if width > named and (named > 1 or width > 2):
        _check_spare_cells(body, named)
    if len(rows) > 1 and len(set(lower := _beside(rows[1], dates))) < len(lower):
        # A name over several columns is written only in the first of them.
        upper = rows[0] = [*rows[0], *[""] * (named - len(rows[0]))]
        for position, below in list(enumerate(rows[1]))[2:]:
            upper[position] = upper[position] or (below and upper[position - 1])
    for place, row in enumerate(rows[1:], 1):
        # Square brackets keep a unit that is not understood from passing for a name.
        form = "[{}]" if _is_units(row, dates) else "({})"
        rows[place] = [_bracketed(cell, form) for cell in row]
    labels = []
    for position in range(max(width, named)):
        parts = [row[position] for row in rows if position < len(row) and row[position]]
        labels.append(" ".join(" ".join(parts).lstrip("#").split()))
    spare = [label for label in labels[width:] if re.search(r"[:=]|\w \w+ \w|^[(\[]", label)]
    return [label if label not in spare else "" for label in labels], spare


def _bracketed(cell: str, form: str) -> str:
    if is_missing(cell) and cell != "m":
        return ""
    if re.search(r"\w ?[(\[]", cell):
        return cell
    return ("({})" if units.known(cell) else form).format(cell.strip("()[]"))


def _check_spare_cells(body: Grid, named: int) -> None:
    """Words beyond the header are notes, but a number there may be the end of a split one."""
    for row, line in zip(body.rows, body.lines, strict=True):
        # A split number also pushes the row's flag out, and leaves digits in the flag's place.
        pushed = named > 2 and any(row[named : named + 1]) and row[named - 1].isdecimal()
        if (pushed and (len(row[named]) < 4 or len(row) > len(body.rows[0]))) or any(
            map(is_number, row[named:])
        ):
            raise ContentError(
                f"this row has {len(row)} cells and the header has {named}. If its numbers "
                "have commas in them, put them in quotes or save the file with semicolons; "
                "if not, name the extra column.",
                line,
            )
