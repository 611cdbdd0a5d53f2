"""A station's record: of all that has been said of each day, the value that is in use."""

import sqlite3
from dataclasses import dataclass, replace
from datetime import date

import numpy as np
import pandas as pd

from inflowd.config.schema import IMPORTED, Station
from inflowd.errors import InflowdError
from inflowd.store.corrections import CONFIRM, EXCLUDE, SET, standing, values_of
from inflowd.store.database import Connection
from inflowd.store.received import Given, Key, column_of, dated, series_of, sources_of, variables_of
from inflowd.store.runs import load_runs
from inflowd_models.maths.arrays import Booleans, Floats, Integers, day_number, day_numbers, to_date
from inflowd_models.record.inputs import has_readings
from inflowd_models.record.record import Record, make_record
from inflowd_models.record.variables import DISCHARGE, in_order


@dataclass(frozen=True)
class Chosen:
    """One variable's days, in order.

    `received` is what `sources[source]` gave, and `values` is what the correction numbered
    `correction` made of it. Where there is none, `source` is -1 and `correction` 0.
    """

    days: Integers
    values: Floats
    received: Floats
    sources: list[str]
    source: Integers
    correction: Integers
    confirmed: Booleans


def choose_readings(
    connection: Connection,
    station: Station,
    through: date = date.max,
    since: date = date.min,
    importing: Given | None = None,
) -> dict[str, Chosen]:
    """By variable, and as they would be after `importing` those values.

    Among the configured sources the first with a value wins, and any that left the config come
    last. An imported value wins unless that source's was received later. What an operator has set,
    excluded or confirmed overrules them all, and the later word an earlier one.
    """
    stored = sources_of(connection, station.id)
    order = [name for name in dict.fromkeys([*station.named_sources, *stored]) if name in stored]
    keys: dict[str, list[Key]] = {}
    for source in sorted(order, key=lambda name: name == IMPORTED):
        for variable in variables_of(connection, station.id, source):
            keys.setdefault(variable, []).append((station.id, source, variable))
    rules: dict[str, list[sqlite3.Row]] = {}
    for rule in standing(connection, station.id, SET, EXCLUDE, CONFIRM):
        rules.setdefault(rule["variable"], []).append(rule)
    new = importing or {}
    return {
        name: _choose(
            connection,
            station,
            keys.get(name, []),
            rules.get(name, []),
            (since, through),
            new.get(name),
        )
        for name in in_order({*keys, *rules, *new})
    }


def _choose(
    connection: Connection,
    station: Station,
    keys: list[Key],
    rules: list[sqlite3.Row],
    period: tuple[date, date],
    new: "pd.Series[float] | None",
) -> Chosen:
    since, through = period
    new_days = np.zeros(0, np.int64) if new is None else day_numbers(new.index)
    found = [series_of(connection, key, since, through) for key in keys]
    given = {rule["id"]: _given(connection, rule, since, through) for rule in rules}
    # Several times quicker than `np.unique`, on runs that are in order already.
    listed = np.concatenate([new_days, *(own for own, _ in (*found, *given.values()))])
    listed.sort(kind="stable")
    days = listed[np.diff(listed, prepend=listed[:1] - 1) > 0]
    sources = [key[1] for key in keys]
    # A row for each source, and a last one that stands for none.
    table = np.full((len(keys) + 1, len(days)), np.nan)
    for row, (own, values) in enumerate(found):
        table[row, np.searchsorted(days, own)] = values
    as_given = table.copy()
    for rule in rules:
        if rule["source"] in sources:
            row, place = sources.index(rule["source"]), _within(days, rule)
            if rule["source"] not in (IMPORTED, *station.named_sources):
                # The same gauge may have come back under another name and address.
                repeats = as_given[:, place] == as_given[row, place]
                repeats[:-1] &= np.array([own != IMPORTED for own in sources])[:, None]
                table[:, place] = np.where(repeats, np.nan, table[:, place])
            table[row, place] = np.nan
    is_known = ~np.isnan(table)
    source = np.where(is_known.any(axis=0), is_known.argmax(axis=0), -1)
    if sources[-1:] == [IMPORTED] and len(rival := days[is_known[-2] & is_known[:-2].any(axis=0)]):
        moments, span = np.full(table.shape, np.inf), (to_date(rival[0]), to_date(rival[-1]))
        for row, key in enumerate(keys):
            own, when = column_of(connection, key, *span, "julianday(received_at)")
            moments[row, np.searchsorted(days, own)] = when
        # A source that was only renamed says nothing new, so the first to give a value dates it.
        agrees = table[:-2] == table[source, np.arange(len(days))]
        first_said = np.where(agrees, moments[:-2], np.inf).min(axis=0)
        source[is_known[-2] & (moments[-2] >= first_said)] = len(keys) - 1
    received = table[source, np.arange(len(days))]
    if new is not None:
        received[np.searchsorted(days, new_days)] = new.to_numpy(float)

    values, correction = received.copy(), np.zeros(len(days), np.int64)
    confirmed = np.zeros(len(days), bool)
    for rule in rules:
        if rule["source"] is None:
            own, said = given[rule["id"]]
            is_exclusion = rule["kind"] == EXCLUDE
            place = _within(days, rule) if is_exclusion else np.searchsorted(days, own)
            values[place] = np.nan if is_exclusion else said
            correction[place], confirmed[place] = rule["id"], rule["kind"] == CONFIRM
    return Chosen(days, values, received, sources, source, correction, confirmed)


