"""A stored forecast's scenarios, which are remade when wanted, and its weeks and months."""

import sqlite3
from collections.abc import Iterator
from datetime import date
from typing import Any

from inflowd.config import Config, Station
from inflowd.store.database import Connection
from inflowd.store.forecasts import Origin, days_between, official_quantiles, stored_day
from inflowd.store.periods import save_periods, stored_periods, stored_ranks
from inflowd_models.maths.arrays import Floats, day_number
from inflowd_models.record.record import Record
from inflowd_models.water.periods import Planning, past_flows, period_rows
from inflowd_models.water.scenarios import scenario_rows, traces_of


def stored_traces(connection: Connection, station: str, issue_date: str) -> Floats | None:
    """Shaped (lead, member). A forecast from before scenarios existed has none."""
    key = station, issue_date
    day, ranks = stored_day(connection, *key), stored_ranks(connection, *key)
    if day is None or ranks is None:
        return None
    return traces_of(official_quantiles(connection, *key), ranks, late_days(day))


def late_days(day: sqlite3.Row) -> int:
    return _number(day["issue_date"]) - _number(day["data_through"])


def scenarios_between(
    connection: Connection, station: str, first: date, last: date
) -> Iterator[tuple[Any, ...]]:
    for day in days_between(connection, station, first, last):
        if (traces := stored_traces(connection, station, day["issue_date"])) is not None:
            yield from scenario_rows(station, _number(day["issue_date"]), traces)


def issue_periods(
    connection: Connection,
    config: Config,
    station: Station,
    record: Record,
    issue_date: str,
    origin: Origin,
) -> None:
    """Bring them in line with the day's stored official forecast. Call in a transaction."""
    key, rows = (station.id, issue_date), []
    day, traces = stored_day(connection, *key), stored_traces(connection, *key)
    # Those issued live are a record, and a replay may know their days past better than they did.
    if day and (day["origin"], origin) == ("live", "replay") and stored_periods(connection, *key):
        return
    if day and traces is not None:
        keys, issue_day = config.forecast, _number(issue_date)
        planning = Planning(keys.week_starts, station.power_curve, keys.max_gap_days)
        past = past_flows(record, issue_day, _number(day["data_through"]))
        rows = period_rows(station.id, issue_day, traces, past, planning)
    save_periods(connection, *key, rows)


def _number(text: str) -> int:
    return day_number(date.fromisoformat(text))
