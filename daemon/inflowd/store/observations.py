"""The discharge that forecasts are scored against: real, unflagged, and as last revised."""

from datetime import date

import numpy as np

from inflowd.store.database import Connection, plain_cursor
from inflowd_models.maths.arrays import Floats, Integers, day_number, iso_dates, to_date
from inflowd_models.record.record import Record

# So that a page has recent flow to draw on a station's first day.
DAYS_BEFORE = 60


def observed_days(connection: Connection, station: str, first: int, count: int) -> Floats:
    """The discharge of so many days from the day numbered `first`, NaN where there is none."""
    rows = connection.execute(
        "SELECT CAST(julianday(date) - julianday(:first) AS INTEGER), discharge FROM observations "
        "WHERE station = :station AND date >= :first AND date < date(:first, :count || ' days')",
        {"station": station, "first": to_date(first).isoformat(), "count": count},
    ).fetchall()
    flows = np.full(count, np.nan)
    flows[[row[0] for row in rows]] = [row[1] for row in rows]
    return flows


def last_observed(connection: Connection, station: str) -> date | None:
    query = "SELECT max(date) FROM observations WHERE station = ?"
    (last,) = connection.execute(query, (station,)).fetchone()
    return date.fromisoformat(last) if last else None


def save_observations(connection: Connection, station: str, record: Record | None) -> None:
    """From a little before the first forecast. Give it the whole record, in a transaction."""
    query = "SELECT data_through FROM forecast_days WHERE station = ? ORDER BY issue_date LIMIT 1"
    first = connection.execute(query, (station,)).fetchone()
    trusted: dict[str, float] = {}
    if first and record:
        start = day_number(date.fromisoformat(first[0])) - DAYS_BEFORE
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


def observed_since(connection: Connection, station: str, since: str) -> tuple[Integers, Floats]:
    """The numbers of the days that have a discharge, in order, and the discharges."""
    query = "SELECT date, discharge FROM observations WHERE station = ? AND date >= ? ORDER BY date"
    rows = plain_cursor(connection).execute(query, (station, since)).fetchall()
    days = np.array([row[0] for row in rows], "datetime64[D]").astype(np.int64)
    return days, np.array([row[1] for row in rows], float)
