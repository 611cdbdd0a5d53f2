"""The rolling scores, and the past forecasts that scores are worked out from."""

import json
import sqlite3

from inflowd.store.database import Connection, plain_cursor
from inflowd.store.forecasts import Origin, Rows
from inflowd_models.maths.arrays import QUANTILE_COLUMNS, Integers, to_date


def save_scores(connection: Connection, station: str, rows: Rows, fingerprint: str) -> None:
    """In place of the station's earlier ones. Call in a transaction."""
    connection.execute("DELETE FROM scores WHERE station = ?", (station,))
    connection.executemany(
        f"INSERT INTO scores VALUES ({', '.join('?' * 15)})", [(*row, fingerprint) for row in rows]
    )


def stored_scores(connection: Connection, station: str) -> list[sqlite3.Row]:
    return connection.execute("SELECT * FROM scores WHERE station = ?", (station,)).fetchall()


def model_scores(connection: Connection, station: str, model: str) -> list[sqlite3.Row]:
    query = "SELECT * FROM scores WHERE station = ? AND model = ? ORDER BY origin, lead_days"
    return connection.execute(query, (station, model)).fetchall()


def scores_fingerprint(connection: Connection, station: str) -> str | None:
    """Changes whenever any of the station's scores does."""
    query = "SELECT fingerprint FROM scores WHERE station = ? LIMIT 1"
    row = connection.execute(query, (station,)).fetchone()
    return row[0] if row else None


def watched(lead: int) -> str:
    """The condition for a `window`. The lead is spelt out, or SQLite would not use its index."""
    return (
        f"station = :station AND lead_days = {lead:d} AND origin = :origin "
        "AND issue_date BETWEEN :first AND :last"
    )


def window(station: str, origin: Origin, lead: int, first: int, days: int) -> dict[str, str]:
    """The forecasts whose targets are so many days from the day numbered `first`."""
    start, end = (to_date(first - lead + later).isoformat() for later in (0, days - 1))
    return {"station": station, "origin": origin, "first": start, "last": end}


def bands_in_window(
    connection: Connection, station: str, origin: Origin, lead: int, first: int, days: int
) -> Rows:
    """The model, whether it was official, the place in the `window`, and q05, q50 and q95."""
    query = (
        "SELECT model, is_official, julianday(issue_date) - julianday(:first), q05, q50, q95 "
        f"FROM forecasts WHERE {watched(lead)}"
    )
    values = window(station, origin, lead, first, days)
    return plain_cursor(connection).execute(query, values).fetchall()


def live_bands_in_window(
    connection: Connection, station: str, lead: int, first: int, days: int
) -> list[sqlite3.Row]:
    """The official model, the place in the `window`, the days late, and q05, q50 and q95."""
    return connection.execute(
        "SELECT model, julianday(issue_date) - julianday(:first), "
        "julianday(issue_date) - julianday(data_through), q05, q50, q95 "
        f"FROM forecasts WHERE {watched(lead)} AND is_official",
        window(station, "live", lead, first, days),
    ).fetchall()


def live_starts(connection: Connection, station: str, since: str) -> list[sqlite3.Row]:
    """Each live day since a date, with the `reading` that it started from, if that is kept."""
    return connection.execute(
        "SELECT day.*, (SELECT q50 FROM forecasts WHERE station = day.station "
        "AND issue_date = day.issue_date AND model = 'persistence' AND lead_days = 1) AS reading "
        "FROM forecast_days AS day WHERE station = ? AND issue_date >= ? AND origin = 'live'",
        (station, since),
    ).fetchall()


def past_quantiles(
    connection: Connection,
    station: str,
    origin: Origin,
    model: str | None,
    days: Integers,
    leads: Integers,
) -> Rows:
    """The places in `days`, which are consecutive, and in `leads`, and then the quantiles.

    No model means the official one. Each row is found by its key, however long the table is.
    """
    query = (
        "SELECT julianday(day.issue_date) - julianday(:first), lead.key, "
        f"{', '.join(QUANTILE_COLUMNS)} FROM forecast_days AS day "
        "CROSS JOIN json_each(:leads) AS lead CROSS JOIN forecasts AS own "
        "WHERE day.station = :station AND day.issue_date BETWEEN :first AND :last "
        "AND day.origin = :origin AND own.station = day.station "
        "AND own.issue_date = day.issue_date AND own.lead_days = lead.value "
        f"AND {'model = :model' if model else 'is_official = 1'}"
    )
    values = {
        "station": station,
        "first": str(to_date(days[0])),
        "last": str(to_date(days[-1])),
        "leads": json.dumps(leads.tolist()),
        "origin": origin,
        "model": model,
    }
    return plain_cursor(connection).execute(query, values).fetchall()
