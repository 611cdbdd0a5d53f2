"""A station's monthly means: those of its daily record, and imported ones for the other months."""

from collections.abc import Mapping

from inflowd.store.database import Connection
from inflowd.store.readings import Changes
from inflowd_models.outlook.months import (
    Months,
    last_whole_month,
    month_number,
    month_text,
    monthly_means,
)
from inflowd_models.record.record import Record


def imported_means(connection: Connection, station: str) -> dict[int, float]:
    """The latest revision of each month."""
    query = (
        "SELECT month, discharge FROM monthly_readings WHERE station = ? ORDER BY month, revision"
    )
    return {month_number(month): flow for month, flow in connection.execute(query, (station,))}


def station_months(
    connection: Connection, station: str, record: Record, day: int | None = None
) -> Months:
    """The months that were over on a day, by default the record's last."""
    day = record.last_day if day is None else day
    means = imported_means(connection, station) | monthly_means(record, day)
    last = last_whole_month(day)
    return Months.of({month: flow for month, flow in means.items() if month <= last})


def save_imported(
    connection: Connection, station: str, means: Mapping[int, float], received_at: str
) -> Changes:
    """A changed value is a new revision, and the old one is kept. Call in a transaction."""
    stored = imported_means(connection, station)
    news = {month: flow for month, flow in means.items() if stored.get(month) != flow}
    connection.executemany(
        "INSERT INTO monthly_readings SELECT ?1, ?2, count(*) + 1, ?3, ?4 "
        "FROM monthly_readings WHERE station = ?1 AND month = ?2",
        [(station, month_text(month), flow, received_at) for month, flow in news.items()],
    )
    revised = len(news.keys() & stored.keys())
    return Changes(new=len(news) - revised, revised=revised, unchanged=len(means) - len(news))


def save_means(connection: Connection, station: str, record: Record, day: int) -> None:
    """Store the daily record's means up to a day, to verify against. Call in a transaction."""
    means = {month_text(month): flow for month, flow in monthly_means(record, day).items()}
    stored = dict(
        connection.execute(
            "SELECT month, discharge FROM monthly_means WHERE station = ? AND month <= ?",
            (station, month_text(last_whole_month(day))),
        ).fetchall()
    )
    connection.executemany(
        "DELETE FROM monthly_means WHERE station = ? AND month = ?",
        [(station, month) for month in stored.keys() - means.keys()],
    )
    connection.executemany(
        "INSERT OR REPLACE INTO monthly_means VALUES (?, ?, ?)",
        [(station, month, flow) for month, flow in means.items() if stored.get(month) != flow],
    )


def recent_means(connection: Connection, station: str, count: int) -> dict[str, float]:
    """By month, newest first."""
    query = (
        "SELECT month, discharge FROM monthly_flows WHERE station = ? ORDER BY month DESC LIMIT ?"
    )
    return dict(connection.execute(query, (station, count)))
