"""What an operator says of a reading. It stands until an operator takes it back."""

import math
from dataclasses import dataclass
from datetime import date, datetime

import numpy as np

from inflowd.clock import issue_date_at
from inflowd.config import Config, Station
from inflowd.config.names import suggestion
from inflowd.errors import InputError
from inflowd.store.corrections import (
    CONFIRM,
    EXCLUDE,
    SET,
    Author,
    Correction,
    log_correction,
    save_values,
    standing,
)
from inflowd.store.database import Connection, transaction
from inflowd.store.marks import clear_marks, save_marks
from inflowd.store.months import revise_means
from inflowd.store.readings import choose_readings, load_record
from inflowd.store.received import sources_of, variables_of
from inflowd_models.maths.arrays import Booleans, Integers, day_number, iso_dates
from inflowd_models.record.quality import IMPOSSIBLE
from inflowd_models.record.record import Record
from inflowd_models.record.variables import DISCHARGE


@dataclass(frozen=True)
class Period:
    """Both ends included."""

    first: date
    last: date

    def __post_init__(self) -> None:
        if self.first > self.last:
            raise InputError(f"--from {self.first} is after --to {self.last}. Swap them.")

    def __str__(self) -> str:
        return f"on {self.last}" if self.first == self.last else f"from {self.first} to {self.last}"

    def holds(self, days: Integers) -> Booleans:
        return (days >= day_number(self.first)) & (days <= day_number(self.last))


def settle(connection: Connection, config: Config, station: Station) -> Record | None:
    """Bring what is derived from the record in line with it. Call in a transaction."""
    record = load_record(connection, station)
    clear_marks(connection, station.id)
    if record:
        save_marks(connection, station.id, record, config.forecast.max_gap_days)
    revise_means(connection, station.id, record)
    return record


def check_variable(connection: Connection, station: Station, variable: str) -> None:
    known = {DISCHARGE}.union(
        *(variables_of(connection, station.id, own) for own in sources_of(connection, station.id))
    )
    if variable not in known:
        raise InputError(f'{station.id} has no "{variable}"; {suggestion(variable, sorted(known))}')


def set_within(connection: Connection, station: str, first: str, last: str) -> list[int]:
    """The changes that set or confirmed a value in a period, and so outlast its readings."""
    return [
        own["id"]
        for own in standing(connection, station, SET, CONFIRM)
        if own["first_date"] <= last and own["last_date"] >= first
    ]


def set_value(
    connection: Connection,
    config: Config,
    station: Station,
    reading: tuple[str, date, float],
    author: Author,
) -> int:
    """`reading` is a variable, a day and a value. Returns the change's number, as the others do."""
    variable, day, value = reading
    check_variable(connection, station, variable)
    yesterday = issue_date_at(datetime.fromisoformat(author.made_at), station.zone)
    if day > yesterday:
        raise InputError(f"{day} is not over yet. Choose {yesterday} or earlier.")
    if not math.isfinite(value):
        raise InputError(f"{value} is no reading. For a gap, use `inflowd readings exclude`.")
    with transaction(connection):
        chosen = choose_readings(connection, station, day, day).get(variable)
        before = chosen.values[0] if chosen and len(chosen.values) else math.nan
        summary = f"{variable} {value:g}, was {'missing' if math.isnan(before) else f'{before:g}'}"
        entry = Correction(station.id, SET, str(day), str(day), summary, variable)
        number = log_correction(connection, entry, author)
        save_values(connection, number, [(variable, str(day), value)], author.made_at)
        record = settle(connection, config, station)
        assert record is not None
        flags = record.flags.get(variable)
        if flags and flags.standing[day_number(day) - record.first_day] == IMPOSSIBLE:
            raise InputError(
                f"{value:g} is impossible as {variable}, so nothing was changed. For a gap, use "
                "`inflowd readings exclude`."
            )
    return number


def exclude(
    connection: Connection,
    config: Config,
    station: Station,
    variable: str,
    period: Period,
    source: str | None,
    author: Author,
) -> int:
    """Readings that come later for the period are excluded too."""
    check_variable(connection, station, variable)
    known = list(dict.fromkeys([*station.named_sources, *sources_of(connection, station.id)]))
    if source is not None and source not in known:
        raise InputError(f'{station.id} has no source "{source}"; {suggestion(source, known)}')
    with transaction(connection):
        chosen = choose_readings(connection, station, period.last, period.first).get(variable)
        count = 0
        if chosen and source is None:
            count = int(np.isfinite(chosen.values).sum())
        elif chosen and source in chosen.sources:
            count = int((chosen.source == chosen.sources.index(source)).sum())
        summary = f"{count:,} reading(s) of {variable}{f' from source {source}' if source else ''}"
        ends = str(period.first), str(period.last)
        entry = Correction(station.id, EXCLUDE, *ends, summary, variable, source)
        number = log_correction(connection, entry, author)
        settle(connection, config, station)
    return number


def confirm(
    connection: Connection,
    config: Config,
    station: Station,
    variable: str,
    period: Period,
    author: Author,
) -> int:
    """The period's flagged readings keep the values that they have now, and lose their flags."""
    check_variable(connection, station, variable)
    with transaction(connection):
        record = load_record(connection, station)
        if record is None or variable not in record.flags:
            raise InputError(f"{station.id} has no {variable} in use, so none can be confirmed.")
        reasons = np.where(period.holds(record.days), record.flags[variable].standing, 0)
        flagged = (reasons > 0) & (reasons != IMPOSSIBLE)
        if not flagged.any():
            raise InputError(
                f"the flagged {variable} {period} is impossible, and cannot be confirmed. Give the "
                "true value with `inflowd readings set`."
                if reasons.any()
                else f"no {variable} is flagged {period}, so all of it is trusted already. "
                "`inflowd readings list --flagged` shows what is."
            )
        days = iso_dates(record.days[flagged]).tolist()
        values = zip(days, record.values[variable][flagged].tolist(), strict=True)
        summary = f"{len(days):,} flagged reading(s) of {variable}"
        entry = Correction(station.id, CONFIRM, days[0], days[-1], summary, variable)
        number = log_correction(connection, entry, author)
        save_values(connection, number, [(variable, *own) for own in values], author.made_at)
        settle(connection, config, station)
    return number
