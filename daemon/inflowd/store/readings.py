"""Readings as received, source by source, with every revision."""

from dataclasses import dataclass
from datetime import date
from typing import Any

import numpy as np
import pandas as pd

from inflowd.config.schema import IMPORTED, Station
from inflowd.store.database import Connection
from inflowd_models.arrays import day_numbers, iso_dates
from inflowd_models.record import Record, make_record
from inflowd_models.variables import VARIABLES


@dataclass(frozen=True)
class Changes:
    new: int = 0
    revised: int = 0
    withdrawn: int = 0
    unchanged: int = 0

    @property
    def any(self) -> bool:
        return self.new + self.revised + self.withdrawn > 0


def save_readings(
    connection: Connection,
    station: str,
    source: str,
    frame: pd.DataFrame,
    received_at: str,
    withdraws: bool = True,
) -> Changes:
    """Call in a transaction. With `withdraws`, a day listed with no value cancels a stored one."""
    if frame.empty:
        return Changes()
    dates = iso_dates(day_numbers(frame.index)).tolist()
    rows, replaced = [], []
    unchanged = withdrawn = 0
    for variable in frame.columns:
        key = (station, source, variable)
        stored = dict(
            _tuples(
                connection,
                "SELECT date, value FROM readings "
                "WHERE station = ? AND source = ? AND variable = ? AND date BETWEEN ? AND ?",
                (*key, dates[0], dates[-1]),
            )
        )
        values = frame[variable].to_numpy(float)
        for day, number, is_missing in zip(dates, values.tolist(), np.isnan(values), strict=True):
            value = None if is_missing else number
            if value == stored.get(day) or (is_missing and not withdraws):
                unchanged += value is not None
                continue
            rows.append((*key, day, value, received_at))
            if day in stored:
                replaced.append((received_at, *key, day))
                withdrawn += value is None
    connection.executemany(
        "INSERT INTO reading_history SELECT *, ? FROM readings "
        "WHERE station = ? AND source = ? AND variable = ? AND date = ?",
        replaced,
    )
    connection.executemany("INSERT OR REPLACE INTO readings VALUES (?, ?, ?, ?, ?, ?)", rows)
    return Changes(len(rows) - len(replaced), len(replaced) - withdrawn, withdrawn, unchanged)


def reassert_import(connection: Connection, station: str, frame: pd.DataFrame, now: str) -> None:
    """Importing a value again puts it back ahead of a source's that was received in between."""
    overtaken = connection.execute(
        "SELECT DISTINCT own.variable, own.date FROM readings AS other CROSS JOIN readings AS own "
        "USING (station, variable, date) WHERE station = ? AND own.source = ? "
        "AND other.received_at > own.received_at AND other.value != own.value",
        (station, IMPORTED),
    ).fetchall()
    connection.executemany(
        "UPDATE readings SET received_at = ? "
        "WHERE station = ? AND source = ? AND variable = ? AND date = ?",
        [
            (now, station, IMPORTED, variable, day)
            for variable, day in overtaken
            if variable in frame and pd.notna(frame[variable].get(day))
        ],
    )


def _tuples(connection: Connection, query: str, values: tuple[str, ...]) -> list[Any]:
    cursor = connection.cursor()
    cursor.row_factory = None
    return cursor.execute(query, values).fetchall()


def variables_of(connection: Connection, station: str, source: str) -> list[str]:
    query = "SELECT 1 FROM readings WHERE station = ? AND source = ? AND variable = ? LIMIT 1"
    return [
        name for name in VARIABLES if connection.execute(query, (station, source, name)).fetchone()
    ]


def _sources_of(connection: Connection, station: str) -> list[str]:
    names: list[str] = []
    query = "SELECT min(source) FROM readings WHERE station = ? AND source > ?"
    while name := connection.execute(query, (station, names[-1] if names else "")).fetchone()[0]:
        names.append(name)
    return names


def load_readings(
    connection: Connection, station: Station, through: date = date.max, since: date = date.min
) -> pd.DataFrame:
    """One value for each day and variable.

    Among the configured sources the first with a value wins, and any that left the config come
    last. An imported value wins unless that source's was received later.
    """
    stored = _sources_of(connection, station.id)
    order = [name for name in dict.fromkeys([*station.named_sources, *stored]) if name in stored]
    order.sort(key=lambda name: name == IMPORTED)
    columns = {}
    for variable in VARIABLES:
        chosen: dict[str, tuple[str, float, str]] = {}
        for source in order:
            rows = _tuples(
                connection,
                "SELECT date, value, received_at FROM readings WHERE station = ? AND source = ? "
                "AND variable = ? AND date BETWEEN ? AND ? AND value IS NOT NULL",
                (station.id, source, variable, since.isoformat(), through.isoformat()),
            )
            for row in rows:
                held = chosen.get(row[0])
                if held is None or (source == IMPORTED and row[2] >= held[2]):
                    chosen[row[0]] = row
        if chosen:
            days = pd.DatetimeIndex(np.array(list(chosen), "datetime64[D]"), name="date")
            columns[variable] = pd.Series([row[1] for row in chosen.values()], days)
    return pd.DataFrame(columns).sort_index()


def load_record(
    connection: Connection, station: Station, through: date = date.max
) -> Record | None:
    readings = load_readings(connection, station, through)
    return None if readings.empty else make_record(readings)
