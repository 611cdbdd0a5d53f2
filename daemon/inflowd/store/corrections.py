"""The log of changes to a station's record. Call what writes in a transaction."""

import sqlite3
from collections.abc import Iterable, Sequence
from dataclasses import asdict, dataclass

from inflowd.config.schema import IMPORTED
from inflowd.store.database import Connection, plain_cursor
from inflowd.store.received import ONE_READING, Key, Reading, Said, count_revision, write_readings

IMPORT, IMPORT_MONTHLY, IMPORT_AHEAD = "import", "import monthly", "import ahead"
SET, EXCLUDE, CONFIRM = "set", "exclude", "confirm"
REFETCH, WITHDRAW, UNDO = "refetch", "withdraw", "undo"


@dataclass(frozen=True)
class Author:
    """Who made a change, when and why."""

    made_at: str
    user: str
    note: str | None = None


@dataclass(frozen=True)
class Correction:
    station: str
    kind: str
    first_date: str
    last_date: str
    summary: str
    variable: str | None = None
    source: str | None = None


def log_correction(connection: Connection, correction: Correction, author: Author) -> int:
    row = asdict(correction) | asdict(author)
    query = f"INSERT INTO corrections ({', '.join(row)}) VALUES ({', '.join('?' * len(row))})"
    count_revision(connection, correction.station)
    return int(connection.execute(f"{query} RETURNING id", [*row.values()]).fetchall()[0][0])


def save_values(
    connection: Connection, correction: int, values: Iterable[tuple[str, str, float]], moment: str
) -> None:
    """Each is a variable, a date and what an operator gave for it."""
    connection.executemany(
        "INSERT INTO correction_values VALUES (?, ?, ?, ?, ?, NULL)",
        ((correction, *value, moment) for value in values),
    )


def values_of(connection: Connection, correction: int) -> list[tuple[str, str, float]]:
    query = "SELECT variable, date, value FROM correction_values WHERE correction = ?"
    return plain_cursor(connection).execute(query, (correction,)).fetchall()


def corrections_of(connection: Connection, station: str) -> list[sqlite3.Row]:
    query = "SELECT * FROM corrections WHERE station = ? ORDER BY id"
    return connection.execute(query, (station,)).fetchall()


def standing(connection: Connection, station: str, *kinds: str) -> list[sqlite3.Row]:
    """Those of some kinds that have not been undone, oldest first."""
    return connection.execute(
        "SELECT * FROM corrections WHERE station = ? AND undone_by IS NULL "
        f"AND kind IN ({', '.join('?' * len(kinds))}) ORDER BY id",
        (station, *kinds),
    ).fetchall()


def correction_numbered(connection: Connection, number: int) -> sqlite3.Row | None:
    query = "SELECT * FROM corrections WHERE id = ?"
    row: sqlite3.Row | None = connection.execute(query, (number,)).fetchone()
    return row


def last_changes(connection: Connection) -> dict[str, int]:
    """The number of each station's newest."""
    return dict(connection.execute("SELECT station, max(id) FROM corrections GROUP BY station"))


def refused_of(connection: Connection, station: str, source: str) -> set[Said]:
    """What undone refetches had brought, unless a later one has brought it again."""
    rows = plain_cursor(connection).execute(
        "SELECT own.variable, date, replacement, undone_by FROM corrections "
        "CROSS JOIN correction_values AS own ON correction = id "
        "WHERE station = ? AND kind = ? AND source = ? ORDER BY id",
        (station, REFETCH, source),
    )
    last_word = {row[:3]: row[3] for row in rows}
    return {said for said, undone_by in last_word.items() if undone_by}


def move_corrections(connection: Connection, key: Key, new: str, is_only_source: bool) -> None:
    """To the new name of a source's series. Those of no one source follow only its last."""
    station, source, old = key
    which = (
        "SELECT id FROM corrections WHERE station = ?1 "
        "AND (source = ?2 OR (?5 AND source IS NULL AND variable IS NOT NULL))"
    )
    for table, number in (("correction_values", "correction"), ("corrections", "id")):
        connection.execute(
            f"UPDATE OR REPLACE {table} SET variable = ?4 "
            f"WHERE variable = ?3 AND {number} IN ({which})",
            (station, source, old, new, is_only_source),
        )


def mark_undone(connection: Connection, correction: int, by: int | None) -> None:
    connection.execute("UPDATE corrections SET undone_by = ? WHERE id = ?", (by, correction))


def apply_imports(connection: Connection, station: str, correction: int, now: str) -> None:
    """Give each day of one import the value of the last import that has it and stands."""
    days = plain_cursor(connection).execute(
        "SELECT own.variable, own.date, last.value, last.received_at FROM correction_values AS own "
        "LEFT JOIN correction_values AS last ON (last.variable, last.date) = (own.variable, "
        "own.date) AND last.correction = (SELECT id FROM corrections WHERE station = ? "
        "AND kind = ? AND undone_by IS NULL AND EXISTS (SELECT 1 FROM correction_values WHERE "
        "(correction, variable, date) = (id, own.variable, own.date)) ORDER BY id DESC) "
        "WHERE own.correction = ?",
        (station, IMPORT, correction),
    )
    rows = [(station, IMPORTED, name, day, value, moment) for name, day, value, moment in days]
    write_readings(connection, rows, now)


def keep_replaced(connection: Connection, correction: int, rows: Sequence[Reading]) -> None:
    """Note what a source has said of these readings. Call before they are written."""
    connection.executemany(
        "INSERT INTO correction_values SELECT ?, ?, ?, value, received_at, ? "
        f"FROM (SELECT 1) LEFT JOIN readings ON {ONE_READING}",
        ((correction, *row[2:5], *row[:4]) for row in rows),
    )


def restore_replaced(
    connection: Connection, correction: sqlite3.Row, now: str, aside: str | None = None
) -> None:
    """Put back what a source had said, on the days of which it has said nothing since.

    With `aside`, a day that has no value gets its old one, and those of the other days are kept
    under that name, as a source that has left the config.
    """
    station, source = correction["station"], correction["source"]
    days = connection.execute(
        "SELECT own.*, readings.value AS present FROM correction_values AS own LEFT JOIN readings "
        "ON (station, source, readings.variable, readings.date) = (?, ?, own.variable, own.date) "
        "WHERE correction = ?",
        (station, source, correction["id"]),
    ).fetchall()
    rows: list[Reading] = []
    for _, variable, day, value, received_at, replacement, present in days:
        if present == replacement:
            rows.append((station, source, variable, day, value, received_at))
        elif aside and present != value:
            rows.append((station, aside, variable, day, value, received_at))
    write_readings(connection, rows, now)
    # Undoing a later fetch must not bring back what this one brought.
    connection.execute(
        "UPDATE correction_values AS later SET value = own.value, received_at = own.received_at "
        "FROM correction_values AS own WHERE own.correction = ?1 AND later.correction IN "
        "(SELECT id FROM corrections WHERE station = ?2 AND source = ?3 AND kind = ?4 AND id > ?1) "
        "AND (later.variable, later.date) = (own.variable, own.date) "
        "AND later.value IS own.replacement",
        (correction["id"], station, source, REFETCH),
    )
