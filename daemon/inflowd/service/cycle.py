"""The daily cycle: fetch, flag, fill, forecast, store, verify, alert."""

import logging
import sqlite3
import threading
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from datetime import date, datetime

from inflowd.clock import issue_date_at
from inflowd.config import Config, Station
from inflowd.errors import InflowdError, StorageError
from inflowd.issuing.days import issue_live, replay_days, withdraw
from inflowd.monitoring.verification import verify
from inflowd.monitoring.watching import report_no_forecast, watch_silence, watch_station
from inflowd.readings.fetching import fetching
from inflowd.service.due import Stages, days_from_the_future, days_to_catch_up, is_past, stages_due
from inflowd.service.rota import Rota, Work
from inflowd.sources.station import StationSettings
from inflowd.store.database import FILE_NAME, Connection, explained
from inflowd.store.readings import require_record
from inflowd.store.received import record_revision
from inflowd_models.record.record import Record

log = logging.getLogger(__name__)
# Held from reading a record to storing its forecast, so that an older one never lands last.
ISSUING = threading.RLock()


@dataclass
class Outcome:
    """`failure` says why the cycle was cut short. A source's fault alone is not a failure.

    `revision` is that of the record which the cycle read.
    `is_outage` says that the storage failed, so that no alert in it tells of the failure.
    `is_reported` says that an alert already tells why there is no forecast.
    """

    station: str
    issue_date: date
    source_faults: list[str] = field(default_factory=list)
    failure: str | None = None
    revision: int | None = None
    is_outage: bool = False
    is_reported: bool = False


def run_cycle(
    connection: Connection,
    config: Config,
    stations: Sequence[Station],
    now: datetime,
    today: date | None = None,
    fetches: bool = True,
) -> list[Outcome]:
    rota, outcomes = Rota(), []
    for station in stations:
        outcomes.append(Outcome(station.id, issue_date_at(now, station.zone, today)))
        rota.add(
            station.id,
            cycle_of(connection, config, station, outcomes[-1], now, today is None, fetches),
        )
    while rota.is_busy:
        rota.advance()
    return outcomes


def cycle_of(
    connection: Connection,
    config: Config,
    station: Station,
    outcome: Outcome,
    now: datetime,
    is_by_clock: bool,
    fetches: bool,
) -> Work:
    """One station's, as work for a rota. It fills in `outcome`."""
    try:
        with explained(config.state / FILE_NAME):
            if fetches:
                yield _takes_from(station)
                outcome.source_faults = yield from fetching(
                    connection, config, station, outcome.issue_date, now
                )
            with ISSUING:
                _run_station(connection, config, station, outcome, now, is_by_clock)
    except InflowdError as error:
        outcome.failure, outcome.is_outage = str(error), isinstance(error, StorageError)
        log.error("%s: %s", station.id, error)
    except Exception as error:
        # One station's fault, whatever it is, must not cost the others their forecast.
        outcome.failure = f"{type(error).__name__}: {error}"
        log.error("%s: the cycle failed: %s", station.id, outcome.failure)
        log.debug("where it happened", exc_info=True)
    if outcome.failure and not outcome.is_outage:
        _report_failure(connection, config, station, outcome, now)


def _takes_from(station: Station) -> set[str]:
    """The stations whose discharge it uses: those upstream, and a donor for its scale."""
    above = {own.station for own in station.sources if isinstance(own, StationSettings)}
    return above | {station.donor} if station.donor else above


def _report_failure(
    connection: Connection, config: Config, station: Station, outcome: Outcome, now: datetime
) -> None:
    """Unless `data_late` already says that there is nothing to forecast from."""
    try:
        if not (outcome.is_reported or is_past(connection, station, outcome.issue_date)):
            why = str(outcome.failure)
            report_no_forecast(connection, config, station, why, outcome.issue_date, now)
    except sqlite3.Error:
        outcome.is_outage = True


def outage_among(outcomes: Iterable[Outcome]) -> str | None:
    return next((outcome.failure for outcome in outcomes if outcome.is_outage), None)


def _run_station(
    connection: Connection,
    config: Config,
    station: Station,
    outcome: Outcome,
    now: datetime,
    is_by_clock: bool,
) -> None:
    issue_date = outcome.issue_date
    outcome.revision = record_revision(connection, station.id)
    # Only the clock can show that a day has not come: `--today` may name one that is long past.
    _withdraw_the_future(
        connection, station, max(issue_date, issue_date_at(now, station.zone)), now
    )
    due = stages_due(connection, station, issue_date, is_by_clock)
    if due.why_no_forecast:
        log.warning("%s: %s", station.id, due.why_no_forecast)
        if is_by_clock:
            report_no_forecast(connection, config, station, due.why_no_forecast, issue_date, now)
            outcome.is_reported = True
        verify(connection, config, station)
        return
    record = _read(connection, config, station, outcome, now, due)
    _catch_up(connection, config, station, record, issue_date, now)
    day = issue_live(connection, config, station, record, issue_date, now)
    verify(connection, config, station, record)
    if due.alerts:
        watch_station(connection, config, station, record, day, issue_date, now)


def _withdraw_the_future(
    connection: Connection, station: Station, issue_date: date, now: datetime
) -> None:
    if days := days_from_the_future(connection, station, issue_date):
        withdraw(connection, station, days, now)
        log.warning(
            "%s: withdrew %d day(s) of forecasts, to %s, made while the clock was ahead",
            *(station.id, len(days), days[-1]),
        )


def _read(
    connection: Connection,
    config: Config,
    station: Station,
    outcome: Outcome,
    now: datetime,
    due: Stages,
) -> Record:
    """The flagged record. A station with nothing to forecast from fails, and raises an alert."""
    try:
        return require_record(connection, station, outcome.issue_date)
    except InflowdError:
        if due.alerts:
            # Any forecast that the day has was made from readings that have been taken back.
            withdraw(connection, station, [outcome.issue_date.isoformat()], now)
            watch_silence(connection, config, station, outcome.issue_date, now)
            outcome.is_reported = True
        raise


def _catch_up(
    connection: Connection,
    config: Config,
    station: Station,
    record: Record,
    issue_date: date,
    now: datetime,
) -> None:
    missed = days_to_catch_up(connection, config, station, record, issue_date)
    if caught_up := replay_days(connection, config, station, record, missed, now):
        log.info("%s: caught up %d missed day(s), marked as replay", station.id, caught_up)
