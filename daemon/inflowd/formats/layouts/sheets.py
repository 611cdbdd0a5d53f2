"""The choice among a workbook's sheets, or a JSON file's lists."""

from collections.abc import Callable, Sequence
from dataclasses import replace

from inflowd.formats.cells import names
from inflowd.formats.faults import (
    ContentError,
    NoRowsError,
    NothingToReadError,
    listing,
    option,
    quoted,
)
from inflowd.formats.table import Table


def read_one_sheet(
    sheets: Sequence[str], read: Callable[[str], Table], asked: str | None, noun: str
) -> Table:
    """Read the sheet asked for, or else the only one that has readings."""
    if asked is not None:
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
    if len(outcomes) > 1:
        raise ContentError(
            f"{len(outcomes)} {noun}s have readings: {listing(outcomes)}. "
            f"Choose one, as in {option('sheet', next(iter(outcomes)))}."
        )
    if not outcomes:
        # A workbook's spare sheets are empty, but an empty list in JSON is the answer.
        empty = [reason for reason in reasons if isinstance(reason, NoRowsError)]
        others = [reason for reason in reasons if reason not in empty]
        raise next(iter(others + empty if noun == "sheet" else empty + others), NoRowsError())
    sheet, outcome = outcomes.popitem()
    if isinstance(outcome, ContentError):
        raise outcome
    if len(sheets) == 1:
        return outcome
    return replace(
        outcome, notes=(f"Read {noun} {quoted(sheet)}, the only one with readings.", *outcome.notes)
    )
