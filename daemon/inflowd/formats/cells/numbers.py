"""Numbers with either decimal mark, and the words that stand for no value."""

import math
import re
from collections.abc import Collection, Iterable, Sequence

import numpy as np
from numpy.typing import NDArray

from inflowd.formats.cells.vocabulary import NO_VALUE, plain
from inflowd.formats.faults import ContentError, option, quoted

_FILLER = re.compile(
    r"[-–—*_]+|/{2,}|\[-\d+\] .*"
    r"|[-−](?:9{2,}(?:[.,](?:0+|9+0*))?|(?:7{3,}|8{3,}|9{3,}[78]|[67]999|3276[78])(?:[.,]0+)?)"
    r"|-9{1,2}[.,]999(?:[.,]0+)?"
)
# A limit of detection, or an agency's letter for an estimate, ice or a provisional value.
_MARKED = re.compile(
    r"(?:[<>≤≥~]=? ?|e)(?P<limit>[-\d.,]+)|(?P<flagged>[-\d.,]*\d) ?(?:[EeABP*]|\([A-Za-z]\))"
)


def _pattern(decimal: str, thousands: str) -> re.Pattern[str]:
    whole = rf"(?:\d+|[1-9]\d{{0,2}}(?:[{thousands} '\u2019\xa0\u202f\u2009]\d{{3}})+)"
    return re.compile(
        rf"[-+−]?(?:{whole}(?:[{decimal}]\d*)?|[{decimal}]\d+)(?:[eE][-+]?\d+)?", re.ASCII
    )


_PATTERNS = {"point": _pattern(".", ","), "comma": _pattern(",", ".")}
_IGNORED = dict.fromkeys(map(ord, " '\u2019\xa0\u202f\u2009")) | {ord("−"): "-"}
_TO_PYTHON = {
    "point": _IGNORED | {ord(","): None},
    "comma": _IGNORED | {ord("."): None, ord(","): "."},
}
_FULL_WIDTH = {ord(narrow) + 0xFEE0: narrow for narrow in "0123456789.,+-"}
_FRACTIONAL_CODES = (-1.2345, -9.99, -9.999, -0.999)
_UNUSUAL = re.compile(r"[^0-9.\n]")


class Exact(str):
    """The text of a cell that was stored as a number, so that its point is a decimal point."""

    __slots__ = ()


def is_number(cell: str) -> bool:
    return any(pattern.fullmatch(unmarked(cell)) for pattern in _PATTERNS.values())


def unmarked(cell: str) -> str:
    """The number in a cell like 17.6E or <0.5, or in one typed in full-width characters."""
    cell = cell if cell.isascii() else cell.translate(_FULL_WIDTH)
    found = _MARKED.fullmatch(cell)
    return found["limit"] or found["flagged"] if found else cell


def marked_among(cells: Collection[str]) -> dict[str, str]:
    """The cells that `unmarked` changes, with their numbers."""
    if not re.search(r"[^-0-9.,\n]", "\n".join(cells)):
        return {}
    return {cell: number for cell in cells if (number := unmarked(cell)) != cell}


def is_missing(cell: str) -> bool:
    return not cell or plain(cell) in NO_VALUE or _FILLER.fullmatch(cell) is not None


def is_value(cell: str) -> bool:
    return is_number(cell) or is_missing(cell)


def evident_mark(cells: Iterable[str]) -> str | None:
    """The decimal mark of the first cell that can be read in only one way."""
    for cell in cells:
        if ("." in cell or "," in cell) and not isinstance(cell, Exact):
            marks = [mark for mark, pattern in _PATTERNS.items() if pattern.fullmatch(cell)]
            if len(marks) == 1:
                return marks[0]
    return None


def first_ambiguous(cells: Sequence[str]) -> int | None:
    """In a column with no evident mark, the position of a number that needs one."""
    for position, cell in enumerate(cells):
        marked = ("." in cell or "," in cell) and not isinstance(cell, Exact)
        if marked and is_number(cell) and not is_missing(cell):
            return position
    return None


def parse_numbers(
    cells: Sequence[str], lines: Sequence[int], label: str, mark: str, missing: Collection[str] = ()
) -> NDArray[np.float64]:
    """Read a column, with NaN for a missing value. `missing` adds to the usual markers."""
    if mark == "point" and not missing and not _UNUSUAL.search("\n".join(cells)):
        try:
            values = np.array([float(cell or "nan") for cell in cells])
        except ValueError:
            pass
        else:
            if not np.isinf(values).any():
                return values
    missing_words = {plain(word) for word in missing}
    missing_numbers = {_number(word, mark) for word in missing}
    seen: dict[str, float] = {}
    values = np.empty(len(cells))
    for position, cell in enumerate(cells):
        exact = isinstance(cell, Exact)
        value = None if exact else seen.get(cell)
        if value is None:
            value = _number(cell, "point" if exact else mark)
            if value is None:
                if not is_missing(cell) and plain(cell) not in missing_words:
                    raise ContentError(_not_a_number(cell, label, mark), lines[position])
                value = math.nan
            elif value in missing_numbers or (value < 0 and is_missing(cell)):
                value = math.nan
            if not exact:
                seen[cell] = value
        values[position] = value
    return values


def stray_codes(values: NDArray[np.float64], is_sub_daily: bool) -> NDArray[np.bool_]:
    """Which values stand for no value, though in another series they could be real.

    A computed inflow has many different negative values, and a code like -1 is always the same.
    A run of nines is a code when nothing else comes near it, and so is a register's last value.
    """
    codes = np.zeros(len(values), dtype=bool)
    negative = values[values < 0]
    if len(negative) and negative.min() == negative.max() <= -1:
        codes |= (values < 0) & (len(negative) >= 3 or (is_sub_daily and negative[0] % 1 == 0))
    if is_sub_daily:
        codes |= (np.abs(values) >= 1e15) | np.isin(values, _FRACTIONAL_CODES)
    highest = values[(values > 0) & ~codes].max(initial=0)
    if is_sub_daily and len(np.unique(negative)) <= 3:
        codes |= (values < -max(highest, 80)) & (values % 1 == 0)
    is_full = is_sub_daily and highest in (2**15 - 1, 2**16 - 1, 2**31 - 1, 2**32 - 1)
    if is_full or re.fullmatch(r"9{3,}\.(?:0|9+)", repr(float(highest))):
        others = values[values < highest]
        if highest >= 99_999 or (len(others) and highest > 10 * others.max()):
            codes |= values == highest
    return codes


def _number(cell: str, mark: str) -> float | None:
    if not _PATTERNS[mark].fullmatch(cell):
        return None
    value = float(cell.translate(_TO_PYTHON[mark]))
    return value if math.isfinite(value) else None


def _not_a_number(cell: str, label: str, mark: str) -> str:
    where = f"{quoted(cell)} in column {quoted(label)}"
    other = "comma" if mark == "point" else "point"
    if _number(cell, other) is not None:
        return (
            f"{where} has a decimal {other}, but the column is read with a decimal {mark}. "
            f"Write all its numbers one way; to read it the other way, use "
            f"{option('decimal', other)}."
        )
    # A cell with digits in it may be a reading, which calling it missing would lose.
    is_word = len(cell) <= 20 and not any(map(str.isdigit, cell))
    return (
        f"{where} is not a number. Correct it or, if it stands for a missing value, "
        f"use {option('missing', cell if is_word else 'TEXT')}."
    )
