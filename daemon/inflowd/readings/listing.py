"""A period of the record, with where each value came from."""

import math
from dataclasses import dataclass
from datetime import date, timedelta

import numpy as np

from inflowd.config import Station
from inflowd.config.schema import IMPORTED
from inflowd.readings.correcting import Period, check_variable
from inflowd.store.corrections import IMPORT, standing, values_of
from inflowd.store.database import Connection
from inflowd.store.readings import Chosen, choose_readings, record_from
from inflowd_models.maths.arrays import iso_dates, to_date
from inflowd_models.record.quality import REASONS

USUAL_DAYS = 30


@dataclass(frozen=True, order=True)
class Listed:
    """`value` is NaN for a reading that is excluded, and `received` where no source has one."""

    date: str
    variable: str
    value: float
    origin: str
    flag: str
    received: float


def list_readings(
    connection: Connection,
    station: Station,
    variable: str | None,
    ends: tuple[date | None, date | None],
    only_flagged: bool,
) -> list[Listed]:
    """With no first day: the last month of readings, or every flagged one."""
    if variable is not None:
        check_variable(connection, station, variable)
    chosen = choose_readings(connection, station)
    record = record_from(station, chosen)
    wanted = {name: own for name, own in chosen.items() if variable in (None, name)}
    newest = max((to_date(own.days[-1]) for own in wanted.values() if len(own.days)), default=None)
    first, last = ends
    if first is None:
        first = (
            date.min if only_flagged else (last or newest or date.max) - timedelta(USUAL_DAYS - 1)
        )
    period = Period(first, last or date.max)
    imports = {
        (name, day): own["id"]
        for own in standing(connection, station.id, IMPORT)
        for name, day, _ in values_of(connection, own["id"])
    }
    rows = []
    for name, own in wanted.items():
        said = np.isfinite(own.values) | np.isfinite(own.received)
        places = np.flatnonzero(said & period.holds(own.days))
        reasons = record.flags[name].standing if record and name in record.flags else None
        for place, day in zip(places.tolist(), iso_dates(own.days[places]).tolist(), strict=True):
            value, flag = float(own.values[place]), ""
            if record and reasons is not None and not math.isnan(value):
                flag = REASONS.get(int(reasons[own.days[place] - record.first_day]), "")
            if flag or not only_flagged:
                origin = _origin(own, place, imports.get((name, day)))
                rows.append(Listed(day, name, value, origin, flag, float(own.received[place])))
    return sorted(rows)


def _origin(chosen: Chosen, place: int, last_import: int | None) -> str:
    if number := chosen.correction[place]:
        done = "excluded" if math.isnan(chosen.values[place]) else "set"
        return f"{'confirmed' if chosen.confirmed[place] else done} (change {number})"
    source = chosen.sources[chosen.source[place]]
    return f"import (change {last_import})" if source == IMPORTED else f"source {source}"
