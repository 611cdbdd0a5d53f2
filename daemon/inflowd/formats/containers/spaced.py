"""Columns set apart by spaces, where a blank leaves no cell and a name may make several."""

import re
from collections import Counter
from collections.abc import Sequence
from itertools import pairwise

from inflowd.formats.cells.moments import is_moment, is_time

_TOKEN = re.compile(r'"[^"]*"|\S+')
# A word with the unit that follows it, or the mark of a comment before it.
_NAME = re.compile(r'"[^"]*"|(?:# ?)?\S+(?: [(\[][^)\]]*[)\]])?')
_PHRASE = re.compile(r"\S+(?: \S+)*")
_SAMPLE_LINES = 2_000
# The header of a table with a column for each month or day may stand anywhere.
_CALENDAR_CELLS = 12

Span = tuple[int, int]


def split_spaced(text: str) -> list[list[str]]:
    """The cells of each line, kept in their columns where the lines are aligned."""
    lines = text.expandtabs().split("\n")
    rows = [_TOKEN.findall(line) if '"' in line else line.split() for line in lines]
    is_data = list(map(_is_data, rows))
    sample = [number for number, data in enumerate(is_data) if data][:_SAMPLE_LINES]
    counts = Counter(len(rows[number]) for number in sample)
    width = max((size for size, count in counts.items() if count >= len(sample) / 10), default=0)
    full = [number for number in sample if len(rows[number]) == width]
    spans = _spans([lines[number] for number in full])
    for number, line in enumerate(lines):
        if not full or not rows[number]:
            continue
        if not is_data[number]:
            rows[number] = _heading(line, rows[full[-1]], spans, any(is_data[number : number + 4]))
        elif len(rows[number]) < width and spans:
            rows[number] = _placed(list(_TOKEN.finditer(line)), spans) or rows[number]
    return [[cell.strip('"') for cell in row] if '"' in "".join(row) else row for row in rows]


def _is_data(cells: Sequence[str]) -> bool:
    numbers = sum(cell.lstrip('"-')[:1].isdigit() for cell in cells)
    return numbers > len(cells) / 2 or (
        numbers > 0 and any(is_moment(c.strip('"')) for c in cells[:2])
    )


def _spans(lines: Sequence[str]) -> list[Span]:
    """Where each column begins and ends. None are given unless every line keeps to them."""
    places = [[found.span() for found in _TOKEN.finditer(line)] for line in lines]
    spans = [
        (min(start for start, _ in column), max(end for _, end in column))
        for column in zip(*places, strict=False)
    ]
    apart = all(left[1] < right[0] for left, right in pairwise(spans))
    return spans if apart and all("  " in line.strip() for line in lines[-3:]) else []


def _placed(parts: Sequence[re.Match[str]], spans: Sequence[Span]) -> list[str] | None:
    """Each part in the column that it stands over or nearest to; None if two share one."""
    cells = [""] * (len(spans) + 1)
    for part in parts:
        gaps = [max(start - part.end() + 1, part.start() - end + 1, 0) for start, end in spans]
        column = gaps.index(min(gaps))
        if cells[column] and part.start() >= spans[-1][1]:
            column = len(spans)
        if cells[column]:
            return None
        cells[column] = part[0]
    return cells if cells[-1] else cells[:-1]


def _heading(line: str, data: Sequence[str], spans: Sequence[Span], is_near: bool) -> list[str]:
    """A header's cells. Any other line stays whole, so that its words head no columns."""
    tokens, names = _TOKEN.findall(line), _NAME.findall(line)
    if len(tokens) >= _CALENDAR_CELLS <= len(data):
        return tokens
    if len(names) == len(data):
        return names
    phrases = list(_PHRASE.finditer(line))
    if is_near and spans and len(phrases) > 1 and (placed := _placed(phrases, spans)):
        return placed
    if len(names) == len(data) - 1:
        has_time = ":" in data[1] and is_time(data[1])
        return [names[0], "", *names[1:]] if has_time else names
    # A row of units has one for each column, and nothing for them to follow.
    return tokens if len(tokens) == len(data) else [" ".join(tokens)]
