"""The choice among a workbook's sheets, or a JSON file's lists."""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace

from inflowd.formats.cells import names
from inflowd.formats.cells.dates import is_year, month_named
from inflowd.formats.conversion import assumes_flow_unit
from inflowd.formats.faults import (
    ContentError,
    NoDatesError,
    NoRowsError,
    NothingToReadError,
    listing,
    option,
    quoted,
)
from inflowd.formats.joining import join_tables
from inflowd.formats.options import ReadOptions
from inflowd.formats.table import Table


def read_sheets(
    sheets: Sequence[str], read: Callable[[str], Table], options: ReadOptions, noun: str
) -> Table:
    """Read the sheet asked for, the only one that has readings, or one for each year."""
    if (asked := options.sheet) is not None:
        loosely = [sheet for sheet in sheets if names.key(sheet) == names.key(asked)]
        if not loosely:
            raise ContentError(f"it has no {noun} {quoted(asked)}. Choose from {listing(sheets)}.")
        return read(asked if asked in sheets else loosely[0])
    outcomes: dict[str, Table | ContentError] = {}
    reasons: list[NothingToReadError] = []
    for sheet in sheets:
        try:
            outcomes[sheet] = read(sheet)
        except NothingToReadError as error:
            reasons.append(error)
        except ContentError as error:
            outcomes[sheet] = error
    is_split = len(outcomes) > 1 and noun == "sheet" and _named_for_periods(list(outcomes))
    if is_split and (joined := _joined(outcomes, options)):
        unread = [f"Nothing to read in: {listing(s for s in sheets if s not in outcomes)}."]
        return replace(joined, notes=(*joined.notes, *(unread if reasons else ())))
    if len(outcomes) > 1:
        raise ContentError(
            f"{len(outcomes)} {noun}s have readings: {listing(outcomes)}. "
            f"Choose one with {option('sheet', 'NAME')}."
        )
    if not outcomes:
        # A workbook's spare sheets are empty, but an empty list in JSON is the answer.
        empty = [reason for reason in reasons if isinstance(reason, NoRowsError)]
        others = [reason for reason in reasons if reason not in empty]
        others.sort(key=lambda reason: isinstance(reason, NoDatesError))
        raise next(iter(others + empty if noun == "sheet" else empty + others), NoRowsError())
    sheet, outcome = outcomes.popitem()
    if isinstance(outcome, ContentError):
        raise outcome
    if len(sheets) == 1:
        return outcome
    return replace(
        outcome, notes=(f"Read {noun} {quoted(sheet)}, the only one with readings.", *outcome.notes)
    )


def _named_for_periods(sheets: Sequence[str]) -> bool:
    """Whether the names differ only in a year or a month, as those of gauges do not."""
    rests = set()
    for sheet in sheets:
        parts = re.findall(r"\d+|[^\W\d_]+", sheet.lower())
        rest = [part for part in parts if not (is_year(part) or month_named(part))]
        # Two digits are a period beside a year or a month, as in 1990-91, and else name a gauge.
        is_period = len(rest) < len(parts)
        rests.add(tuple(part for part in rest if not (is_period and re.fullmatch(r"\d\d", part))))
    return len(rests) == 1


def _joined(outcomes: Mapping[str, Table | ContentError], options: ReadOptions) -> Table | None:
    """None if two sheets differ on a day, and so are not parts of one record."""
    tables = []
    for outcome in outcomes.values():
        if isinstance(outcome, ContentError):
            raise outcome
        tables.append(outcome)
    table = join_tables(tables, options)
    if not table.frame.equals(join_tables(tables[::-1], options).frame):
        return None
    is_converted = any(note.startswith("Converted the discharge") for note in table.notes)
    if is_converted and assumes_flow_unit(table.notes):
        raise ContentError(
            "some of its sheets state a unit other than m³/s, and some state none. "
            "Write the unit in each sheet's header."
        )
    return replace(table, notes=(f"Joined the sheets {listing(outcomes)}.", *table.notes))
