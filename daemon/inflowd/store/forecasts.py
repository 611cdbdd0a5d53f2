"""Storing a day's forecasts. A live forecast is a record: a reissue keeps the earlier one."""

import hashlib
import sqlite3
from datetime import date
from typing import Any, Literal

import numpy as np

from inflowd.store.database import Connection, plain_cursor
from inflowd_models.maths.arrays import QUANTILE_COLUMNS, Floats
from inflowd_models.water.distribution import expected_flow

Origin = Literal["live", "replay"]
ORIGINS: tuple[Origin, ...] = ("live", "replay")
Rows = list[tuple[Any, ...]]
# Places in a row, whose columns are those of the `forecasts` table less `origin` and `created_at`.
ISSUE_DATE, DATA_THROUGH = 1, 15
DAY = "station = ? AND issue_date = ?"
QUANTILES = ", ".join(QUANTILE_COLUMNS)
# For a newcomer to try.
SAMPLE_QUERY = "SELECT target_date, q05, q50, q95, model FROM latest_forecast"


def stored_day(connection: Connection, station: str, issue_date: str) -> sqlite3.Row | None:
    query = "SELECT * FROM forecast_days WHERE station = ? AND issue_date = ?"
    row: sqlite3.Row | None = connection.execute(query, (station, issue_date)).fetchone()
    return row


def newest_day(
    connection: Connection, station: str, origin: Origin | None = None, before: str = "9999"
) -> sqlite3.Row | None:
    row: sqlite3.Row | None = connection.execute(
        "SELECT * FROM forecast_days WHERE station = ? AND issue_date < ? "
        "AND origin = coalesce(?, origin) ORDER BY issue_date DESC LIMIT 1",
        (station, before, origin),
    ).fetchone()
    return row


def save_day(
    connection: Connection, rows: Rows, origin: Origin, bundle_version: str | None, now: str
) -> bool:
    """Store one station's rows for one issue date, if they are news. Call in a transaction."""
    key = rows[0][0], rows[0][ISSUE_DATE]
    # Without `mean`, so that a day stored before there was one is not taken for a reissue.
    fingerprint = hashlib.sha256(repr([row[:-1] for row in rows]).encode()).hexdigest()[:16]
    stored = stored_day(connection, *key)
    if stored and stored["origin"] == "live" and origin == "replay":
        _fill_means(connection, key)
        return False
    if stored and (stored["origin"], stored["fingerprint"]) == (origin, fingerprint):
        _fill_means(connection, key)
        connection.execute(
            f"UPDATE forecast_days SET bundle_version = ? WHERE {DAY} AND bundle_version IS NOT ?",
            (bundle_version, *key, bundle_version),
        )
        return False
    if stored and stored["origin"] == "live":
        archive_day(connection, *key, now)
    connection.execute(f"DELETE FROM forecasts WHERE {DAY}", key)
    connection.executemany(
        f"INSERT INTO forecasts VALUES ({', '.join('?' * (len(rows[0]) + 2))})",
        [(*row[:-1], origin, now, row[-1]) for row in rows],
    )
    connection.execute(
        "INSERT OR REPLACE INTO forecast_days VALUES (?, ?, ?, ?, ?, ?, ?, NULL)",
        (*key, origin, bundle_version, rows[0][DATA_THROUGH], fingerprint, now),
    )
    return True


def _fill_means(connection: Connection, key: tuple[str, str]) -> None:
    """For a day stored under schema version 1."""
    query = f"SELECT model, lead_days, {QUANTILES} FROM forecasts WHERE {DAY} AND mean IS NULL"
    if rows := plain_cursor(connection).execute(query, key).fetchall():
        means = expected_flow(np.array([row[2:] for row in rows])).round(6).tolist()
        connection.executemany(
            f"UPDATE forecasts SET mean = ? WHERE {DAY} AND model = ? AND lead_days = ?",
            [(mean, *key, *row[:2]) for mean, row in zip(means, rows, strict=True)],
        )


def archive_day(connection: Connection, station: str, issue_date: str, now: str) -> None:
    names = ", ".join(row[1] for row in connection.execute("PRAGMA table_info(forecasts)"))
    connection.execute(
        f"INSERT INTO forecast_history ({names}, replaced_at) "
        f"SELECT *, ? FROM forecasts WHERE {DAY}",
        (now, station, issue_date),
    )


def official_quantiles(connection: Connection, station: str, issue_date: str) -> Floats:
    """Shaped (lead, level)."""
    query = f"SELECT {QUANTILES} FROM forecasts WHERE {DAY} AND is_official = 1 ORDER BY lead_days"
    return np.array(plain_cursor(connection).execute(query, (station, issue_date)).fetchall())


def official_rows(connection: Connection, station: str, issue_date: str) -> list[sqlite3.Row]:
    return connection.execute(
        "SELECT * FROM forecasts WHERE station = ? AND issue_date = ? AND is_official = 1 "
        "ORDER BY lead_days",
        (station, issue_date),
    ).fetchall()


def days_between(
    connection: Connection, station: str, first: date, last: date = date.max
) -> list[sqlite3.Row]:
    """Both ends included, in order."""
    return connection.execute(
        "SELECT * FROM forecast_days WHERE station = ? AND issue_date BETWEEN ? AND ? "
        "ORDER BY issue_date",
        (station, first.isoformat(), last.isoformat()),
    ).fetchall()


def count_untrained_replays(connection: Connection, station: str, first: date, last: date) -> int:
    """The replayed days that none of the station's own bundles made."""
    days = days_between(connection, station, first, last)
    return sum(day["origin"] == "replay" and day["bundle_version"] is None for day in days)


def official_bands(connection: Connection, station: str, issue_date: str) -> list[sqlite3.Row]:
    """Each lead, its fallback reason, and its q05, q50 and q95."""
    return connection.execute(
        "SELECT lead_days, fallback_reason, q05, q50, q95 FROM forecasts "
        "INDEXED BY one_official_forecast WHERE station = ? AND issue_date = ? AND is_official = 1",
        (station, issue_date),
    ).fetchall()
