"""Yearbook tables, with a column for each day or each month, rewritten as a row for each day."""

import calendar
import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import zip_longest

from inflowd.formats.cells import dates, names
from inflowd.formats.cells.numbers import is_missing, is_number
from inflowd.formats.cells.vocabulary import HEADERS
from inflowd.formats.containers.grid import Grid
from inflowd.formats.faults import ContentError, quoted

_SEARCHED_ROWS = 100
_NUMBERED = re.compile(r"(\D{0,20}?)[-_ .]?(0?[1-9]|[12]\d|3[01])[日일]?")
_ROMAN = ("I", "II", "III", "IV", "V", "VI", "VII", "VIII", "IX", "X", "XI", "XII")
_ARABIC = tuple(map(str, range(1, 13)))
_YEARS = re.compile(
    r"(?<![\d.,/-])((?:1[89]|20)\d\d)(?: ?[-/–] ?(\d\d(?:\d\d)?))?(?![\d/-]|[.,]\d)"
)

# The first year, and whether the table is said to run on into the next, as in 1990/91.
Years = tuple[int, bool]


@dataclass(frozen=True)
class _Header:
    cells: Sequence[str]
    # The number of the day or the month over each column of values.
    numbers: dict[int, int]
    has_days: bool
    label: str

    def named(self, kind: frozenset[str]) -> int | None:
        return next((at for at, cell in enumerate(self.cells) if names.key(cell) in kind), None)


def unfolded(grid: Grid, name: str = "") -> Grid:
    """The grid as it is, unless it is such a table. `name` is its sheet's, which may be a year."""
    start = next((at for at, row in enumerate(grid.rows[:_SEARCHED_ROWS]) if _header(row)), None)
    if start is None or (header := _header(grid.rows[start])) is None:
        return grid
    first_row = grid.rows[min(start + 1, len(grid) - 1)]
    kept = [
        at
        for at, (label, cell) in enumerate(zip_longest(header.cells, first_row, fillvalue=""))
        if _describes_rows(label, cell if at < min(header.numbers) else "")
    ]
    labels = ["date", header.label, *(header.cells[at] for at in kept)]
    years, titles = None, [name]
    above, above_lines, rows, lines = [], [], [], []
    for position, (row, line) in enumerate(zip(grid.rows, grid.lines, strict=True)):
        if repeated := _header(row):
            header = repeated
            titles.append(" ".join(row[: min(header.numbers)]))
        elif position > start and (place := _place(row, header, line)):
            own_years, number = place
            years, titles = own_years or _years_of(titles, line) or years, []
            extra = [row[at] if at < len(row) else "" for at in kept]
            for day, cell in _days(row, header, years, number, line):
                rows.append([day, cell, *extra])
                lines.append(line)
        elif position < start or sum(map(is_number, row)) < 3:
            titles.append(" ".join(row))
            above.append(row)
            above_lines.append(line)
    if not rows:
        return grid
    # Blanks before the first value and after the last only pad the months.
    valued = [row[0] for row in rows if row[1]] or [""]
    first, last = min(valued), max(valued)
    body = Grid(rows, lines).where(first <= row[0] <= last for row in rows)
    corner = [cell for cell in header.cells[: min(header.numbers)] if " " in cell]
    return Grid(
        [*above, *([corner] if corner else []), labels, *body.rows],
        [*above_lines, *[grid.lines[start]] * (1 + bool(corner)), *body.lines],
    )


def _describes_rows(label: str, cell: str) -> bool:
    is_word = cell[:1].isalpha() and not (is_missing(cell) or _year_and_month(cell))
    return (
        (is_word and bool(label) and not dates.month_named(cell))
        or names.key(label) == "id"
        or names.names_sites(label)
        or names.names_units(label)
        or names.names_parameters(label)
    )


def _header(row: Sequence[str]) -> _Header | None:
    if len(row) < 12 or (is_number(row[5]) and not row[5].isdecimal()):
        return None
    months = {at: month for at, cell in enumerate(row) if (month := dates.month_named(cell))}
    for numerals in (_ROMAN, _ARABIC):
        # Under "Day", twelve numbers are the months.
        if not months and "13" not in row and names.DAY.intersection(map(names.key, row[:3])):
            months = {at: numerals.index(c) + 1 for at, c in enumerate(row) if c in numerals}
    if sorted(months.values()) == list(range(1, 13)):
        return _Header(row, months, has_days=False, label="value")
    runs: dict[str, dict[int, int]] = defaultdict(dict)
    for at, cell in enumerate(row):
        if found := _NUMBERED.fullmatch(cell):
            runs[found[1]][at] = int(found[2])
    whole = [prefix for prefix, run in runs.items() if list(run.values()) == list(range(1, 32))]
    # Flags may be numbered like the values that they stand beside.
    for prefix in sorted(whole, key=lambda each: names.variable_of(each, None) == names.OTHER):
        is_day = names.key(prefix) in names.DAY | {"", "d", "x"}
        return _Header(row, runs[prefix], has_days=True, label="value" if is_day else prefix)
    return None


