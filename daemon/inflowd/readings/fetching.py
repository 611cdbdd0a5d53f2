"""Bringing a station's readings up to date from its sources."""

import logging
import zlib
from collections.abc import Callable
from dataclasses import replace
from datetime import date, datetime, timedelta
from typing import TypeVar

import numpy as np
import pandas as pd

from inflowd import sources
from inflowd.clock import stamp
from inflowd.config import Config, Station
from inflowd.errors import SourceError
from inflowd.formats import Table
from inflowd.formats.runs import RunTable
from inflowd.readings.changed_sources import (
    follow_moved_sources,
    review_former_sources,
    settings_digest,
    withdraw_if_foreign,
)
from inflowd.readings.correcting import settle
from inflowd.readings.runs import store_runs
from inflowd.sources.base import WebSettings
from inflowd.sources.file import FileSettings
from inflowd.store.database import Connection, read_database, transaction
from inflowd.store.fetches import Fetch, last_fetch, save_fetch
from inflowd.store.readings import discharge_in_use, last_dates
from inflowd.store.received import news_in, save_readings, variables_of, write_readings
from inflowd_models.maths.arrays import YEAR
from inflowd_models.record.variables import excess_of

log = logging.getLogger(__name__)
# Each source's notes from its last fetch, so that a retry does not repeat them.
_said: dict[tuple[str, str], tuple[str, ...]] = {}
# The days between looks back. Stations differ, so that a fleet keeps within a service's quota.
LOOK_BACK_EVERY = range(21, 31)
Reply = TypeVar("Reply", Table, RunTable)


def request_for(
    config: Config, station: Station, since: date | None, through: date, now: datetime
) -> sources.Request:
    def discharge_of(name: str) -> "pd.Series[float]":
        with read_database(config.state) as connection:
            above = next(own for own in config.stations if own.id == name)
            return discharge_in_use(connection, above)

    # One cache for all, so that stations on the same service share a download.
    cache = config.state / "cache"
    return sources.Request(
        since, through, station.timezone, config.path.parent, cache, now, discharge_of
    )


def ask(settings: sources.SourceSettings, request: sources.Request) -> Table:
    table = _guarded(lambda: sources.fetch(settings, request))
    return replace(table, frame=table.frame.loc[: pd.Timestamp(request.through)])


def _guarded(fetch: Callable[[], Reply]) -> Reply:
    """Any fault is a `SourceError`."""
    try:
        return fetch()
    except SourceError:
        raise
    except Exception as error:
        kind = type(error).__name__
    # Raised out here so that it has no link to an exception whose text holds a secret.
    raise SourceError(f"an unexpected {kind} while reading it; please report it")


def fetch_station(
    connection: Connection, config: Config, station: Station, through: date, now: datetime
) -> list[str]:
    """Fetch and store every source. Returns the faults; one source's does not stop the next."""
    faults = []
    follow_moved_sources(connection, station)
    for name, settings in station.named_sources.items():
        before = last_fetch(connection, station.id, name)
        attempt = replace(before, issue_date=through.isoformat(), attempted_at=stamp(now))
        since = _since(config, before, settings, through)
        request = request_for(config, station, since, through, now)
        try:
            table = _within_limit(connection, station, name, request)
        except SourceError as error:
            faults.append(f"{station.id}: source {name}: {error}")
            with transaction(connection):
                save_fetch(
                    connection, replace(attempt, error=str(error), failures=before.failures + 1)
                )
            log.warning("%s", faults[-1])
            continue
        for sentence in table.notes:
            if sentence not in _said.get((station.id, name), ()):
                log.info("%s: source %s: %s", station.id, name, sentence)
        _said[station.id, name] = table.notes
        if isinstance(table, RunTable):
            if saved := store_runs(connection, station, attempt, table):
                log.info("%s: source %s: %d new run(s) of a series", station.id, name, saved)
            continue
        if since is None:
            attempt = replace(attempt, looked_back_on=attempt.issue_date)
        outcome = _store(connection, config, station, attempt, table.frame)
        if isinstance(settings, WebSettings):
            _look_back(connection, config, outcome, settings, request)
    review_former_sources(connection, config, station, stamp(now))
    return faults


def _within_limit(
    connection: Connection, station: Station, name: str, request: sources.Request
) -> Table | RunTable:
    settings = station.named_sources[name]
    if settings.gives_runs:
        return _guarded(lambda: sources.fetch_runs(settings, request))
    table = ask(settings, request)
    # What it has given before it may go on giving, so that the source too many is the one to fail.
    series, given = (
        {*table.frame.dropna(axis=1, how="all").columns},
        {*last_dates(connection, station)},
    )
    if series - given and (excess := excess_of(series | given)):
        raise SourceError(f"with it the station would have {excess}")
    return table


