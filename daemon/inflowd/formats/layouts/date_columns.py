"""Which columns of a sheet say when: a date, a year with month and day, or a count."""

import calendar
import re
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import UTC, date, datetime, timedelta
from itertools import pairwise

from inflowd.formats.cells import names
from inflowd.formats.cells.dates import is_day, is_year, month_named, month_number, whole_numbers
from inflowd.formats.cells.moments import is_moment
from inflowd.formats.cells.numbers import is_missing, is_number
from inflowd.formats.cells.vocabulary import HEADERS
from inflowd.formats.containers.grid import Grid
from inflowd.formats.faults import ContentError, NoDatesError, NoRowsError, option, quoted

_SPREADSHEET_EPOCH = datetime(1899, 12, 30, tzinfo=UTC)
_SERIAL = re.compile(r"[1-7]\d{4}(?:[.,]\d+)?", re.ASCII)
_UNIX = re.compile(r"(\d{9,10})(?:\d{3}|\.\d+)?", re.ASCII)
_MONTH = re.compile(r"\d{4}[-/]\d{1,2}|(?:\d{1,2}|[^\W\d]{3,10})[-/ ]\d{4}")
_HYDROLOGICAL_YEARS = (
    "its years are hydrological ones, which do not begin in January. "
    "Give each row a date like 2024-01-31."
)


@dataclass(frozen=True)
class DateColumns:
    positions: tuple[int, ...]
    # Spreadsheet day numbers or Unix times, which only a column's name tells from values.
    counted: bool = False
    # Of three columns, if their headers give it.
    order: str | None = None

    def cells(self, grid: Grid) -> list[str]:
        """Each row's date as one text."""
        if len(self.positions) == 3:
            parts = zip(*(whole_numbers(grid.column(at)) for at in self.positions), strict=True)
            return ["-".join(part).strip("-") for part in parts]
        cells = grid.column(self.positions[0])
        if len(self.positions) == 2:
            return list(map(_from_day_of_year, cells, grid.column(self.positions[1])))
        return [_from_count(cell) for cell in cells] if self.counted else cells

    def without_padding(self, body: Grid) -> Grid:
        """Leave out a 31 April that only fills its month up. The years must be calendar ones."""
        if len(self.positions) != 3:
            return body
        days = [_year_month_day(cell) for cell in self.cells(body)]
        _check_calendar_years(days, body.lines)
        others = [at for at in range(max(map(len, body.rows))) if at not in self.positions]
        varying = [cells for cells in map(body.column, others) if len(set(cells)) > 1]
        return body.where(
            day is None
            or day[2] <= calendar.monthrange(*day[:2])[1]
            or not varying
            or any(is_number(cells[row]) and not is_missing(cells[row]) for cells in varying)
            for row, day in enumerate(days)
        )


def _year_month_day(cell: str) -> tuple[int, int, int] | None:
    parts = cell.split("-")
    if len(parts) != 3:
        return None
    year, month, day = parts if is_year(parts[0]) else parts[::-1]
    number = month_number(month)
    return (int(year), number, int(day)) if number and is_year(year) and is_day(day) else None


def _check_calendar_years(
    days: Sequence[tuple[int, int, int] | None], lines: Sequence[int]
) -> None:
    for (before, after), line in zip(pairwise(days), lines[1:], strict=True):
        steps_back = before and before[1:] == (12, 31) and after == (before[0], 1, 1)
        # Several series of one year start again too, but the first of them began in January.
        if steps_back and days[0] and days[0][1] >= 4 and days.count(after) == days.count(before):
            raise ContentError(_HYDROLOGICAL_YEARS, line)


