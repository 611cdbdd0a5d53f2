"""Several stations' weeks and months together. Traces are added member by member."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import date, timedelta
from typing import Any

import numpy as np

from inflowd.config import Station
from inflowd.issuing.periods import late_days, stored_traces
from inflowd.store.database import Connection
from inflowd.store.forecasts import days_between, newest_day, stored_day
from inflowd.store.periods import stored_periods
from inflowd_models.maths.arrays import Floats
from inflowd_models.water.distribution import output_at
from inflowd_models.water.periods import (
    FIGURE_COLUMNS,
    HOURS,
    SPAN_COLUMNS,
    Period,
    figures_of,
    shares_since_reading,
    sums_over,
)

COLUMNS = (
    "issue_date",
    *SPAN_COLUMNS,
    *FIGURE_COLUMNS,
    "stations",
    "stations_with_power",
    "left_out",
)


@dataclass
class Sum:
    """Of one period, by member: daily flows and daily outputs, over days and stations."""

    flow_days: Floats | float = 0.0
    megawatt_days: Floats | float = 0.0
    stations: int = 0
    stations_with_power: int = 0


def newest_totals(connection: Connection, stations: Sequence[Station]) -> list[dict[str, Any]]:
    """Of the newest issue date, or of the day before while more stations have that one.

    So the total does not shrink each morning as the cycle passes from station to station.
    """
    days = (newest_day(connection, station.id) for station in stations)
    newest = max((date.fromisoformat(day["issue_date"]) for day in days if day), default=None)
    if newest is None:
        return []
    counts = _issue_dates(connection, stations, newest - timedelta(1), newest)
    return totals_on(
        connection, stations, max(counts, key=lambda day: (counts[day], day), default="")
    )


def totals_between(
    connection: Connection, stations: Sequence[Station], first: date, last: date
) -> Iterator[dict[str, Any]]:
    for issue_date in sorted(_issue_dates(connection, stations, first, last)):
        yield from totals_on(connection, stations, issue_date)


def _issue_dates(
    connection: Connection, stations: Sequence[Station], first: date, last: date
) -> Counter[str]:
    days = (day for own in stations for day in days_between(connection, own.id, first, last))
    return Counter(day["issue_date"] for day in days if day["ranks_id"])


def totals_on(
    connection: Connection, stations: Sequence[Station], issue_date: str
) -> list[dict[str, Any]]:
    """Rows of `COLUMNS`, for the periods that every station with a forecast of that day has."""
    sums: dict[tuple[Any, ...], Sum] = {}
    left_out = [own.id for own in stations if not _add(sums, connection, own, issue_date)]
    rows = []
    for span, own in sums.items():
        if own.stations == len(stations) - len(left_out):
            outputs = np.atleast_2d(own.megawatt_days) if own.stations_with_power else None
            (figures,) = figures_of([Period(*span[:3])], np.atleast_2d(own.flow_days), outputs)
            counts = own.stations, own.stations_with_power, ", ".join(left_out) or None
            rows.append(dict(zip(COLUMNS, (issue_date, *span, *figures, *counts), strict=True)))
    return rows


def _add(
    sums: dict[tuple[Any, ...], Sum], connection: Connection, station: Station, issue_date: str
) -> bool:
    """Each trace is moved to the stored mean, which has the period's observed days counted in."""
    rows = stored_periods(connection, station.id, issue_date)
    traces = stored_traces(connection, station.id, issue_date)
    day = stored_day(connection, station.id, issue_date)
    if traces is None or day is None or not rows:
        return False
    periods = [Period(row["period"], row["first_lead"], row["last_lead"]) for row in rows]

    def departures(daily: Floats) -> Floats:
        since_reading = shares_since_reading(late_days(day)) * daily[0]
        totals = sums_over(periods, np.vstack([since_reading, daily]), 1 - len(since_reading))
        return np.asarray(totals - totals.mean(axis=1, keepdims=True))

    flows = departures(traces)
    outputs = departures(output_at(traces, station.power_curve)) if station.power_curve else None
    for index, (row, period) in enumerate(zip(rows, periods, strict=True)):
        own = sums.setdefault(tuple(row[name] for name in SPAN_COLUMNS), Sum())
        own.flow_days += flows[index] + row["mean"] * period.days
        own.stations += 1
        if outputs is not None and row["expected_mwh"] is not None:
            own.megawatt_days += outputs[index] + row["expected_mwh"] / HOURS
            own.stations_with_power += 1
    return True
