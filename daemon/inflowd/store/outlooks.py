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
        return False
    _withdraw(connection, ONE_MONTH, key, now)
    connection.executemany(
        f"INSERT INTO outlooks VALUES ({', '.join('?' * (len(marked[0]) + 1))})",
        [(*row, now) for row in marked],
    )
    connection.execute("INSERT INTO outlook_issues VALUES (?, ?, ?, ?, ?)", astuple(issue))
    return True


def withdraw_after(connection: Connection, station: str, issue_month: str, now: str) -> None:
    """Remove what was issued while the clock ran ahead. Call in a transaction."""
    _withdraw(connection, "station = ? AND issue_month > ?", (station, issue_month), now)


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
