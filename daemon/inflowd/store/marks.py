"""Which readings are flagged and which days are filled, for people to look at.

Forecasts do not read these: they work the flags out again as of each issue date.
"""

import json
import sqlite3
from datetime import date

import numpy as np

from inflowd.store.database import Connection
from inflowd.store.received import sources_of
from inflowd_models.maths.arrays import iso_dates
from inflowd_models.record.quality import REASONS
from inflowd_models.record.record import Record, fill_gaps

Marks = dict[tuple[str, str], tuple[str | None, float | None]]


def marks_of(record: Record, max_gap_days: int) -> Marks:
    marks: Marks = {}
    for variable, flags in record.flags.items():
        trusted, standing = record.trusted(variable), flags.standing
        filled = fill_gaps(trusted[None], max_gap_days)[0]
        is_filled = np.isnan(trusted) & np.isfinite(filled)
        marked = np.flatnonzero(is_filled | (standing > 0))
        for index, day in zip(marked, iso_dates(record.days[marked]).tolist(), strict=True):
            value = float(filled[index]) if is_filled[index] else None
            marks[variable, day] = REASONS.get(int(standing[index])), value
    return marks


def save_marks(connection: Connection, station: str, record: Record, max_gap_days: int) -> None:
    """Bring the marks up to date as far as the record goes. Call in a transaction."""
    marks = marks_of(record, max_gap_days)
    query = "SELECT * FROM quality_marks WHERE station = ? AND date <= ?"
    stored = {
        (row["variable"], row["date"]): (row["flag"], row["filled_value"])
        for row in connection.execute(query, (station, str(iso_dates(record.days[-1:])[0])))
    }
    connection.executemany(
        "DELETE FROM quality_marks WHERE station = ? AND variable = ? AND date = ?",
        [(station, *key) for key in stored.keys() - marks.keys()],
    )
    connection.executemany(
        "INSERT OR REPLACE INTO quality_marks VALUES (?, ?, ?, ?, ?)",
        [(station, *key, *mark) for key, mark in marks.items() if stored.get(key) != mark],
    )


def clear_marks(connection: Connection, station: str) -> None:
    connection.execute("DELETE FROM quality_marks WHERE station = ?", (station,))


def marks_after(connection: Connection, station: str, day: date) -> list[sqlite3.Row]:
    query = "SELECT * FROM quality_marks WHERE station = ? AND date > ? ORDER BY date"
    return connection.execute(query, (station, day.isoformat())).fetchall()


def flagged_days(connection: Connection, station: str, variable: str) -> list[sqlite3.Row]:
    query = "SELECT date FROM quality_marks WHERE station = ? AND variable = ? AND flag IS NOT NULL"
    return connection.execute(query, (station, variable)).fetchall()


def count_unflagged_days(
    connection: Connection, station: str, after: str, through: date, enough: int
) -> int:
    """Those with a discharge, counted no further than `enough`."""
    query = """
        SELECT count(*) FROM (
            SELECT DISTINCT date FROM readings
            WHERE station = :station AND source IN (SELECT value FROM json_each(:sources))
                AND variable = 'discharge' AND readings.value IS NOT NULL
                AND date > :after AND date <= :through
                AND NOT EXISTS (
                    SELECT 1 FROM quality_marks AS mark
                    WHERE mark.station = :station AND mark.variable = 'discharge'
                        AND mark.date = readings.date AND flag IS NOT NULL
                )
                AND NOT EXISTS (
                    SELECT 1 FROM corrections AS own
                    WHERE own.station = :station AND kind = 'exclude' AND undone_by IS NULL
                        AND own.variable = 'discharge' AND date BETWEEN first_date AND last_date
                        AND coalesce(own.source, readings.source) = readings.source
                )
            LIMIT :enough
        )"""
    values = {"station": station, "after": after, "through": through.isoformat(), "enough": enough}
    # Named, so that the dates are found by the key.
    values["sources"] = json.dumps(sources_of(connection, station))
    return int(connection.execute(query, values).fetchone()[0])
