"""Bringing a station's readings up to date from its sources."""

import hashlib
import logging
from dataclasses import replace
from datetime import date, datetime, timedelta

import numpy as np
import pandas as pd

from inflowd import sources
from inflowd.clock import stamp
from inflowd.config import Config, Station
from inflowd.errors import SourceError
from inflowd.sources.file import FileSettings
from inflowd.store.database import Connection, transaction
from inflowd.store.fetches import Fetch, last_fetch, save_fetch
from inflowd.store.readings import save_readings, variables_of

log = logging.getLogger(__name__)
# Each source's notes from its last fetch, so that a retry does not repeat them.
_said: dict[tuple[str, str], tuple[str, ...]] = {}


def settings_digest(settings: sources.SourceSettings) -> str:
    # Only the keys that the user wrote count, so that a new default is not taken for a change.
    return hashlib.sha256(settings.model_dump_json(exclude_unset=True).encode()).hexdigest()[:12]


def request_for(
    config: Config, station: Station, since: date | None, through: date, now: datetime
) -> sources.Request:
    # One cache for all, so that stations on the same service share a download.
    cache = config.state / "cache"
    return sources.Request(since, through, station.timezone, config.path.parent, cache, now)


def fetch_station(
    connection: Connection, config: Config, station: Station, through: date, now: datetime
) -> list[str]:
    """Fetch and store every source. Returns the faults; one source's does not stop the next."""
    faults = []
    for name, settings in station.named_sources.items():
        before = last_fetch(connection, station.id, name)
        attempt = replace(before, issue_date=through.isoformat(), attempted_at=stamp(now))
        request = request_for(
            config, station, _since(config, before, settings, through), through, now
        )
        try:
            table = sources.fetch(settings, request)
        except Exception as error:
            message = str(error)
            if not isinstance(error, SourceError):
                message = f"an unexpected {type(error).__name__} while reading it; please report it"
            faults.append(f"{station.id}: source {name}: {message}")
            with transaction(connection):
                save_fetch(
                    connection, replace(attempt, error=message, failures=before.failures + 1)
                )
            log.warning("%s", faults[-1])
            continue
        for sentence in table.notes:
            if sentence not in _said.get((station.id, name), ()):
                log.info("%s: source %s: %s", station.id, name, sentence)
        _said[station.id, name] = table.notes
        _store(connection, attempt, settings, table.frame.loc[: pd.Timestamp(through)])
    return faults


def _since(
    config: Config, before: Fetch, settings: sources.SourceSettings, through: date
) -> date | None:
    """None asks for the whole history: on the first fetch, and when the settings have changed."""
    if before.last_date is None or before.settings != settings_digest(settings):
        return None
    last = min(date.fromisoformat(before.last_date), through)
    return last - timedelta(config.schedule.overlap_days)


def _store(
    connection: Connection, attempt: Fetch, settings: sources.SourceSettings, frame: pd.DataFrame
) -> None:
    station, name = attempt.station, attempt.source
    is_folder = isinstance(settings, FileSettings) and bool(set("*?[") & set(settings.path))
    if isinstance(settings, FileSettings) and not is_folder and not frame.empty:
        # One file is its source's whole word on the days that it lists, so a column that is gone
        # is withdrawn like one that is empty.
        gone = [own for own in variables_of(connection, station, name) if own not in frame]
        frame = frame.assign(**dict.fromkeys(gone, np.nan))
    valued = frame.dropna(how="all").index
    last_date = max(attempt.last_date or "", f"{valued[-1]:%Y-%m-%d}" if len(valued) else "")
    outcome = replace(
        attempt,
        settings=settings_digest(settings),
        succeeded_at=attempt.attempted_at,
        last_date=last_date or None,
        error=None,
    )
    with transaction(connection):
        # A drop folder withdraws nothing: a gap in it may only mean that a file was tidied away.
        changes = save_readings(
            connection, station, name, frame, attempt.attempted_at, withdraws=not is_folder
        )
        save_fetch(connection, outcome)
    if changes.any:
        counts = changes.new, changes.revised, changes.withdrawn
        log.info("%s: source %s: %d new, %d revised, %d withdrawn", station, name, *counts)
    elif not len(valued):
        log.warning("%s: source %s has no readings up to %s", station, name, attempt.issue_date)
