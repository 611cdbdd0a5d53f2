"""Why each version was put into service, or was not."""

import sqlite3

from inflowd.store.database import Connection
from inflowd_models.evaluation.contest import Contest
from inflowd_models.maths.arrays import to_date


def save_decision(
    connection: Connection,
    station: str,
    version: str,
    now: str,
    decision: str,
    reason: str,
    champion: str | None,
    contest: Contest | None,
) -> None:
    figures: tuple[object, ...] = (None,) * 4
    if contest:
        days = (to_date(day).isoformat() for day in (contest.first_day, contest.last_day))
        figures = (contest.challenger, contest.champion, *days)
    connection.execute(
        "INSERT INTO model_decisions VALUES (NULL, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?)",
        (station, version, now, decision, reason, champion, *figures),
    )


def decisions_on(connection: Connection, station: str, version: str) -> list[sqlite3.Row]:
    query = "SELECT * FROM model_decisions WHERE station = ? AND version = ? ORDER BY id"
    return connection.execute(query, (station, version)).fetchall()


def decision_history(connection: Connection, station: str, count: int) -> list[sqlite3.Row]:
    """The newest decisions, and any version that came into being without one."""
    return connection.execute(
        "SELECT id, version, decided_at, decision, reason FROM model_decisions "
        "WHERE station = :station UNION ALL "
        "SELECT 0, version, coalesce(activated_at, created_at), '', '' FROM model_versions "
        "WHERE station = :station AND version NOT IN "
        "(SELECT version FROM model_decisions WHERE station = :station) "
        "ORDER BY decided_at DESC, id DESC LIMIT :count",
        {"station": station, "count": count},
    ).fetchall()
