"""Storing the readings that a source has given."""

import logging
from dataclasses import replace

import numpy as np
import pandas as pd

from inflowd.config import Config, Station
from inflowd.readings.changed_sources import review_history
from inflowd.readings.comparison import FEW_DAYS, compare
from inflowd.readings.correcting import settle
from inflowd.readings.source_names import settings_digest
from inflowd.sources import SourceSettings
from inflowd.sources.file import FileSettings
from inflowd.sources.station import StationSettings
from inflowd.store.corrections import refused_of
from inflowd.store.database import Connection, transaction
from inflowd.store.fetches import Fetch, save_fetch
from inflowd.store.received import Changes, Reading, given_by, news_in, variables_of, write_readings
from inflowd_models.maths.arrays import YEAR

log = logging.getLogger(__name__)


def is_folder(settings: SourceSettings) -> bool:
    """A drop folder withdraws nothing: a gap in it may only mean that a file was tidied away."""
    return isinstance(settings, FileSettings) and bool(set("*?[") & set(settings.path))


def remembered(frame: pd.DataFrame) -> pd.DataFrame:
    """From its first value on. A feed may list the days that it has forgotten as empty."""
    return frame[frame.notna().any(axis=1).cummax()]


def looks_foreign(connection: Connection, fetch: Fetch, frame: pd.DataFrame) -> bool:
    """Whether part of a history is unlike what the source said of the same days before."""
    if _news(connection, fetch, frame, False)[1].revised < FEW_DAYS:
        return False
    before = given_by(connection, fetch.station, fetch.source)
    found = [compare(frame[name], before[name]) for name in before if name in frame]
    return any(own.is_foreign and own.shared >= FEW_DAYS for own in found)


def _news(
    connection: Connection, fetch: Fetch, frame: pd.DataFrame, withdraws: bool
) -> tuple[list[Reading], Changes]:
    source = fetch.station, fetch.source
    refused = refused_of(connection, *source)
    return news_in(connection, *source, frame, fetch.attempted_at, withdraws, refused)


def _with_gaps(
    connection: Connection, settings: SourceSettings, fetch: Fetch, frame: pd.DataFrame
) -> pd.DataFrame:
    """What a source has left out, as empty cells, where leaving it out takes it back."""
    if isinstance(settings, StationSettings):
        # It gives all that it has, so a day that is gone was an import that has been undone.
        for name, values in given_by(connection, fetch.station, fetch.source).items():
            days = frame.index.union(values.loc[: fetch.issue_date].index)
            frame = frame.reindex(index=days, columns=frame.columns.union([name]))
    elif isinstance(settings, FileSettings) and not is_folder(settings) and not frame.empty:
        # One file is its source's whole word on the days that it lists.
        given = variables_of(connection, fetch.station, fetch.source)
        frame = frame.assign(**dict.fromkeys(set(given) - set(frame), np.nan))
    return frame


def store_reply(
    connection: Connection, config: Config, station: Station, attempt: Fetch, reply: pd.DataFrame
) -> Fetch:
    name, now = attempt.source, attempt.attempted_at
    settings = station.named_sources[name]
    digest, valued = settings_digest(settings), reply.dropna(how="all").index
    is_new = attempt.settings != digest
    reply = remembered(reply) if is_new else reply
    last_date = f"{valued[-1]:%Y-%m-%d}" if len(valued) else ""
    with transaction(connection):
        frame = _with_gaps(connection, settings, attempt, reply)
        rows, changes = _news(connection, attempt, frame, not is_folder(settings))
        # A file or an address may become another river's with no change to the config. Another
        # station's record has its own log of changes.
        is_replaced = changes.revised >= YEAR and not isinstance(settings, StationSettings)
        is_suspect = len(valued) and (is_new or is_replaced)
        if is_suspect and review_history(connection, attempt, reply, is_new):
            rows, changes = _news(connection, attempt, reply, False)
            write_readings(connection, rows, now)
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
