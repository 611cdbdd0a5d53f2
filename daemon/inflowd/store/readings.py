"""Readings as received, source by source, with every revision."""

from dataclasses import dataclass
from datetime import date
from itertools import chain

import numpy as np
import pandas as pd

from inflowd.config.schema import IMPORTED, Station
from inflowd.errors import InflowdError
from inflowd.store.database import Connection
from inflowd_models.maths.arrays import (
    Floats,
    Integers,
    day_number,
    day_numbers,
    iso_dates,
    to_date,
)
from inflowd_models.record.inputs import has_readings
from inflowd_models.record.record import Record, make_record
from inflowd_models.record.variables import VARIABLES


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
    days = day_numbers(frame.index)
    rows, replaced = [], []
    unchanged = withdrawn = 0
    for variable in frame.columns:
        key = (station, source, variable)
        stored_days, stored = _series(connection, key, to_date(days[0]), to_date(days[-1]))
        # The last place stands for a day that is not stored.
        place = np.searchsorted(stored_days, days)
        is_stored = np.r_[stored_days, days[0] - 1][place] == days
        before = np.where(is_stored, np.r_[stored, np.nan][place], np.nan)
        values = frame[variable].to_numpy(float)
        is_withdrawn = np.isnan(values) & ~np.isnan(before) & withdraws
        differs = is_withdrawn | (~np.isnan(values) & (values != before))
        # SQLite stores NaN as NULL.
        changed = zip(iso_dates(days[differs]), values[differs].tolist(), strict=True)
        rows += [(*key, day, value, received_at) for day, value in changed]
        replaced += [(received_at, *key, day) for day in iso_dates(days[differs & is_stored])]
        unchanged += int((values == before).sum())
        withdrawn += int(is_withdrawn.sum())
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


def _series(
    connection: Connection,
    key: tuple[str, str, str],
    since: date,
    through: date,
    column: str = "value",
) -> tuple[Integers, Floats]:
    """The day numbers and values that one source has for one variable, in order."""
    cursor = connection.cursor()
    cursor.row_factory = None
    cursor.execute(
        f"SELECT julianday(date) - 2440587.5, {column} FROM readings "
        "WHERE station = ? AND source = ? AND variable = ? AND date BETWEEN ? AND ? ORDER BY date",
        (*key, since.isoformat(), through.isoformat()),
    )
    flat = np.array(list(chain.from_iterable(cursor)), float)
    return flat[::2].astype(np.int64), flat[1::2]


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
        keys = [(station.id, source, variable) for source in order]
        found = {
            key: own for key in keys if len((own := _series(connection, key, since, through))[0])
        }
        if not found:
            continue
        days = np.unique(np.concatenate([own_days for own_days, _ in found.values()]))
        chosen, received = np.full(len(days), np.nan), np.zeros(len(days))
        for key, (own_days, values) in found.items():
            place = np.searchsorted(days, own_days)
            wins = np.isnan(chosen[place])
            if len(found) > 1 and (station.id, IMPORTED, variable) in found:
                moments = _series(connection, key, since, through, "julianday(received_at)")[1]
                wins |= (key[1] == IMPORTED) & (moments >= received[place])
                received[place[wins]] = moments[wins]
            chosen[place[wins]] = values[wins]
        known = ~np.isnan(chosen)
        if known.any():
            index = pd.DatetimeIndex(days[known].astype("datetime64[D]"), name="date")
            columns[variable] = pd.Series(chosen[known], index)
    return pd.DataFrame(columns).sort_index()


def load_record(
    connection: Connection, station: Station, through: date = date.max
) -> Record | None:
    readings = load_readings(connection, station, through)
    return None if readings.empty else make_record(readings)


def require_record(connection: Connection, station: Station, through: date) -> Record:
    record = load_record(connection, station, through)
    if record is None or not has_readings(record, day_number(through)):
        raise InflowdError(
            f"there is no usable discharge up to {through}. Check the sources with "
            f"`inflowd check`, or load a file with `inflowd import FILE --station {station.id}`."
        )
    return record
