"""Storing a day's forecast with all that follows from it, and taking days back."""

import logging
from collections.abc import Callable, Sequence
from dataclasses import replace
from datetime import date, datetime, timedelta

from inflowd.clock import stamp
from inflowd.config import Config, Station
from inflowd.issuing.outlook import issue_outlook
from inflowd.issuing.periods import issue_periods
from inflowd.issuing.plant import save_power_and_chances
from inflowd.issuing.remembering import remembering
from inflowd.issuing.serving import Day, forecast_days
from inflowd.store.database import Connection, transaction
from inflowd.store.forecasts import ISSUE_DATE, Origin, official_rows, save_day
from inflowd.store.marks import save_marks
from inflowd.store.periods import keep_ranks, save_periods
from inflowd.store.received import pack_readings
from inflowd.store.runs import prune_runs, runs_by_period
from inflowd.store.upkeep import prune_unofficial, withdraw_days
from inflowd.store.weather import save_effect
from inflowd_models.maths.arrays import day_number, to_date
from inflowd_models.record.record import Record

log = logging.getLogger(__name__)


def issue_live(
    connection: Connection,
    config: Config,
    station: Station,
    record: Record,
    issue_date: date,
    now: datetime,
) -> Day:
    with remembering(config, station) as memory:
        issue_days = [day_number(issue_date)]
        (day,) = forecast_days(connection, config, station, record, issue_days, memory)
    with transaction(connection):
        save_marks(connection, station.id, record, config.forecast.max_gap_days)
        is_news = _save(connection, config, station, record, day, "live", now)
        # Counted from the readings, so that a wrong clock deletes nothing.
        kept_from = to_date(record.last_day - config.storage.keep_unofficial_days)
        prune_unofficial(connection, station.id, kept_from)
        prune_runs(connection, station.id, to_date(record.last_day))
        pack_readings(connection, station.id, record.last_day)
    _report(connection, station, issue_date, is_news)
    return day


def replay_days(
    connection: Connection,
    config: Config,
    station: Station,
    record: Record,
    days: Sequence[int],
    now: datetime,
    advance: Callable[[], None] = lambda: None,
) -> int:
    """Forecast past days from the readings up to each. Returns how many days were written."""
    written = 0
    for runs, stretch in runs_by_period(connection, station, days):
        own = replace(record, runs=runs)
        for day in forecast_days(connection, config, station, own, stretch):
            with transaction(connection):
                written += _save(connection, config, station, own, day, "replay", now)
            advance()
    return written


def _save(
    connection: Connection,
    config: Config,
    station: Station,
    record: Record,
    day: Day,
    origin: Origin,
    now: datetime,
) -> bool:
    """Whether the forecast is news. Call in a transaction."""
    issued = day.rows[0][ISSUE_DATE]
    is_news = save_day(connection, day.rows, origin, day.bundle_version, stamp(now))
    if is_news:
        save_effect(connection, station.id, issued, day.weather)
    keep_ranks(connection, station.id, issued, day.ranks)
    save_power_and_chances(connection, station, issued)
    issue_periods(connection, config, station, record, issued, origin)
    issue_outlook(connection, config, station, record, date.fromisoformat(issued), origin, now)
    return is_news


def withdraw(connection: Connection, station: Station, days: list[str], now: datetime) -> None:
    with transaction(connection):
        withdraw_days(connection, station.id, days, stamp(now))
        for day in days:
            save_power_and_chances(connection, station, day)
            save_periods(connection, station.id, day, [])


def _report(connection: Connection, station: Station, issue_date: date, is_news: bool) -> None:
    rows = official_rows(connection, station.id, issue_date.isoformat())
    models = ", ".join(dict.fromkeys(row["model"] for row in rows))
    last = issue_date + timedelta(len(rows))
    verb = "issued" if is_news else "unchanged"
    log.info("%s: forecast of %s %s, to %s, by %s", station.id, issue_date, verb, last, models)
    if reason := next((row["fallback_reason"] for row in rows if row["fallback_reason"]), None):
        log.warning("%s: on fallback: %s", station.id, reason)
