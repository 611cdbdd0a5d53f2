"""The times for which operators have silenced alerts. A silence holds until it is ended."""

import sqlite3
from collections.abc import Iterable

from inflowd.store.database import Connection


def add_silence(
    connection: Connection,
    station: str,
    key: tuple[str, str | None],
    until: str,
    note: str,
    user: str,
    now: str,
) -> None:
    """A key with no subject covers every alert of its kind."""
    connection.execute(
        "INSERT INTO alert_silences (station, kind, subject, until, note, user, created_at) "
        "VALUES (?, ?, ?, ?, ?, ?, ?)",
        (station, *key, until, note, user, now),
    )


def silences_of(connection: Connection, station: str | None = None) -> list[sqlite3.Row]:
    """Those that hold, the longest first."""
    return connection.execute(
        "SELECT * FROM alert_silences WHERE ended_at IS NULL AND station = coalesce(?, station) "
        "ORDER BY until DESC",
        (station,),
    ).fetchall()


def silence_over(alert: sqlite3.Row, silences: Iterable[sqlite3.Row]) -> sqlite3.Row | None:
    for own in silences:
        is_alike = (own["station"], own["kind"]) == (alert["station"], alert["kind"])
        if is_alike and own["subject"] in (None, alert["subject"]):
            return own
    return None


def end_silences(connection: Connection, silences: Iterable[sqlite3.Row], now: str) -> None:
    query = "UPDATE alert_silences SET ended_at = ? WHERE id = ?"
    connection.executemany(query, [(now, own["id"]) for own in silences])
