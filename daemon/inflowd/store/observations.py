"""The discharge that forecasts are scored against: real, unflagged, and as last revised."""

from datetime import date, timedelta

import numpy as np

from inflowd.store.database import Connection
from inflowd_models.arrays import day_number, iso_dates
from inflowd_models.record import Record


def last_observed(connection: Connection, station: str) -> date | None:
    query = "SELECT max(date) FROM observations WHERE station = ?"
    (last,) = connection.execute(query, (station,)).fetchone()
    return date.fromisoformat(last) if last else None


def save_observations(connection: Connection, station: str, record: Record | None) -> None:
    """From the first day that was forecast. Give it the whole record, in a transaction."""
    query = "SELECT min(issue_date) FROM forecast_days WHERE station = ?"
    (first,) = connection.execute(query, (station,)).fetchone()
    trusted: dict[str, float] = {}
    if first and record:
        start = day_number(date.fromisoformat(first) + timedelta(1))
        flow = record.trusted()
        kept = np.isfinite(flow) & (record.days >= start)
        trusted = dict(zip(iso_dates(record.days[kept]).tolist(), flow[kept].tolist(), strict=True))
    query = "SELECT date, discharge FROM observations WHERE station = ?"
    stored = dict(connection.execute(query, (station,)))
    connection.executemany(
        "DELETE FROM observations WHERE station = ? AND date = ?",
        [(station, day) for day in stored.keys() - trusted.keys()],
    )
    connection.executemany(
        "INSERT OR REPLACE INTO observations VALUES (?, ?, ?)",
        [(station, day, flow) for day, flow in trusted.items() if stored.get(day) != flow],
    )
