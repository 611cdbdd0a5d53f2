"""Importing a file of daily readings: all of them or none."""

from dataclasses import dataclass
from datetime import datetime
from pathlib import Path

import numpy as np
import pandas as pd

from inflowd.clock import issue_date_at
from inflowd.config import Config, Station
from inflowd.config.schema import IMPORTED
from inflowd.errors import InputError
from inflowd.readings.comparison import Comparison, compare
from inflowd.readings.correcting import settle
from inflowd.store.corrections import (
    IMPORT,
    Author,
    Correction,
    apply_imports,
    log_correction,
    save_values,
)
from inflowd.store.database import Connection, transaction
from inflowd.store.readings import choose_readings, last_dates, load_readings, record_from
from inflowd.store.received import Given, dated, given_by, last_received
from inflowd_models.maths.arrays import day_numbers, iso_dates
from inflowd_models.record.quality import REASONS
from inflowd_models.record.variables import excess_of


@dataclass(frozen=True)
class Effect:
    """What a file does to one variable. `overruled` counts days by the correction that has them."""

    values: "pd.Series[float]"
    comparison: Comparison
    overruled: dict[int, int]
    flags: dict[str, tuple[float, str]]


def whole_days(valued: pd.DataFrame, file: Path, station: Station, now: datetime) -> pd.DataFrame:
    """The rows of the days that are over. Today's is left out, and a later one is refused."""
    yesterday = pd.Timestamp(issue_date_at(now, station.zone))
    if valued.index[-1] > yesterday + pd.Timedelta(days=1):
        raise InputError(
            f"{file} has a value for {valued.index[-1]:%Y-%m-%d}, which is in the future, so "
            "nothing was imported. Correct the date, or remove the rows that are not readings."
        )
    frame = valued.loc[:yesterday]
    if frame.empty:
        raise InputError(f"{file} has values only for today. Import it once the day is over.")
    return frame


def printable(file: Path) -> str:
    """Its name, which may hold bytes that are no text."""
    return file.name.encode(errors="replace").decode()


def effects_of(connection: Connection, station: Station, frame: pd.DataFrame) -> dict[str, Effect]:
    """By variable, beside the values in use. Nothing is written."""
    columns = _columns(frame)
    if excess := excess_of({*columns, *last_dates(connection, station)}):
        raise InputError(f"nothing was imported, since {station.id} would have {excess}")
    before = load_readings(connection, station)
    after = choose_readings(connection, station, importing=columns)
    record = record_from(station, after)
    effects = {}
    for name, values in columns.items():
        days = day_numbers(values.index)
        correction = after[name].correction[np.searchsorted(after[name].days, days)]
        numbers, counts = np.unique(correction[correction > 0], return_counts=True)
        flags = {}
        if record and name in record.flags:
            reasons = record.flags[name].standing
            for place in np.flatnonzero(reasons * np.isin(record.days, days[correction == 0])):
                day = str(iso_dates(record.days[place : place + 1])[0])
                flags[day] = float(record.values[name][place]), REASONS[int(reasons[place])]
        in_use = before.get(name, values[:0])
        overruled = dict(zip(numbers.tolist(), counts.tolist(), strict=True))
        effects[name] = Effect(values, compare(values, in_use), overruled, flags)
    return effects


def _columns(frame: pd.DataFrame) -> Given:
    """An empty cell in a file of history is a gap, and withdraws nothing."""
    return {name: frame[name].dropna() for name in frame.columns if frame[name].count()}


def import_readings(
    connection: Connection,
    config: Config,
    station: Station,
    frame: pd.DataFrame,
    file: Path,
    author: Author,
) -> int | None:
    """The change's number, or None if the same values have been imported and are still in use."""
    columns = _columns(frame)
    with transaction(connection):
        if _is_repeat(connection, station, columns):
            return None
        values = [
            (name, day, value)
            for name, own in columns.items()
            for day, value in zip(iso_dates(day_numbers(own.index)).tolist(), own, strict=True)
        ]
        first, last = (f"{frame.index[end]:%Y-%m-%d}" for end in (0, -1))
        summary = f"{len(values):,} value(s) of {printable(file)}"
        entry = Correction(station.id, IMPORT, first, last, summary)
        number = log_correction(connection, entry, author)
        # It is the last word even after a clock that ran ahead has stamped the others.
        moment = max(author.made_at, last_received(connection, station.id))
        save_values(connection, number, values, moment)
        apply_imports(connection, station.id, number, author.made_at)
        settle(connection, config, station)
    return number


def _is_repeat(connection: Connection, station: Station, columns: Given) -> bool:
    imported = given_by(connection, station.id, IMPORTED)
    chosen = choose_readings(connection, station)
    return columns.keys() <= imported.keys() and all(
        (stored.reindex(own.index) == own).all()
        for name, own in columns.items()
        for stored in (imported[name], dated(chosen[name].days, chosen[name].received))
    )