def _since(
    config: Config, before: Fetch, settings: sources.SourceSettings, through: date
) -> date | None:
    """None asks for the whole history: on the first fetch, and when the settings have changed."""
    if before.last_date is None or before.settings != settings_digest(settings):
        return None
    last = min(date.fromisoformat(before.last_date), through)
    return last - timedelta(config.schedule.overlap_days)


def is_folder(settings: sources.SourceSettings) -> bool:
    """A drop folder withdraws nothing: a gap in it may only mean that a file was tidied away."""
    return isinstance(settings, FileSettings) and bool(set("*?[") & set(settings.path))


def remembered(frame: pd.DataFrame) -> pd.DataFrame:
    """From its first value on. A feed may list the days that it has forgotten as empty."""
    return frame[frame.notna().any(axis=1).cummax()]


def _store(
    connection: Connection, config: Config, station: Station, attempt: Fetch, frame: pd.DataFrame
) -> Fetch:
    name, now = attempt.source, attempt.attempted_at
    settings = station.named_sources[name]
    digest, is_file = settings_digest(settings), isinstance(settings, FileSettings)
    is_new = attempt.settings != digest
    valued = frame.dropna(how="all").index
    frame = reply = remembered(frame) if is_new else frame
    if is_file and not is_folder(settings) and not frame.empty:
        # One file is its source's whole word on the days that it lists, so a column that is gone
        # is withdrawn like one that is empty.
        gone = [own for own in variables_of(connection, station.id, name) if own not in frame]
        frame = frame.assign(**dict.fromkeys(gone, np.nan))
    last_date = f"{valued[-1]:%Y-%m-%d}" if len(valued) else ""
    with transaction(connection):
        rows, changes = news_in(connection, station.id, name, frame, now, not is_folder(settings))
        # A file may be replaced by another river's with no change to the config.
        is_suspect = len(valued) and (is_new or (is_file and changes.revised >= YEAR))
        if is_suspect and withdraw_if_foreign(connection, attempt, reply, is_new, now):
            changes = save_readings(connection, station.id, name, frame, now, False)
            settle(connection, config, station)
        else:
            write_readings(connection, rows, now)
            last_date = max(attempt.last_date or "", last_date)
        outcome = replace(
            attempt,
            # New settings that have given nothing yet have still to be compared with the old.
            settings=digest if len(valued) else attempt.settings,
            succeeded_at=now,
            last_date=last_date or None,
            error=None,
        )
        save_fetch(connection, outcome)
    if changes.any:
        log.info("%s: source %s: %s", station.id, name, changes)
    elif not len(valued):
        log.warning("%s: source %s has no readings up to %s", station.id, name, attempt.issue_date)
    return outcome


def _look_back(
    connection: Connection,
    config: Config,
    fetch: Fetch,
    settings: WebSettings,
    usual: sources.Request,
) -> None:
    """A request apart from the day's own, so that a service that refuses it costs no forecast."""
    place = zlib.crc32(fetch.station.encode()) % len(LOOK_BACK_EVERY)
    pause = timedelta(LOOK_BACK_EVERY[place])
    # A date from a clock that ran ahead would otherwise put it off for ever.
    waited = abs(usual.through - date.fromisoformat(fetch.looked_back_on or "1900-01-01"))
    since = usual.through - timedelta(config.schedule.look_back_days)
    since = max(since, settings.history_from or since)
    if usual.since is None or since >= usual.since or waited < pause:
        return
    where = f"{fetch.station}: source {fetch.source}"
    try:
        frame = remembered(ask(settings, replace(usual, since=since)).frame)
    except SourceError as error:
        log.warning(
            "%s: the look back to %s failed, and is tried again tomorrow. If the service refuses "
            "so long a period, lower schedule.look_back_days. %s",
            *(where, since, error),
        )
        frame, done = pd.DataFrame(), usual.through - pause + timedelta(1)
    else:
        done = usual.through
    with transaction(connection):
        changes = save_readings(connection, fetch.station, fetch.source, frame, fetch.attempted_at)
        save_fetch(connection, replace(fetch, looked_back_on=done.isoformat()))
    if changes.any:
        log.info("%s: looked back to %s: %s", where, since, changes)
