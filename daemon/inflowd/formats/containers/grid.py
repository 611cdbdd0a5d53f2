"""Rows of text cells, from delimited text."""

import csv
import io
import re
from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from operator import itemgetter

from inflowd.formats import limits
from inflowd.formats.cells import names
from inflowd.formats.cells.moments import is_moment
from inflowd.formats.cells.numbers import is_value
from inflowd.formats.containers.document import Document
from inflowd.formats.containers.spaced import split_spaced
from inflowd.formats.faults import ContentError, NoRowsError

DELIMITERS = ("\t", ";", "|", ",")
SPACES = " "
_SAMPLE_LINES = 300


@dataclass(frozen=True)
class Grid:
    """The rows that are not empty, trimmed, each with its line in the file."""

    rows: Sequence[Sequence[str]]
    lines: Sequence[int]

    def __getitem__(self, part: slice) -> "Grid":
        return Grid(self.rows[part], self.lines[part])

    def __len__(self) -> int:
        return len(self.rows)

    def column(self, position: int) -> list[str]:
        try:
            return list(map(itemgetter(position), self.rows))
        except IndexError:
            return [row[position] if position < len(row) else "" for row in self.rows]

    def where(self, keep: Iterable[bool]) -> "Grid":
        kept = [position for position, wanted in enumerate(keep) if wanted]
        return Grid([self.rows[row] for row in kept], [self.lines[row] for row in kept])


# Rewrites a grid before it is read, as monthly files need.
Prepare = Callable[[Grid], Grid]


def split_text(text: str, delimiter: str) -> Grid:
    """Split delimited text, leaving out empty rows."""
    check_size(text.count("\n"), text.count(delimiter))
    if delimiter == SPACES:
        spaced = split_spaced(text)
        return Grid(spaced, range(1, len(spaced) + 1)).where(map(any, spaced))
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    rows, lines = [], []
    line = 1
    try:
        for raw in reader:
            # The garbage collector would go over each list again and again.
            row = tuple(map(str.strip, raw))
            if reader.line_num > line:
                _check_quotes(raw, delimiter, line)
            if any(row):
                rows.append(row)
                lines.append(line)
            line = reader.line_num + 1
    except csv.Error:
        raise ContentError(
            "a cell is too long, or a quotation mark is never closed. Correct it.", line
        ) from None
    return Grid(rows, lines)


def _check_quotes(row: Sequence[str], delimiter: str, line: int) -> None:
    """A stray quotation mark in a remark would swallow the rows below it."""
    for cell in row:
        for inner in cell.split("\n")[1:]:
            if delimiter in inner and any(is_moment(part) for part in inner.split(delimiter)):
                raise ContentError(
                    "a quotation mark opens here and is not closed on this row. Remove it.", line
                )


def find_header(document: Document, *wanted: str) -> tuple[int, str] | None:
    """The index of the line that has all these `names.key`s as cells, and its delimiter."""
    for number, line in enumerate(document.head.split("\n", _SAMPLE_LINES)[:_SAMPLE_LINES]):
        # Nearly every line fails this cheap test, which spares it the splitting.
        if wanted[0][:3] in line[:10_000].lower():
            for delimiter in DELIMITERS:
                cells = next(csv.reader([line[:10_000]], delimiter=delimiter))
                if set(wanted) <= set(map(names.key, cells)):
                    return number, delimiter
    return None


def from_header(document: Document, *wanted: str) -> tuple[str, str]:
    """The text from its header on, and its delimiter. Lines above are blanked to keep numbers."""
    number, delimiter = find_header(document, *wanted) or (0, ",")
    text = document.text.lstrip()
    above = document.text.count("\n", 0, len(document.text) - len(text)) + number
    return "\n" * above + text.split("\n", number)[-1], delimiter


def named_rows(grid: Grid, header: int) -> tuple[list[dict[str, str]], Sequence[int]]:
    """The rows below a header, keyed by `names.key` of each column, and their lines."""
    keys = [names.key(cell) for cell in grid.rows[header]]
    body = grid[header + 1 :]
    if not body:
        raise NoRowsError
    return [dict(zip(keys, row, strict=False)) for row in body.rows], body.lines


def check_whole(grid: Grid, width: int) -> None:
    for row, line in zip(grid.rows, grid.lines, strict=True):
        if len(row) < width:
            raise ContentError(
                f"this row has {len(row)} cells of {width}, so it was cut off. Get the file again.",
                line,
            )


def check_size(rows: int, cells: int) -> None:
    if rows > limits.ROWS or cells > limits.CELLS:
        raise ContentError(
            f"it has more than the limit of {limits.ROWS:,} rows or {limits.CELLS:,} cells. "
            "Split it by year, or export only the columns needed."
        )


def find_delimiter(head: str) -> str:
    """The delimiter that sets a date apart on the most lines, or else splits the most lines."""
    lines = [line[:2000] for line in head.split("\n") if line.strip()][:_SAMPLE_LINES]
    split: Counter[str] = Counter()
    dated: Counter[str] = Counter()
    for delimiter in DELIMITERS:
        for line in lines[:: len(lines) // 40 + 1]:
            cells = next(csv.reader([line.strip(" ")], delimiter=delimiter, skipinitialspace=True))
            if len(cells) > 1:
                split[delimiter] += 1
                dated[delimiter] += any(is_moment(cell.strip()) for cell in cells[:12])
    if +dated:
        return max(DELIMITERS, key=lambda delimiter: (dated[delimiter], split[delimiter]))
    last = [line.split() for line in lines[-3:]]
    if any(len(cells) > 1 and any(map(is_moment, cells[:2])) for cells in last):
        return SPACES
    # Among numbers set apart by spaces, a comma is a decimal mark or is in the title.
    is_numbers = all(len(cells) > 3 and all(map(is_value, cells[1:4])) for cells in last)
    if last and is_numbers and not re.search(r"[\t;|]|, ", lines[-1]):
        return SPACES
    return max(DELIMITERS, key=split.__getitem__) if split else SPACES
