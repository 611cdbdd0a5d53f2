"""Taking a change to the record back, whatever has been done since."""

import sqlite3

from inflowd.config import Config, Station
from inflowd.errors import InputError
from inflowd.readings.correcting import set_within, settle
from inflowd.store.corrections import (
    CONFIRM,
    EXCLUDE,
    IMPORT,
    IMPORT_AHEAD,
    IMPORT_MONTHLY,
    REFETCH,
    SET,
    UNDO,
    WITHDRAW,
    Author,
    Correction,
    apply_imports,
    correction_numbered,
    corrections_of,
    log_correction,
    mark_undone,
    restore_replaced,
    standing,
)
from inflowd.store.database import Connection, transaction
from inflowd.store.months import apply_monthly_imports

IMPORTS = (IMPORT, IMPORT_MONTHLY, IMPORT_AHEAD)
CHANGES = (*IMPORTS, SET, EXCLUDE, CONFIRM, REFETCH, WITHDRAW)
SEE_LOG = "`inflowd readings log` lists the changes."


def latest_change(connection: Connection, station: Station, kinds: tuple[str, ...]) -> sqlite3.Row:
    if changes := standing(connection, station.id, *kinds):
        return changes[-1]
    what = "change" if kinds == CHANGES else "import"
    raise InputError(f"{station.id} has no such {what} to undo. {SEE_LOG}")


def change_numbered(connection: Connection, number: int) -> sqlite3.Row:
    """One that stands."""
    change = correction_numbered(connection, number) if 0 < number < 2**63 else None
    if change is None:
        raise InputError(f"there is no change {number}. {SEE_LOG}")
    if change["undone_by"]:
        raise InputError(f"change {number} was undone by change {change['undone_by']}. {SEE_LOG}")
    return change


def undo(
    connection: Connection, config: Config, station: Station, number: int, author: Author
) -> tuple[int, list[int]]:
    """The number of the undoing, and those of the corrections that outlast an undone import.

    To undo an undoing makes the change stand again.
    """
    with transaction(connection):
        change = change_numbered(connection, number)
        own = take_back(connection, change, author)
        settle(connection, config, station)
        ends = change["first_date"], change["last_date"]
        return own, set_within(connection, station.id, *ends) if change["kind"] == IMPORT else []


def take_back(connection: Connection, change: sqlite3.Row, author: Author) -> int:
    """Call in a transaction, and `settle` afterwards."""
    is_redo = change["kind"] == UNDO
    target = _undone_by(connection, change) if is_redo else change
    summary = f"change {target['id']} ({target['kind']}: {target['summary']})"
    summary += " stands again" if is_redo else ""
    entry = Correction(change["station"], UNDO, change["first_date"], change["last_date"], summary)
    own = log_correction(connection, entry, author)
    mark_undone(connection, change["id"], own)
    if is_redo:
        mark_undone(connection, target["id"], None)
    _apply(connection, target, author.made_at)
    return own


def _undone_by(connection: Connection, undoing: sqlite3.Row) -> sqlite3.Row:
    log = corrections_of(connection, undoing["station"])
    target = next(own for own in log if own["undone_by"] == undoing["id"])
    fixes = {
        UNDO: "Undo the change that it made stand again",
        REFETCH: "Run `inflowd readings refetch` again",
        WITHDRAW: "Use `inflowd readings exclude --source`",
    }
    if fix := fixes.get(target["kind"]):
        raise InputError(f"change {undoing['id']} cannot itself be undone. {fix} instead.")
    return target


def _apply(connection: Connection, change: sqlite3.Row, now: str) -> None:
    """What is set, excluded, confirmed or imported as runs is looked up in the log."""
    if change["kind"] == IMPORT:
        apply_imports(connection, change["station"], change["id"], now)
    elif change["kind"] == IMPORT_MONTHLY:
        apply_monthly_imports(connection, change["station"])
    elif change["kind"] == REFETCH:
        restore_replaced(connection, change, now)
    elif change["kind"] == WITHDRAW:
        restore_replaced(connection, change, now, f"{change['source']} (before {change['id']})")
