"""Taking forecasts out again: old unofficial ones, and those dated by a clock that ran ahead."""

from datetime import date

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


def withdraw_days(connection: Connection, station: str, days: list[str], now: str) -> None:
    """Live forecasts go to the history, as on a reissue. Call in a transaction."""
    for day in days:
        key = station, day
        if connection.execute(
            f"SELECT 1 FROM forecast_days WHERE {DAY} AND origin = 'live'", key
        ).fetchone():
            archive_day(connection, *key, now)
        for table in ("forecasts", "forecast_days", "weather_effects"):
            connection.execute(f"DELETE FROM {table} WHERE {DAY}", key)
