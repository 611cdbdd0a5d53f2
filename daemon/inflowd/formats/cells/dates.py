"""Calendar dates as people write them."""

import re
from collections.abc import Mapping, Sequence
from datetime import UTC, date, datetime

from inflowd.formats.cells.vocabulary import MONTH_NAMES, WEEKDAY_NAMES, plain
from inflowd.formats.faults import ContentError, option, quoted

FIRST_YEAR, LAST_YEAR = 1700, 2200
# French has "jui" for two months, so it is left to their longer forms.
_MONTHS = {
    name[:length]: number
    for language in MONTH_NAMES
    for number, name in enumerate(language, 1)
    for length in (3, 4, None)
    if name[:length] != "jui"
}
_FILLERS = {"de", "del", "of", "st", "nd", "rd", "th", "o", "er", "feira"} | {
    name[:length] for name in WEEKDAY_NAMES for length in (3, None)
}
_NUMERIC = re.compile(
    r"X?(\d{1,4})([-/._ ]|\. |[年년] ?)(\d{1,2})(?:\2|[月월] ?)(\d{1,4})[.日일]?", re.ASCII
)
_COMPACT = re.compile(r"(1[89]\d\d|20\d\d)(0[1-9]|1[0-2])([0-3]\d)(?:\.0)?", re.ASCII)
_ORDERS = {"dmy": (2, 1, 0), "mdy": (2, 0, 1), "ymd": (0, 1, 2)}

# Three runs of digits, and their order if the text itself shows it.
Fields = tuple[tuple[str, ...], str | None]


def fields(text: str) -> Fields | None:
    """Split a date; None if the text does not have the shape of one."""
    if found := _NUMERIC.fullmatch(text):
        first, _, second, third = found.groups()
        # Thousands marks give a number like 1.23.456 no more than a passing likeness.
        if 3 in (len(first), len(third)):
            return None
        return (first, second, third), "ymd" if len(first) == 4 else None
    if found := _COMPACT.fullmatch(text):
        return found.groups(), "ymd"
    return _with_month_name(text) if len(text) < 60 else None


def month_named(text: str) -> int | None:
    return _MONTHS.get(plain(text).rstrip(".")) if len(text) < 12 else None


def month_number(text: str) -> int | None:
    """From a month's number or its name."""
    if found := re.fullmatch(r"(0?[1-9]|1[0-2])[月월]?", text):
        return int(found[1])
    return month_named(text)


def whole_numbers(cells: Sequence[str]) -> list[str]:
    """A table that was saved as decimals has its years as 2024.0."""
    whole = {cell: re.sub(r"^(\d+)\.0+$", r"\1", cell) for cell in set(cells)}
    return [whole[cell] for cell in cells]


def is_year(text: str) -> bool:
    return re.fullmatch(r"(?:1[89]|20)\d\d", text, re.ASCII) is not None


def is_day(text: str) -> bool:
    return re.fullmatch(r"0?[1-9]|[12]\d|3[01]", text, re.ASCII) is not None


def _with_month_name(text: str) -> Fields | None:
    tokens = re.findall(r"[a-z]+|[0-9]+", plain(text))
    digits = [token for token in tokens if token.isdigit()]
    letters = [token for token in tokens if not token.isdigit()]
    months = [word for word in letters if word in _MONTHS]
    if len(digits) != 2 or not months or set(letters) - _FILLERS - _MONTHS.keys():
        return None
    # The last, because Spanish "mar" for Tuesday may come before the month.
    month = str(_MONTHS[months[-1]])
    if len(digits[0]) == 4:
        return (digits[0], month, digits[1]), "ymd"
    return (digits[0], month, digits[1]), "dmy"


