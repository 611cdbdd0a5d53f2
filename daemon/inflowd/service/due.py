"""What is due, asked of the database, so that restarts and clock changes lose nothing."""

import sqlite3
from dataclasses import dataclass
from datetime import date, datetime, timedelta

import numpy as np

from inflowd.clock import issue_date_at
from inflowd.config import Config, Station
from inflowd.store.database import Connection
from inflowd.store.fetches import last_fetch
from inflowd.store.forecasts import days_between, newest_day, stored_day
from inflowd.store.marks import count_unflagged_days
from inflowd.store.models import active_version
from inflowd_models.maths.arrays import day_number, to_date
from inflowd_models.record.inputs import anchors_of
from inflowd_models.record.record import Record


def is_due(
    connection: Connection,
    config: Config,
    station: Station,
    now: datetime,
    tried_at: datetime | None,
    today: date | None = None,
) -> bool:
    """`tried_at` is when this process last ran the station's cycle."""
    issue_date = issue_date_at(now, station.zone, today)
    stored = stored_day(connection, station.id, issue_date.isoformat())
    may_retry = has_waited(config, now, tried_at)
    if stored is None or stored["origin"] != "live":
        is_early = today is None and now.astimezone(station.zone).time() < config.schedule.daily_at
        eve = (issue_date - timedelta(1)).isoformat()
        is_ahead = is_past(connection, station, issue_date)
        if is_early and not is_ahead and stored_day(connection, station.id, eve):
            return False
        return may_retry or (
            tried_at is not None and issue_date_at(tried_at, station.zone, today) != issue_date
        )
    if is_past(connection, station, issue_date):
        # The clock has gone back, and the cycle will find out whether it was wrong then or is now.
        return may_retry
    active = active_version(connection, station.id)
    if active and active["version"] != stored["bundle_version"]:
        is_new = tried_at is None or datetime.fromisoformat(
            active["activated_at"]
        ) >= tried_at.replace(microsecond=0)
        if is_new:
            return True
    fetches = [last_fetch(connection, station.id, name) for name in station.named_sources]
    is_complete = stored["data_through"] == stored["issue_date"] and all(
        not fetch.error and (fetch.last_date or "") >= stored["issue_date"] for fetch in fetches
    )
    return tried_at is None or (may_retry and not is_complete)


def day_to_reissue(
    connection: Connection, config: Config, station: Station, now: datetime
) -> date | None:
    """The date to take for today after a correction, if it is not the clock's.

    Until `daily_at`, the forecast in use is still that of the day before.
    """
    issue_date = issue_date_at(now, station.zone)
    newest = newest_day(connection, station.id, "live")
    is_of_eve = newest and newest["issue_date"] == (issue_date - timedelta(1)).isoformat()
    is_early = now.astimezone(station.zone).time() < config.schedule.daily_at
    return issue_date if is_of_eve and is_early else None


def has_waited(config: Config, now: datetime, tried_at: datetime | None) -> bool:
    # The distance, since a clock that was set back would otherwise put off every retry.
    pause = timedelta(minutes=config.schedule.retry_minutes)
    return tried_at is None or abs(now - tried_at) >= pause


@dataclass(frozen=True)
class Stages:
    """What a cycle does besides fetching and verifying, which it always does."""

    alerts: bool
    why_no_forecast: str | None = None


def stages_due(
    connection: Connection, station: Station, issue_date: date, is_by_clock: bool
) -> Stages:
    """A past date raises no alerts, and is forecast only when it was asked for by name.

    When the clock gives one, the clock has gone back, and is not to be trusted. What was issued
    live for a past date is a record, and stands unless it is still owed its late readings.
    """
    if not is_past(connection, station, issue_date):
        return Stages(alerts=True)
    stored = stored_day(connection, station.id, issue_date.isoformat())
    if not is_by_clock and not (stored and _is_settled(connection, station, stored)):
        return Stages(alerts=False)
    why = f"nothing is issued for {issue_date}, and what is stored stands, as later forecasts exist"
    return Stages(False, f"{why}. Check the clock." if is_by_clock else f"{why}.")


def _is_settled(connection: Connection, station: Station, stored: sqlite3.Row) -> bool:
    """A live day is, unless readings that it lacked have come and no later day has used them."""
    newest, day = newest_day(connection, station.id, "live"), stored["issue_date"]
    if stored["origin"] != "live":
        return False
    if newest and newest["data_through"] > day:
        return True
    since, through = stored["data_through"], date.fromisoformat(day)
    return not count_unflagged_days(connection, station.id, since, through, 1)


def days_from_the_future(connection: Connection, station: Station, issue_date: date) -> list[str]:
    """The days after `issue_date`, if no reading shows that they really have come.

    A clock that ran ahead made them from old readings. If the readings reach that far too, it is
    the clock that is behind now, and the forecasts are right. Today's own reading proves nothing.
    """
    today = issue_date + timedelta(1)
    later = days_between(connection, station.id, today)
    if not later or later[-1]["issue_date"] == later[-1]["data_through"]:
        return []
    is_real = any(row["data_through"] > today.isoformat() for row in later)
    return [] if is_real else [row["issue_date"] for row in later]


def is_past(connection: Connection, station: Station, issue_date: date) -> bool:
    """Whether a live forecast has been issued for a later day."""
    newest = newest_day(connection, station.id, "live")
    return newest is not None and newest["issue_date"] > issue_date.isoformat()


def days_to_catch_up(
    connection: Connection, config: Config, station: Station, record: Record, issue_date: date
) -> list[int]:
    """Days missed since the last live one, and replayed days whose readings have since come."""
    earliest = issue_date - timedelta(config.schedule.catch_up_days)
    stored = {
        day_number(date.fromisoformat(row["issue_date"])): row
        for row in days_between(connection, station.id, earliest, issue_date - timedelta(1))
    }
    days = []
    if last := newest_day(connection, station.id, "live", before=issue_date.isoformat()):
        first = max(date.fromisoformat(last["issue_date"]), earliest)
        days = [
            day for day in range(day_number(first), day_number(issue_date)) if day not in stored
        ]
    replayed = np.array([day for day, row in stored.items() if row["origin"] == "replay"], int)
    for day, anchor in zip(replayed.tolist(), anchors_of(record, replayed), strict=True):
        if to_date(anchor).isoformat() > stored[day]["data_through"]:
            days.append(day)
    return sorted(days)
