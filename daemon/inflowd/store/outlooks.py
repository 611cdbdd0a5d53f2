"""Storing a month's outlook. A live one is a record: a reissue keeps the earlier one."""

import sqlite3
from dataclasses import astuple, dataclass

from inflowd.store.database import Connection
from inflowd.store.forecasts import Origin, Rows

ONE_MONTH = "station = ? AND issue_month = ?"


@dataclass(frozen=True)
class Issue:
    """A row of `outlook_issues`. `data_through` is the last month with a mean."""

    station: str
    issue_month: str
    issue_date: str
    data_through: str
    origin: Origin
    fingerprint: str


def stored_issue(connection: Connection, station: str, issue_month: str) -> Issue | None:
    query = f"SELECT * FROM outlook_issues WHERE {ONE_MONTH}"
    row = connection.execute(query, (station, issue_month)).fetchone()
    return Issue(*row) if row else None


def save_outlook(connection: Connection, issue: Issue, rows: Rows, now: str) -> bool:
    """`rows` have the columns of `outlooks` up to `fallback_reason`. Call in a transaction.

    Returns whether they were news.
    """
    key = issue.station, issue.issue_month
    stored = connection.execute(f"SELECT * FROM outlooks WHERE {ONE_MONTH}", key).fetchall()
    marked = [(*row, issue.origin) for row in rows]
    if {tuple(row)[:-1] for row in stored} == set(marked):
        query = f"UPDATE outlook_issues SET fingerprint = ? WHERE {ONE_MONTH}"
        connection.execute(query, (issue.fingerprint, *key))
        return False
    _withdraw(connection, ONE_MONTH, key, now)
    connection.executemany(
        f"INSERT INTO outlooks VALUES ({', '.join('?' * (len(marked[0]) + 1))})",
        [(*row, now) for row in marked],
    )
    connection.execute("INSERT INTO outlook_issues VALUES (?, ?, ?, ?, ?, ?)", astuple(issue))
    return True


def withdraw_orphans(connection: Connection, station: str, now: str) -> None:
    """Remove outlooks later than any daily forecast. Call in a transaction.

    They are left when the forecasts made by a clock that ran ahead are withdrawn.
    """
    (first,) = connection.execute(
        "SELECT min(issue_month) FROM outlook_issues WHERE station = ?1 "
        "AND issue_date > (SELECT max(issue_date) FROM forecast_days WHERE station = ?1)",
        (station,),
    ).fetchone()
    if first:
        withdraw_outlooks(connection, station, first, now)


def withdraw_outlooks(connection: Connection, station: str, first_month: str, now: str) -> None:
    _withdraw(connection, "station = ? AND issue_month >= ?", (station, first_month), now)


def _withdraw(connection: Connection, condition: str, values: tuple[str, str], now: str) -> None:
    """Remove outlooks, and keep the live ones among them in the history. Call in a transaction."""
    connection.execute(
        f"INSERT INTO outlook_history SELECT *, ? FROM outlooks "
        f"WHERE {condition} AND origin = 'live'",
        (now, *values),
    )
    for table in ("outlooks", "outlook_issues"):
        connection.execute(f"DELETE FROM {table} WHERE {condition}", values)


def latest_outlook(connection: Connection, station: str) -> list[sqlite3.Row]:
    query = "SELECT * FROM latest_outlook WHERE station = ?"
    return connection.execute(query, (station,)).fetchall()


def newest_official_outlook(connection: Connection, station: str) -> list[sqlite3.Row]:
    return connection.execute(
        "SELECT * FROM outlooks WHERE station = :station AND is_official = 1 AND issue_month = "
        "(SELECT max(issue_month) FROM outlooks WHERE station = :station) ORDER BY lead_months",
        {"station": station},
    ).fetchall()


def verified_outlooks(connection: Connection, station: str) -> list[sqlite3.Row]:
    query = "SELECT * FROM outlook_verification WHERE station = ?"
    return connection.execute(query, (station,)).fetchall()