def parse_dates(
    lines: Mapping[str, int], order: str | None = None
) -> tuple[dict[str, date], list[str]]:
    """Read the distinct dates of a column, given with their first lines; also return notes."""
    this_year = datetime.now(UTC).year
    dates: dict[str, date] = {}
    unsettled: dict[str, tuple[str, ...]] = {}
    short_years = False
    for text, line in lines.items():
        if (split := fields(text)) is None:
            raise not_a_date(text, line)
        parts, own_order = split
        short = max(map(len, parts)) <= 2
        short_years |= short
        if own_order is None:
            unsettled[text] = parts
        elif day := _date(parts, "ymd" if short and order == "ymd" else own_order, this_year):
            dates[text] = day
        else:
            span = f"from {FIRST_YEAR} to {LAST_YEAR}"
            raise ContentError(f"{quoted(text)} is not a day {span}. Correct it.", line)
    notes = []
    if unsettled:
        order, settled = _settle(unsettled, lines, order, this_year)
        dates |= settled
        first = {"dmy": "day", "mdy": "month", "ymd": "year"}[order]
        notes.append(f"Dates were read with the {first} first.")
    if short_years:
        years = [day.year for day in dates.values()]
        span = f"{min(years)}" + (f" to {max(years)}" if max(years) > min(years) else "")
        notes.append(f"Two-digit years were read as {span}.")
    return dates, notes


def not_a_date(text: str, line: int) -> ContentError:
    if not text:
        return ContentError("this row has no date. Give it one, or remove the row.", line)
    return ContentError(
        f"{quoted(text)} is not a date. Write it like 2024-01-31, or remove the row.", line
    )


def _settle(
    unsettled: Mapping[str, tuple[str, ...]],
    lines: Mapping[str, int],
    order: str | None,
    this_year: int,
) -> tuple[str, dict[str, date]]:
    """Find the one order in which every date is in the calendar."""
    complete: dict[str, dict[str, date]] = {}
    failures: dict[str, list[str]] = {}
    for candidate in [order] if order else ["dmy", "mdy"]:
        read = {text: _date(parts, candidate, this_year) for text, parts in unsettled.items()}
        failures[candidate] = [text for text, day in read.items() if day is None]
        if not failures[candidate]:
            complete[candidate] = {text: day for text, day in read.items() if day}
    if not complete:
        best = min(failures, key=lambda candidate: len(failures[candidate]))
        text = failures[best][0]
        raise ContentError(
            f"{quoted(text)} is not a day in the calendar when read as {best}"
            f"{'' if order else ', the order that fits most rows'}. Correct it, or give the order "
            f"with {option('date_order', *(other for other in _ORDERS if other != best))}.",
            lines[text],
        )
    if len(complete) == 2:
        for text in unsettled:
            one, other = complete["dmy"][text], complete["mdy"][text]
            if one != other:
                raise ContentError(
                    f"{quoted(text)} is ambiguous: {one.day} {one:%B} with the day first, or "
                    f"{other.day} {other:%B} with the month first, and no row settles it. "
                    f"Use {option('date_order', 'dmy', 'mdy')}.",
                    lines[text],
                )
    found, settled = next(iter(complete.items()))
    if order is None:
        _check_year_is_last(unsettled, settled, lines, found, this_year)
    return found, settled


def _check_year_is_last(
    unsettled: Mapping[str, tuple[str, ...]],
    settled: Mapping[str, date],
    lines: Mapping[str, int],
    order: str,
    this_year: int,
) -> None:
    """24-01-31 may have its year first. That is rare, so it counts only if it packs days closer."""
    others = []
    for parts in unsettled.values():
        if (day := _date(parts, "ymd", this_year)) is None:
            return
        others.append(day)
    if max(others) - min(others) < max(settled.values()) - min(settled.values()):
        text = next(iter(unsettled))
        raise ContentError(
            f"{quoted(text)} is ambiguous: {settled[text]} with the year last, or {others[0]} "
            f"with the year first. Use {option('date_order', order, 'ymd')}.",
            lines[text],
        )


def _date(parts: tuple[str, ...], order: str, this_year: int) -> date | None:
    year, month, day = (parts[position] for position in _ORDERS[order])
    if len(year) not in (2, 4) or len(day) > 2:
        return None
    number = int(year)
    if len(year) == 2:
        # Readings are of the past, so 68 is 1968 and not 2068.
        number = this_year + 1 - (this_year + 1 - number) % 100
    try:
        return date(number, int(month), int(day)) if FIRST_YEAR <= number <= LAST_YEAR else None
    except ValueError:
        return None