def find_date_columns(top: Grid, asked: int | None) -> DateColumns:
    """Find the dates in the first rows of a sheet, in the column `asked` if one is given."""
    width = max(map(len, top.rows))
    positions = range(width) if asked is None else [asked]
    sample = top[:: len(top) // 30 + 1]
    scores = {position: sum(map(is_moment, sample.column(position))) for position in positions}
    best = max(scores.values())
    in_parts = None if asked is not None else _named_parts(top) or _unnamed_parts(top)
    if best > len(sample) / 3:
        dated = [position for position, score in scores.items() if score > best / 2]
        counts = {at: len(set(filter(is_moment, top.column(at)))) for at in dated}
        # The day on which a gauge was installed, or the file was made, is the same in many rows.
        varied = [at for at in dated if counts[at] > max(counts.values()) / 2]
        # A day's value stands under the start of its interval.
        if any(_is_headed(top.column(at), HEADERS["start"]) for at in varied):
            varied = [
                at for at in varied if not _is_headed(top.column(at), HEADERS["end"])
            ] or varied
        named = [position for position in varied if _names_dates(top.column(position))]
        # "Date" says more than "Date of upload".
        named.sort(key=lambda at: not any(names.is_only(c, names.DATE) for c in top.column(at)))
        if not in_parts or max(counts.values()) >= len(set(in_parts.cells(top[len(top) // 2 :]))):
            return DateColumns(((named or varied)[0],))
    if in_parts:
        return in_parts
    for position in positions:
        cells = top.column(position)
        serials = sum(_from_count(cell) != cell for cell in cells)
        if serials > best and (asked is not None or _names_dates(cells)):
            return DateColumns((position,), counted=True)
    # A long title can hide a short table from the sample.
    totals = {position: sum(map(is_moment, top.column(position))) for position in positions}
    if any(totals.values()):
        return DateColumns((max(totals, key=totals.__getitem__),))
    raise _no_dates(top)


def _named_parts(top: Grid) -> DateColumns | None:
    for row in top.rows:
        keys = [names.key(cell) for cell in row if len(row) > 2]
        parts = [_first(keys, kind) for kind in (names.YEAR, names.MONTH, names.DAY)]
        if -1 not in parts:
            return DateColumns(tuple(parts), order="ymd")
        if parts[0] != -1 and (day := _first(keys, HEADERS["day_of_year"])) != -1:
            return DateColumns((parts[0], day))
    return None


def _unnamed_parts(top: Grid) -> DateColumns | None:
    """Three neighbouring columns that hold a year, a month and a day, whatever heads them."""
    rows = top[len(top) // 3 :]
    rows = rows.where(sum(cell[:1].isdigit() for cell in row) > 2 for row in rows.rows)
    if len(rows) < 2:
        return None
    columns = [set(rows.column(position)) for position in range(min(map(len, rows.rows)))]
    years = [at for at, cells in enumerate(columns) if all(map(is_year, cells))]
    months = {at for at, cells in enumerate(columns) if all(map(month_number, cells))}
    days = {at for at, cells in enumerate(columns) if all(map(is_day, cells))}
    for year in years:
        found = None
        if year + 1 in months and year + 2 in days and len(columns[year + 2]) > 1:
            found = (year, year + 1, year + 2)
        elif {year - 2, year - 1} <= days | months and len(
            columns[year - 2] | columns[year - 1]
        ) > 2:
            found = (year - 2, year - 1, year)
        if found and not HEADERS["water_year"].isdisjoint(map(names.key, top.column(year))):
            raise ContentError(_HYDROLOGICAL_YEARS)
        if found:
            return DateColumns(found)
    return None


def _first(keys: Sequence[str], kind: frozenset[str]) -> int:
    return next((position for position, key in enumerate(keys) if key in kind), -1)


def _names_dates(cells: Sequence[str]) -> bool:
    return any(
        names.is_named(cell, names.DATE) for cell in cells if cell.lstrip("# ")[:1].isalpha()
    )


def _is_headed(cells: Sequence[str], kind: frozenset[str]) -> bool:
    header = next((above for above, cell in pairwise(cells) if is_moment(cell)), "")
    return names.is_named(header, kind)


def _from_day_of_year(year: str, day: str) -> str:
    if is_year(year) and re.fullmatch(r"\d{1,3}", day, re.ASCII):
        found = date(int(year), 1, 1) + timedelta(int(day) - 1)
        if found.year == int(year):
            return found.isoformat()
    return f"{year} {day}".strip()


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
    by_month = [row for row in top.rows if sum(bool(month_named(cell)) for cell in row) == 12]
    for cell in by_month[0] if by_month else last:
        if _MONTH.fullmatch(cell) or (by_month and month_named(cell)):
            return ContentError(
                f"{quoted(cell)} is a month, but days are needed. Export the daily series, or add "
                "--monthly to `inflowd import` or `inflowd outlook`.",
                *([] if by_month else top.lines[-1:]),
            )
    return NoDatesError(
        f"no column of dates was found; it begins {quoted(' '.join(top.rows[0]))}. Give each row "
        f"a date like 2024-01-31, or name the column with {option('date_column', 'NAME')}."
    )
