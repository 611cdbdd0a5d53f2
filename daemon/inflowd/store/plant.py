"""A day's forecasts of the plant's output, and of the chance of crossing each threshold."""

import sqlite3

from inflowd.store.database import Connection
from inflowd.store.forecasts import DAY, Rows


def save_power(connection: Connection, station: str, issue_date: str, rows: Rows) -> None:
    replace_day(connection, "power_forecasts", (station, issue_date), rows)


def save_chances(connection: Connection, station: str, issue_date: str, rows: Rows) -> None:
    replace_day(connection, "threshold_forecasts", (station, issue_date), rows)


def replace_day(connection: Connection, table: str, key: tuple[str, str], rows: Rows) -> None:
    stored = connection.execute(f"SELECT * FROM {table} WHERE {DAY}", key)
    if set(map(tuple, stored)) == set(rows):
        return
    connection.execute(f"DELETE FROM {table} WHERE {DAY}", key)
    if rows:
        places = ", ".join("?" * len(rows[0]))
        connection.executemany(f"INSERT INTO {table} VALUES ({places})", rows)


def stored_power(connection: Connection, station: str, issue_date: str) -> list[sqlite3.Row]:
    query = f"SELECT * FROM power_forecasts WHERE {DAY} ORDER BY lead_days"
    return connection.execute(query, (station, issue_date)).fetchall()


def stored_chances(
    connection: Connection, station: str, issue_date: str, threshold: str
) -> list[sqlite3.Row]:
    query = f"SELECT * FROM threshold_forecasts WHERE {DAY} AND threshold = ? ORDER BY lead_days"
    return connection.execute(query, (station, issue_date, threshold)).fetchall()
