"""Bringing a station's readings up to date from its sources."""

import logging
import zlib
from collections.abc import Collection
from dataclasses import replace
from datetime import date, datetime, timedelta

import pandas as pd

from inflowd import sources
from inflowd.clock import issue_date_at, stamp
from inflowd.config import Config, Station
from inflowd.errors import SourceError
from inflowd.formats import Table
from inflowd.formats.runs import RunTable
from inflowd.readings.changed_sources import review_former_sources
from inflowd.readings.questions import Asking, answered, asking
from inflowd.readings.replies import looks_foreign, remembered, store_reply
from inflowd.readings.runs import store_runs
from inflowd.readings.source_names import follow_moved_sources, settings_digest
from inflowd.sources.base import WebSettings
from inflowd.sources.cache import FOLDER
from inflowd.store.database import Connection, read_database, transaction
from inflowd.store.fetches import Fetch, last_fetch, save_fetch
from inflowd.store.readings import discharge_in_use, last_dates
from inflowd_models.record.variables import excess_of

log = logging.getLogger(__name__)
# Each source's notes from its last fetch, so that a retry does not repeat them.
_said: dict[tuple[str, str], tuple[str, ...]] = {}
# The days between looks back. Stations differ, so that a fleet keeps within a service's quota.
LOOK_BACK_EVERY = range(21, 31)


def request_for(
    config: Config, station: Station, since: date | None, through: date, now: datetime
) -> sources.Request:
    def discharge_of(name: str) -> "pd.Series[float]":
        with read_database(config.state) as connection:
            above = next(own for own in config.stations if own.id == name)
            return discharge_in_use(connection, above)

    # One cache for all, so that stations on the same service share a download.
    cache = config.state / FOLDER
    return sources.Request(
        since, through, station.timezone, config.path.parent, cache, now, discharge_of
    )


def fetch_station(
    connection: Connection, config: Config, station: Station, through: date, now: datetime
) -> list[str]:
    """Fetch and store every source. Returns the faults; one source's does not stop the next."""
    return answered(fetching(connection, config, station, through, now))


def fetching(
    connection: Connection,
    config: Config,
    station: Station,
    through: date,
    now: datetime,
    only: Collection[str] | None = None,
) -> Asking[list[str]]:
    faults = []
    follow_moved_sources(connection, station)
    for name, settings in station.named_sources.items():
        if only is not None and name not in only:
            continue
        before = last_fetch(connection, station.id, name)
        since, last = _since(config, before, settings, through), through
        if since is None and before.last_date and not settings.gives_runs:
            # What may take the place of a history must reach as far, even in a run for a past day.
            reached = min(date.fromisoformat(before.last_date), issue_date_at(now, station.zone))
            last = max(through, reached)
        attempt = replace(before, issue_date=last.isoformat(), attempted_at=stamp(now))
        request = request_for(config, station, since, last, now)
        try:
            table = yield from _within_limit(connection, station, name, request)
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
                log.info("%s: source %s: %d new run(s)", station.id, name, saved)
            continue
        if since is None:
            attempt = replace(attempt, looked_back_on=attempt.issue_date)
        if isinstance(settings, WebSettings):
            frame = yield from _whole_if_foreign(
                connection, attempt, settings, request, table.frame
            )
            outcome = store_reply(connection, config, station, attempt, frame)
            yield from _look_back(connection, config, station, outcome, settings, request)
        else:
            store_reply(connection, config, station, attempt, table.frame)
    review_former_sources(connection, config, station, stamp(now))
    return faults


def _within_limit(
    connection: Connection, station: Station, name: str, request: sources.Request
) -> Asking[Table | RunTable]:
    table = yield from asking(station.named_sources[name], request)
    if isinstance(table, RunTable):
        return table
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


def _whole_if_foreign(
    connection: Connection,
    fetch: Fetch,
    settings: WebSettings,
    request: sources.Request,
    frame: pd.DataFrame,
) -> Asking[pd.DataFrame]:
    """Only its whole history can show whether a service has revised a season or changed river."""
    if request.since is None or not looks_foreign(connection, fetch, frame):
        return frame
    try:
        return remembered((yield from asking(settings, replace(request, since=None))).frame)
    except SourceError as error:
        log.warning(
            "%s: source %s: it has much revised its readings, and asking for the rest failed: %s",
            *(fetch.station, fetch.source, error),
        )
        return frame


def _look_back(
    connection: Connection,
    config: Config,
    station: Station,
    fetch: Fetch,
    settings: WebSettings,
    usual: sources.Request,
) -> Asking[None]:
    """A request apart from the day's own, so that a service that refuses it costs no forecast."""
    place = zlib.crc32(fetch.station.encode()) % len(LOOK_BACK_EVERY)
    pause = timedelta(LOOK_BACK_EVERY[place])
    # A date from a clock that ran ahead would otherwise put it off for ever.
    waited = abs(usual.through - date.fromisoformat(fetch.looked_back_on or "1900-01-01"))
    since = usual.through - timedelta(config.schedule.look_back_days)
    since = max(since, settings.history_from or since)
    if usual.since is None or since >= usual.since or waited < pause:
        return
    done = usual.through
    try:
        frame = remembered((yield from asking(settings, replace(usual, since=since))).frame)
    except SourceError as error:
        log.warning(
            "%s: source %s: the look back to %s failed, and is tried again tomorrow. If the "
            "service refuses so long a period, lower schedule.look_back_days. %s",
            *(station.id, fetch.source, since, error),
        )
        frame, done = pd.DataFrame(), usual.through - pause + timedelta(1)
    fetch = replace(fetch, looked_back_on=done.isoformat())
    if frame.empty:
        with transaction(connection):
            save_fetch(connection, fetch)
    else:
        frame = yield from _whole_if_foreign(connection, fetch, settings, usual, frame)
        store_reply(connection, config, station, fetch, frame)
