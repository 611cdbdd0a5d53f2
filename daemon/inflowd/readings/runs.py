"""Taking in outside forecasts, from a source or by import."""

from dataclasses import replace
from datetime import date, datetime, timedelta
from pathlib import Path

import pandas as pd

from inflowd.config import Station
from inflowd.errors import InputError
from inflowd.formats.runs import RunTable
from inflowd.readings.importing import printable
from inflowd.readings.source_names import settings_digest
from inflowd.sources.base import AheadKey
from inflowd.store.corrections import IMPORT_AHEAD, Author, Correction, log_correction
from inflowd.store.database import Connection, transaction
from inflowd.store.fetches import Fetch, save_fetch
from inflowd.store.forecasts import newest_day
from inflowd.store.runs import KEPT_DAYS, Run, are_imported, fetched_dates, runs_in, save_runs

DAY = pd.Timedelta(days=1)
# A run that comes later than this is no longer news, and only joins the archive.
LATEST_ARRIVAL = 2 * DAY


def store_runs(connection: Connection, station: Station, attempt: Fetch, table: RunTable) -> int:
    """A past day's run stands as it was received, unless the source's settings have changed."""
    today, name = attempt.issue_date, attempt.source
    digest = settings_digest(station.named_sources[name])
    with transaction(connection):
        stored = fetched_dates(connection, station.id, name)
        fixed = [row for row in stored if row[1] != today and attempt.settings == digest]
        live = newest_day(connection, station.id, "live", before=today)
        runs = [
            run
            for series in table.series
            for run in _placed(
                table.frame[["issue_date", "lead_days", "member", series]].dropna(),
                [row for row in fixed if row[0] == series],
                pd.Timestamp(today),
                pd.Timestamp(live["issue_date"] if live else "1700"),
            )
        ]
        saved = save_runs(connection, station.id, name, runs, attempt.attempted_at)
        days = [row[1] for row in stored] + [run.issue_date for run in runs]
        outcome = replace(attempt, succeeded_at=attempt.attempted_at, error=None)
        save_fetch(connection, replace(outcome, settings=digest, last_date=max(days, default=None)))
    return saved


def _placed(
    frame: pd.DataFrame,
    fixed: list[tuple[str, str, str]],
    today: pd.Timestamp,
    served: pd.Timestamp,
) -> list[Run]:
    """One series' new runs. The newest is this cycle's, if no earlier cycle could have had it.

    That is so of one dated the day after `today`, on which the cycle runs, and of one whose own
    day has been `served` without it. Runs from still later show an archive being played back.
    """
    stated = frame["issue_date"]
    last = today + DAY if stated.max() <= today + DAY else today
    frame = frame[stated.between(today - KEPT_DAYS * DAY, last)]
    stated, newest = frame["issue_date"], frame["issue_date"].max()
    known = pd.to_datetime([row[2] for row in fixed])
    own_day = ~stated.isin(known.append(pd.to_datetime([row[1] for row in fixed])))
    if (
        frame.empty
        or newest in known
        or not (newest > today or today - LATEST_ARRIVAL <= newest <= served)
    ):
        return list(runs_in(frame[own_day & (stated <= today)]))
    moved = frame.assign(issue_date=today, lead_days=frame["lead_days"] + (stated - today).dt.days)
    moved = moved[moved["lead_days"] >= 0]
    latest = moved[stated[moved.index] == newest]
    # A run of this morning may begin tomorrow, and then yesterday's still speaks for today.
    before = moved[
        (stated[moved.index] == today) & (moved["lead_days"] < latest["lead_days"].min())
    ]
    return [
        *runs_in(frame[own_day & (stated < min(newest, today))]),
        *(
            replace(run, stated_date=f"{newest:%Y-%m-%d}")
            for run in runs_in(pd.concat([before, latest]))
        ),
    ]


def fed_source(connection: Connection, station: Station, table: RunTable) -> str | None:
    """The one `ahead` source whose own archive these runs can be taken for."""
    fitting = []
    for name, settings in station.named_sources.items():
        if isinstance(settings, AheadKey) and settings.ahead:
            given = {row[0] for row in fetched_dates(connection, station.id, name)}
            fitting += [name] if not given or given >= set(table.series) else []
    return fitting[0] if len(fitting) == 1 else None


def check_issued(table: RunTable, file: Path, station: Station, now: datetime) -> None:
    last: date = table.frame["issue_date"].max().date()
    # A run's date is often UTC's, which may be a day ahead of the station's.
    if last > now.astimezone(station.zone).date() + timedelta(1):
        raise InputError(
            f"{file} has a run issued on {last}, which is in the future, so nothing was imported. "
            "Check that issue_date is the day on which it was made."
        )


def import_runs(
    connection: Connection,
    station: Station,
    source: str,
    table: RunTable,
    file: Path,
    author: Author,
) -> int | None:
    """The change's number, or None if the same runs have been imported and are still in use."""
    runs = list(runs_in(table.frame))
    with transaction(connection):
        if are_imported(connection, station.id, source, runs):
            return None
        days = sorted({run.issue_date for run in runs})
        summary = f"{len(days):,} run(s) of {printable(file)}"
        entry = Correction(station.id, IMPORT_AHEAD, days[0], days[-1], summary, source=source)
        number = log_correction(connection, entry, author)
        save_runs(connection, station.id, source, runs, author.made_at, number)
    return number