def _years_of(titles: Sequence[str], line: int) -> Years | None:
    """The year above a table. "Year: 2021" outweighs "Station 2019" or "Printed in 2023"."""
    dated = {title: years for title in titles if (years := _years_in(title))}
    named = [t for t in dated if names.is_named(t, names.YEAR) or _YEARS.fullmatch(t.strip())]
    found = sorted({dated[title] for title in named or dated})
    if len(found) > 1:
        raise ContentError(
            f"this row's year may be {' or '.join(str(first) for first, _ in found)}. Put a line "
            "like 'Year: 2024' above its table, or add a column headed Year.",
            line,
        )
    return next(iter(found), None)


def _years_in(text: str) -> Years | None:
    found = sorted(set(_YEARS.findall(text)))
    if len(found) == 2 and not (found[0][1] or found[1][1]):
        # As in "October 1990 to September 1991".
        found = [(found[0][0], found[1][0])]
    if len(found) != 1:
        return None
    first, second = found[0]
    if second and int(second) % 100 != (int(first) + 1) % 100:
        return None
    return int(first), bool(second)


def _place(row: Sequence[str], header: _Header, line: int) -> tuple[Years | None, int] | None:
    """A row's year if it has one, and its month or day. None for a title or a row of totals."""
    before = dates.whole_numbers(row[: min(header.numbers)])
    if any(map(dates.fields, before)) and not header.has_days:
        return None
    at = header.named(names.YEAR)
    written = before[at : at + 1] if at is not None else before
    years = next(filter(None, (_years_in(c) for c in written[::-1] if _YEARS.fullmatch(c))), None)
    if at is not None and written and written[0][:1].isdigit() and years is None:
        raise ContentError(f"{quoted(written[0])} is not a year. Write it as in 2024.", line)
    at = header.named(names.MONTH if header.has_days else names.DAY)
    for cell in before[at : at + 1] if at is not None else before[::-1]:
        if not header.has_days:
            if dates.is_day(cell):
                return years, int(cell)
        elif month := dates.month_number(cell):
            return years, month
        elif found := _year_and_month(cell):
            return (found[0], False), found[1]
    return None


def _year_and_month(cell: str) -> tuple[int, int] | None:
    parts = re.findall(r"\d+|[^\W\d]+", cell.removesuffix(" 00:00:00"))
    if len(parts) == 3 and dates.fields(cell):
        # A month's first day, in which the other 1 can only be January.
        firsts = [part for part in parts if part in ("1", "01")]
        parts.remove(firsts[0] if firsts else parts[0])
    years = [part for part in parts if dates.is_year(part)]
    months = [month for part in parts if (month := dates.month_number(part))]
    return (int(years[0]), months[0]) if len(parts) == 2 and years and months else None


def _days(
    row: Sequence[str], header: _Header, years: Years | None, number: int, line: int
) -> Iterator[tuple[str, str]]:
    if years is None:
        raise ContentError("this row's year is not stated. Add a column headed Year.", line)
    year, runs_on = years
    opening = next(iter(header.numbers.values()))
    is_water_year = header.has_days and header.named(HEADERS["water_year"]) is not None
    if is_water_year or runs_on != (opening != 1):
        raise ContentError(
            "its year does not run from January to December, so its dates are uncertain. "
            "Give each day a row, with a date like 2024-01-31.",
            line,
        )
    days = {
        at: (year, number, other) if header.has_days else (year + (other < opening), other, number)
        for at, other in header.numbers.items()
    }
    real = [at for at, day in days.items() if day[2] <= calendar.monthrange(*day[:2])[1]]
    cells = dict(enumerate(row))
    if len(row) <= max(real, default=0) or (len(row) <= max(days) and not header.has_days):
        # Between spaces a blank leaves no cell, and the values after it move to the left.
        given = row[min(days) :]
        if len(given) == len(real):
            cells = dict(zip(real, given, strict=True))
        elif all(given) and given:
            raise ContentError(
                f"this row has {len(given)} values for {len(real)} days, so their dates are "
                "uncertain. Write NA for each one that is missing.",
                line,
            )
    for at, (its_year, month, day) in days.items():
        cell = cells.get(at, "")
        if at in real:
            yield f"{its_year}-{month:02}-{day:02}", cell
        elif is_number(cell) and not is_missing(cell) and cell.strip("0.,") and cell[0] != "-":
            raise ContentError(
                f"it has a value, {cell}, for day {day} of {its_year}-{month:02}, which has no "
                "such day. Check the table's year, and that no value has slipped a column.",
                line,
            )
