"""The forecasts of weeks and months, their scores, and the ranks that scenarios are remade from."""

import hashlib
import sqlite3
from datetime import timedelta

from inflowd.store.database import Connection, plain_cursor
from inflowd.store.forecasts import DAY, Rows, stored_day
from inflowd.store.observations import last_observed
from inflowd.store.plant import replace_day
from inflowd_models.maths.arrays import YEAR
from inflowd_models.water.periods import FIRST_MONTH, FIRST_WEEK
from inflowd_models.water.scenarios import Ranks, packed, unpacked

# As they are made: by lead, then the calendar's weeks, then its months.
ORDER = f"period GLOB 'month*', period GLOB 'week*', period = '{FIRST_MONTH}', first_lead"


def keep_ranks(connection: Connection, station: str, issue_date: str, ranks: Ranks) -> None:
    """A stored forecast that has its ranks keeps them, and so its traces. Call in a transaction."""
    day = stored_day(connection, station, issue_date)
    if day and day["ranks_id"] is None:
        content = packed(ranks)
        name = hashlib.sha256(content).hexdigest()[:16]
        query = "INSERT OR IGNORE INTO scenario_ranks VALUES (?, ?, ?)"
        connection.execute(query, (station, name, content))
        query = f"UPDATE forecast_days SET ranks_id = ? WHERE {DAY}"
        connection.execute(query, (name, station, issue_date))


def stored_ranks(connection: Connection, station: str, issue_date: str) -> Ranks | None:
    query = (
        f"SELECT ranks FROM forecast_days JOIN scenario_ranks USING (station, ranks_id) WHERE {DAY}"
    )
    row = connection.execute(query, (station, issue_date)).fetchone()
    return unpacked(row[0]) if row else None


def save_periods(connection: Connection, station: str, issue_date: str, rows: Rows) -> None:
    replace_day(connection, "period_forecasts", (station, issue_date), rows)


def stored_periods(connection: Connection, station: str, issue_date: str) -> list[sqlite3.Row]:
    query = f"SELECT * FROM period_forecasts WHERE {DAY} ORDER BY {ORDER}"
    return connection.execute(query, (station, issue_date)).fetchall()


def score_periods(connection: Connection, station: str) -> None:
    """Those issued in the year up to the last observation. Call in a transaction.

    A shorter window would hold only a few months that do not overlap.
    """
    rows: Rows = []
    if last := last_observed(connection, station):
        query = """WITH pairs AS MATERIALIZED (
                SELECT origin, period, mean, q05, q95, observed FROM period_verification
                WHERE station = ? AND issue_date >= ? AND period IN (?, ?)
            )
            SELECT origin, period, count(*), round(avg(abs(mean - observed)), 6),
                round(100 * (sum(mean) / nullif(max(sum(observed), 0), 0) - 1), 6),
                round(avg(observed BETWEEN q05 AND q95), 6)
            FROM pairs GROUP BY origin, period"""
        values = station, str(last - timedelta(YEAR)), FIRST_WEEK, FIRST_MONTH
        rows = [(station, *row) for row in plain_cursor(connection).execute(query, values)]
    if set(rows) != set(map(tuple, stored_period_scores(connection, station))):
        connection.execute("DELETE FROM period_scores WHERE station = ?", (station,))
        connection.executemany("INSERT INTO period_scores VALUES (?, ?, ?, ?, ?, ?, ?)", rows)


def stored_period_scores(connection: Connection, station: str) -> list[sqlite3.Row]:
    query = "SELECT * FROM period_scores WHERE station = ? ORDER BY origin, period DESC"
    return connection.execute(query, (station,)).fetchall()
