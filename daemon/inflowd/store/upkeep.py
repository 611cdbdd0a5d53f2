"""Taking forecasts out again: old unofficial ones, and those dated by a clock that ran ahead."""

from datetime import date, timedelta

from inflowd.store.database import Connection
from inflowd.store.forecasts import archive_day

DAY = "station = ? AND issue_date = ?"


def prune_unofficial(connection: Connection, station: str, before: date) -> None:
    """Call in a transaction. A pruned day loses its fingerprint, so it is visited only once."""
    days = connection.execute(
        "UPDATE forecast_days SET fingerprint = '' "
        "WHERE station = ? AND issue_date < ? AND fingerprint != '' RETURNING station, issue_date",
        (station, before.isoformat()),
    ).fetchall()
    for table in ("forecasts", "forecast_history"):
        connection.executemany(f"DELETE FROM {table} WHERE {DAY} AND is_official = 0", days)


def days_from_the_future(connection: Connection, station: str, issue_date: date) -> list[str]:
    """The days after `issue_date`, if no reading shows that they really have come.

    A clock that ran ahead made them from old readings. If the readings reach that far too, it is
    the clock that is behind now, and the forecasts are right. Today's own reading proves nothing.
    """
    later = connection.execute(
        "SELECT * FROM forecast_days WHERE station = ? AND issue_date > ? ORDER BY issue_date",
        (station, issue_date.isoformat()),
    ).fetchall()
    today = (issue_date + timedelta(1)).isoformat()
    if not later or later[-1]["issue_date"] == later[-1]["data_through"]:
        return []
    is_real = any(row["data_through"] > today for row in later)
    return [] if is_real else [row["issue_date"] for row in later]


def withdraw_days(connection: Connection, station: str, days: list[str], now: str) -> None:
    """Live forecasts go to the history, as on a reissue. Call in a transaction."""
    for day in days:
        key = station, day
        if connection.execute(
            f"SELECT 1 FROM forecast_days WHERE {DAY} AND origin = 'live'", key
        ).fetchone():
            archive_day(connection, *key, now)
        connection.execute(f"DELETE FROM forecasts WHERE {DAY}", key)
        connection.execute(f"DELETE FROM forecast_days WHERE {DAY}", key)
