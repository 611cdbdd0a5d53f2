"""Readings as received, source by source, with every revision."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from datetime import date, timedelta
from itertools import chain

import numpy as np
import pandas as pd

from inflowd.store.database import Connection, plain_cursor
from inflowd_models.maths.arrays import (
    Floats,
    Integers,
    day_number,
    day_numbers,
    iso_dates,
    to_date,
)

# A station, a source and a variable.
Key = tuple[str, str, str]
# A key and a date, then the value and when it was received.
Reading = tuple[str, str, str, str, float | None, str | None]
# A variable, a date and a value.
Said = tuple[str, str, float | None]
# Series of values, by variable.
Given = dict[str, "pd.Series[float]"]
# Day numbers, and a value for each.
Series = tuple[Integers, Floats]
ONE_SERIES = "station = ? AND source = ? AND variable = ?"
ONE_READING = f"{ONE_SERIES} AND date = ?"
PACKING_DAYS = 60


@dataclass(frozen=True)
class Changes:
    new: int = 0
    revised: int = 0
    withdrawn: int = 0
    unchanged: int = 0

    @property
    def any(self) -> bool:
        return self.new + self.revised + self.withdrawn > 0

    def __str__(self) -> str:
        return f"{self.new} new, {self.revised} revised, {self.withdrawn} withdrawn"


def record_revision(connection: Connection, station: str) -> int:
    """A number that grows whenever a station's stored readings, months or corrections change."""
    query = "SELECT revision FROM record_revisions WHERE station = ?"
    row = connection.execute(query, (station,)).fetchone()
    return int(row[0]) if row else 0


def count_revision(connection: Connection, station: str) -> None:
    connection.execute(
        "INSERT INTO record_revisions VALUES (?, 1) "
        "ON CONFLICT DO UPDATE SET revision = revision + 1",
        (station,),
    )


def news_in(
    connection: Connection,
    station: str,
    source: str,
    frame: pd.DataFrame,
    received_at: str,
    withdraws: bool,
    refused: Collection[Said] = (),
) -> tuple[list[Reading], Changes]:
    """The readings of a frame that differ from what the source said before.

    With `withdraws`, a day listed with no value cancels a stored one.
    """
    if frame.empty:
        return [], Changes()
    days = day_numbers(frame.index)
    rows: list[Reading] = []
    unchanged = withdrawn = replaced = 0
    for variable in frame.columns:
        key = (station, source, variable)
        stored_days, stored = series_of(connection, key, to_date(days[0]), to_date(days[-1]))
        # The last place stands for a day that is not stored.
        place = np.searchsorted(stored_days, days)
        is_stored = np.r_[stored_days, days[0] - 1][place] == days
        before = np.where(is_stored, np.r_[stored, np.nan][place], np.nan)
        values = frame[variable].to_numpy(float)
        is_withdrawn = np.isnan(values) & ~np.isnan(before) & withdraws
        differs = is_withdrawn | (~np.isnan(values) & (values != before))
        for row in np.flatnonzero(differs) if refused else ():
            value = None if is_withdrawn[row] else values[row]
            if (variable, str(to_date(days[row])), value) in refused:
                differs[row] = is_withdrawn[row] = False
        # SQLite stores NaN as NULL.
        changed = zip(iso_dates(days[differs]).tolist(), values[differs].tolist(), strict=True)
        rows += [(*key, day, value, received_at) for day, value in changed]
        replaced += int((differs & is_stored).sum())
        unchanged += int((values == before).sum())
        withdrawn += int(is_withdrawn.sum())
    return rows, Changes(len(rows) - replaced, replaced - withdrawn, withdrawn, unchanged)


def write_readings(connection: Connection, rows: Sequence[Reading], now: str) -> None:
    """One station's. A value that is replaced goes to the history; no moment removes the row."""
    if not rows:
        return
    connection.executemany(
        f"INSERT INTO reading_history SELECT *, ? FROM readings WHERE {ONE_READING} "
        "AND value IS NOT ?",
        ((now, *row[:5]) for row in rows),
    )
    connection.executemany(
        "INSERT OR REPLACE INTO readings VALUES (?, ?, ?, ?, ?, ?)", (row for row in rows if row[5])
    )
    connection.executemany(
        f"DELETE FROM readings WHERE {ONE_READING}", (row[:4] for row in rows if not row[5])
    )
    count_revision(connection, rows[0][0])