def _given(
    connection: Connection, rule: sqlite3.Row, since: date, through: date
) -> tuple[Integers, Floats]:
    first, last = since.isoformat(), through.isoformat()
    rows = [row for row in values_of(connection, rule["id"]) if first <= row[1] <= last]
    days = np.array([row[1] for row in rows], "datetime64[D]").astype(np.int64)
    return days, np.array([row[2] for row in rows], float)


def _within(days: Integers, rule: sqlite3.Row) -> Integers:
    first, last = (day_number(date.fromisoformat(rule[end])) for end in ("first_date", "last_date"))
    return np.flatnonzero((days >= first) & (days <= last))


def frame_of(chosen: dict[str, Chosen]) -> pd.DataFrame:
    columns = {name: dated(own.days, own.values) for name, own in chosen.items()}
    return pd.DataFrame({name: own for name, own in columns.items() if len(own)}).sort_index()


def record_from(station: Station, chosen: dict[str, Chosen]) -> Record | None:
    readings = frame_of(chosen)
    if readings.empty:
        return None
    confirmed = {name: own.days[own.confirmed].tolist() for name, own in chosen.items()}
    confirmed = {name: days for name, days in confirmed.items() if days}
    return make_record(readings, confirmed, station.steady_flows)


def load_readings(
    connection: Connection, station: Station, through: date = date.max, since: date = date.min
) -> pd.DataFrame:
    """One value for each day and variable."""
    return frame_of(choose_readings(connection, station, through, since))


def load_record(
    connection: Connection, station: Station, through: date = date.max
) -> Record | None:
    record = record_from(station, choose_readings(connection, station, through))
    if record is None:
        return None
    day = to_date(record.last_day) if through == date.max else through
    return replace(record, runs=load_runs(connection, station, day))


def discharge_in_use(connection: Connection, station: Station) -> "pd.Series[float]":
    """NaN on a day whose reading has been excluded or withdrawn."""
    own = choose_readings(connection, station).get(DISCHARGE)
    if own is None:
        return pd.Series(dtype=float)
    flow = pd.Series(own.values, pd.DatetimeIndex(own.days.astype("datetime64[D]")))
    return flow.asfreq("D")


def last_dates(connection: Connection, station: Station) -> dict[str, str]:
    """The last day of each series that was imported or that a configured source has given."""
    query = (
        "SELECT date FROM readings WHERE station = ? AND source = ? AND variable = ? "
        "AND value IS NOT NULL ORDER BY date DESC LIMIT 1"
    )
    found = [
        (day, name)
        for source in (IMPORTED, *station.named_sources)
        for name in variables_of(connection, station.id, source)
        for (day,) in connection.execute(query, (station.id, source, name))
    ]
    return {name: day for day, name in sorted(found)}


def require_record(connection: Connection, station: Station, through: date) -> Record:
    record = load_record(connection, station, through)
    if record is None or not has_readings(record, day_number(through)):
        raise InflowdError(
            f"there is no usable discharge up to {through}. Check the sources with "
            f"`inflowd check`, or load a file with `inflowd import FILE --station {station.id}`."
        )
    return record
