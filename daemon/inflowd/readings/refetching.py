"""Fetching a period again at an operator's word."""

from datetime import date, datetime

import pandas as pd

from inflowd.clock import issue_date_at
from inflowd.config import Config, Station
from inflowd.config.names import suggestion
from inflowd.errors import InputError, SourceError
from inflowd.readings.correcting import Period, settle
from inflowd.readings.fetching import fetch_station, request_for
from inflowd.readings.questions import ask
from inflowd.readings.replies import is_folder, remembered
from inflowd.readings.source_names import has_new_settings, settings_digest
from inflowd.store.corrections import REFETCH, Author, Correction, keep_replaced, log_correction
from inflowd.store.database import Connection, transaction
from inflowd.store.fetches import last_fetch
from inflowd.store.received import Changes, news_in, write_readings


def sources_to_refetch(
    connection: Connection, config: Config, station: Station, wanted: str | None, now: datetime
) -> list[str]:
    """Their names. Any with new settings first get an ordinary fetch, which checks the river."""
    known = station.named_sources
    if not known:
        raise InputError(f"{station.id} has no sources to fetch from. Add one to the config.")
    if wanted is not None and wanted not in known:
        raise InputError(f'{station.id} has no source "{wanted}"; {suggestion(wanted, known)}')
    if has_new_settings(connection, station):
        fetch_station(connection, config, station, issue_date_at(now, station.zone), now)
    if wanted is not None and known[wanted].gives_runs:
        raise InputError(
            f"{wanted} gives outside forecasts, which stand as received. To replace some, "
            f"use `inflowd import --ahead FILE --source NAME`."
        )
    return [name for name, own in known.items() if wanted in (None, name) and not own.gives_runs]


def refetch(
    connection: Connection,
    config: Config,
    station: Station,
    source: str,
    period: Period,
    author: Author,
) -> tuple[int | None, Changes]:
    """The change's number, if anything changed."""
    now, settings = datetime.fromisoformat(author.made_at), station.named_sources[source]
    last: date = min(period.last, issue_date_at(now, station.zone))
    frame = ask(settings, request_for(config, station, period.first, last, now)).frame
    frame = remembered(frame).loc[pd.Timestamp(period.first) :]
    with transaction(connection):
        if last_fetch(connection, station.id, source).settings != settings_digest(settings):
            raise SourceError("it has yet to give its history. `inflowd check` tries it.")
        rows, changes = news_in(
            connection, station.id, source, frame, author.made_at, not is_folder(settings)
        )
        if not rows:
            return None, changes
        summary = f"source {source}: {changes}"
        entry = Correction(station.id, REFETCH, str(period.first), str(last), summary, None, source)
        number = log_correction(connection, entry, author)
        keep_replaced(connection, number, rows)
        write_readings(connection, rows, author.made_at)
        settle(connection, config, station)
    return number, changes