def series_of(connection: Connection, key: Key, since: date, through: date) -> Series:
    """The day numbers and values that one source has for one variable, in order."""
    packed = connection.execute(
        f"SELECT through, days, numbers FROM packed_readings WHERE {ONE_SERIES} AND through >= ?",
        (*key, since.isoformat()),
    ).fetchone()
    if packed is None:
        return column_of(connection, key, since, through, "value")
    after = date.fromisoformat(packed[0]) + timedelta(1)
    later_days, later_values = column_of(connection, key, after, through, "value")
    days, values = np.frombuffer(packed[1], "<i4"), np.frombuffer(packed[2], "<f8")
    own = slice(*np.searchsorted(days, [day_number(since), day_number(through) + 1]))
    return np.concatenate([days[own], later_days]), np.concatenate([values[own], later_values])


def pack_readings(connection: Connection, station: str, last_day: int) -> None:
    """Row by row, 20 years of one series take 8 ms to read. Call in a transaction.

    The latest months are left out, since they are often revised.
    """
    through = to_date(last_day - last_day % PACKING_DAYS - PACKING_DAYS)
    query = "SELECT source, variable FROM packed_readings WHERE station = ? AND through = ?"
    done = set(plain_cursor(connection).execute(query, (station, through.isoformat())))
    for source in sources_of(connection, station):
        for variable in variables_of(connection, station, source):
            if (source, variable) not in done:
                key = station, source, variable
                days, values = series_of(connection, key, date.min, through)
                content = days.astype("<i4").tobytes(), values.astype("<f8").tobytes()
                query = "INSERT OR REPLACE INTO packed_readings VALUES (?, ?, ?, ?, ?, ?)"
                connection.execute(query, (*key, through.isoformat(), *content))


def column_of(connection: Connection, key: Key, since: date, through: date, column: str) -> Series:
    cursor = plain_cursor(connection).execute(
        f"SELECT julianday(date) - 2440587.5, {column} FROM readings "
        f"WHERE {ONE_SERIES} AND date BETWEEN ? AND ? ORDER BY date",
        (*key, since.isoformat(), through.isoformat()),
    )
    flat = np.array(list(chain.from_iterable(cursor)), float)
    return flat[::2].astype(np.int64), flat[1::2]


def dated(days: Integers, values: Floats) -> "pd.Series[float]":
    known = ~np.isnan(values)
    index = pd.DatetimeIndex(days[known].astype("datetime64[D]"), name="date")
    return pd.Series(values[known], index)


def given_by(connection: Connection, station: str, source: str) -> Given:
    """All that one source has said and not withdrawn, by variable."""
    given = {
        variable: dated(
            *series_of(connection, (station, source, variable), date.min, date.max)
        ).rename(variable)
        for variable in variables_of(connection, station, source)
    }
    return {variable: values for variable, values in given.items() if len(values)}


def last_received(connection: Connection, station: str) -> str:
    query = "SELECT coalesce(max(received_at), '') FROM readings WHERE station = ?"
    return str(connection.execute(query, (station,)).fetchone()[0])


def variables_of(connection: Connection, station: str, source: str) -> list[str]:
    query = "SELECT min(variable) FROM readings WHERE station = ? AND source = ? AND variable > ?"
    return names_in_key(connection, query, station, source)


def sources_of(connection: Connection, station: str) -> list[str]:
    query = "SELECT min(source) FROM readings WHERE station = ? AND source > ?"
    return names_in_key(connection, query, station)


def names_in_key(connection: Connection, query: str, *values: str) -> list[str]:
    """Stepping from each name to the next reads a row for each, where DISTINCT reads them all."""
    names = [""]
    while name := connection.execute(query, (*values, names[-1])).fetchone()[0]:
        names.append(name)
    return names[1:]


def rename_source(connection: Connection, station: str, old: str, new: str) -> None:
    for table in ("readings", "reading_history", "fetches", "corrections", "outside_forecasts"):
        query = f"UPDATE {table} SET source = ? WHERE station = ? AND source = ?"
        connection.execute(query, (new, station, old))
    count_revision(connection, station)


def rename_series(connection: Connection, key: Key, new: str) -> None:
    for table in ("readings", "reading_history"):
        connection.execute(
            f"UPDATE OR REPLACE {table} SET variable = ? "
            "WHERE station = ? AND source = ? AND variable = ?",
            (new, *key),
        )
    count_revision(connection, key[0])
