"""Which columns of a sheet say when: a date, a year with month and day, or a count."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta

from inflowd.formats.cells import names
from inflowd.formats.cells.moments import is_moment
from inflowd.formats.containers.grid import Grid
from inflowd.formats.faults import ContentError, NoRowsError, NothingToReadError, option, quoted

_SPREADSHEET_EPOCH = datetime(1899, 12, 30, tzinfo=UTC)
_SERIAL = re.compile(r"[1-7]\d{4}(?:[.,]\d+)?", re.ASCII)
_UNIX = re.compile(r"(\d{9,10})(?:\d{3}|\.\d+)?", re.ASCII)
_MONTH = re.compile(r"\d{4}[-/]\d{1,2}|(?:\d{1,2}|[^\W\d]{3,10})[-/ ]\d{4}")


@dataclass(frozen=True)
class DateColumns:
    positions: tuple[int, ...]
    # Spreadsheet day numbers or Unix times, which only a column's name tells from values.
    counted: bool = False

    def cells(self, grid: Grid) -> list[str]:
        """Each row's date as one text."""
        if len(self.positions) == 3:
            parts = zip(*(grid.column(position) for position in self.positions), strict=True)
            return ["-".join(part).strip("-") for part in parts]
        cells = grid.column(self.positions[0])
        return [_from_count(cell) for cell in cells] if self.counted else cells


def find_date_columns(top: Grid, asked: int | None) -> DateColumns:
    """Find the dates in the first rows of a sheet, in the column `asked` if one is given."""
    width = max(map(len, top.rows))
    positions = range(width) if asked is None else [asked]
    sample = top[:: len(top) // 30 + 1]
    scores = {position: sum(map(is_moment, sample.column(position))) for position in positions}
    best = max(scores.values())
    dated = [position for position, score in scores.items() if score > best / 2]
    named = [position for position in dated if _names_dates(top.column(position))]
    if best > len(sample) / 3:
        return DateColumns(((named or dated)[0],))
    for row in top.rows if asked is None else []:
        keys = [names.key(cell) for cell in row]
        parts = [_first(keys, kind) for kind in (names.YEAR, names.MONTH, names.DAY)]
        if -1 not in parts:
            return DateColumns(tuple(parts))
    for position in positions:
        cells = top.column(position)
        counts = sum(_from_count(cell) != cell for cell in cells)
        if counts > best and (asked is not None or _names_dates(cells)):
            return DateColumns((position,), counted=True)
    # A long title can hide a short table from the sample.
    totals = {position: sum(map(is_moment, top.column(position))) for position in positions}
    if any(totals.values()):
        return DateColumns((max(totals, key=totals.__getitem__),))
    raise _no_dates(top)


def _first(keys: Sequence[str], kind: frozenset[str]) -> int:
    return next((position for position, key in enumerate(keys) if key in kind), -1)


def _names_dates(cells: Sequence[str]) -> bool:
    return any(names.is_named(cell, names.DATE) for cell in cells if cell[:1].isalpha())


def _from_count(cell: str) -> str:
    if _SERIAL.fullmatch(cell):
        seconds = round(float(cell.replace(",", ".")) * 86_400)
        return f"{_SPREADSHEET_EPOCH + timedelta(seconds=seconds):%Y-%m-%d %H:%M:%S}"
    if found := _UNIX.fullmatch(cell):
        return datetime.fromtimestamp(int(found[1]), UTC).isoformat()
    return cell


def _no_dates(top: Grid) -> ContentError:
    last = top.rows[-1]
    if len(last) > 1 and _names_dates(last) and not any(cell[:1].isdigit() for cell in last):
        return NoRowsError("it has a header and no rows of readings")
    for cell in last:
        if _MONTH.fullmatch(cell):
            return ContentError(
                f"{quoted(cell)} is a month, but days are needed. Export the daily series, or add "
                "--monthly to `inflowd import` or `inflowd outlook`.",
                top.lines[-1],
            )
    return NothingToReadError(
        f"no column of dates was found; it begins {quoted(' '.join(top.rows[0]))}. Give each row "
        f"a date like 2024-01-31, or name the column with {option('date_column', 'NAME')}."
    )
