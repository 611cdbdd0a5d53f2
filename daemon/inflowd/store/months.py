"""A station's monthly means: those of its daily record, and imported ones for the other months."""

from inflowd.store.corrections import IMPORT_MONTHLY, standing, values_of
from inflowd.store.database import Connection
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


def apply_monthly_imports(connection: Connection, station: str) -> None:
    """Store the imports that stand, a changed value as a new revision. Call in a transaction."""
    connection.execute("DELETE FROM monthly_readings WHERE station = ?", (station,))
    stored: dict[str, float] = {}
    for own in standing(connection, station, IMPORT_MONTHLY):
        means = {month: flow for _, month, flow in values_of(connection, own["id"])}
        connection.executemany(
            "INSERT INTO monthly_readings SELECT ?1, ?2, count(*) + 1, ?3, ?4 "
            "FROM monthly_readings WHERE station = ?1 AND month = ?2",
            [
                (station, month, flow, own["made_at"])
                for month, flow in means.items()
                if stored.get(month) != flow
            ],
        )
        stored |= means


def revise_means(connection: Connection, station: str, record: Record | None) -> None:
    """Make any stored means those of the whole record as it now is. Call in a transaction."""
    query = "DELETE FROM monthly_means WHERE station = ?"
    if connection.execute(query, (station,)).rowcount and record:
        save_means(connection, station, record, record.last_day)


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
