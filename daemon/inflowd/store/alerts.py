"""The alerts, and the queue of changes that the webhook has yet to hear of."""

import sqlite3
from collections.abc import Mapping
from datetime import datetime
from typing import Any

from inflowd.clock import stamp
from inflowd.store.database import Connection


def open_alerts(connection: Connection, station: str | None = None) -> list[sqlite3.Row]:
    query = "SELECT * FROM alerts INDEXED BY one_open_alert WHERE closed_at IS NULL"
    if station is None:
        return connection.execute(query).fetchall()
    return connection.execute(f"{query} AND station = ? ORDER BY id", (station,)).fetchall()


def open_alerts_newest_first(connection: Connection, station: str) -> list[sqlite3.Row]:
    query = "SELECT * FROM alerts WHERE station = ? AND closed_at IS NULL ORDER BY opened_at DESC"
    return connection.execute(query, (station,)).fetchall()


def recent_alerts(connection: Connection, station: str, most: int) -> list[sqlite3.Row]:
    """Open or closed, the newest first."""
    query = "SELECT * FROM alerts WHERE station = ? ORDER BY id DESC LIMIT ?"
    return connection.execute(query, (station, most)).fetchall()


def all_alerts(connection: Connection) -> list[sqlite3.Row]:
    """`is_owed` says that the webhook has yet to hear of its closing."""
    return connection.execute(
        "SELECT *, (closed_at IS NULL AND NOT is_withheld) "
        "OR id IN (SELECT alert FROM webhook_queue) AS is_owed FROM alerts ORDER BY id"
    ).fetchall()


def id_at(now: datetime) -> int:
    """Ids follow the clock, in milliseconds, since a count would go back with a restore."""
    return int(1000 * now.timestamp())


def open_alert(
    connection: Connection,
    station: str,
    key: tuple[str, str],
    message: str,
    day: str,
    now: datetime,
) -> sqlite3.Row:
    row: sqlite3.Row = connection.execute(
        "INSERT INTO alerts (id, station, kind, subject, message, opened_at, last_seen) "
        "VALUES (max(?, (SELECT coalesce(max(id), 0) FROM alerts)) + 1, ?, ?, ?, ?, ?, ?) "
        "RETURNING *",
        (id_at(now), station, *key, message, stamp(now), day),
    ).fetchall()[0]
    return row


def add_closed_alert(connection: Connection, alert: Mapping[str, Any], now: str) -> bool:
    """One from another database. False if this one has its id."""
    query = (
        "INSERT INTO alerts (id, station, kind, subject, message, opened_at, closed_at) VALUES "
        "(:id, :station, :kind, :subject, :message, :opened_at, coalesce(:closed_at, :now)) "
        "ON CONFLICT (id) DO NOTHING"
    )
    return bool(connection.execute(query, {**alert, "now": now}).rowcount)


def withhold(connection: Connection, alert: int, is_withheld: bool) -> None:
    """Whether its opening is being kept from the webhook by a silence."""
    connection.execute("UPDATE alerts SET is_withheld = ? WHERE id = ?", (is_withheld, alert))


def renew_alert(connection: Connection, alert: int, message: str, day: str) -> None:
    query = "UPDATE alerts SET message = ?, last_seen = ? WHERE id = ?"
    connection.execute(query, (message, day, alert))


def close_alert(connection: Connection, alert: int, now: str) -> None:
    connection.execute("UPDATE alerts SET closed_at = ? WHERE id = ?", (now, alert))


def enqueue(connection: Connection, alert: int, event: str) -> None:
    connection.execute("INSERT INTO webhook_queue (alert, event) VALUES (?, ?)", (alert, event))


def queued(connection: Connection) -> list[sqlite3.Row]:
    """Oldest first, each with its alert's columns; `id` is the place in the queue."""
    return connection.execute(
        "SELECT webhook_queue.*, station, kind, subject, message, opened_at, closed_at "
        "FROM webhook_queue JOIN alerts ON alerts.id = alert ORDER BY webhook_queue.id"
    ).fetchall()


def queue_length(connection: Connection) -> int:
    return int(connection.execute("SELECT count(*) FROM webhook_queue").fetchone()[0])


def dequeue(connection: Connection, place: int) -> None:
    connection.execute("DELETE FROM webhook_queue WHERE id = ?", (place,))


def count_attempt(connection: Connection, place: int, error: str, now: str, is_alone: bool) -> None:
    """A failed one: for this event, and unless `is_alone` for all those behind it."""
    connection.execute(
        "UPDATE webhook_queue SET attempts = attempts + 1, attempted_at = :now, error = :error "
        "WHERE id = :id OR (id > :id AND NOT :is_alone)",
        {"now": now, "error": error, "id": place, "is_alone": is_alone},
    )
