"""The daily cycle: fetch, flag, fill, forecast, store, verify, alert."""

import logging
from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import date, datetime

from inflowd.clock import issue_date_at
from inflowd.config import Config, Station
from inflowd.errors import InflowdError
from inflowd.issuing.days import issue_live, replay_days, withdraw
from inflowd.monitoring.alerts import watch_silence, watch_station
from inflowd.monitoring.verification import verify
from inflowd.readings.fetching import fetch_station
from inflowd.service.due import Stages, days_from_the_future, days_to_catch_up, stages_due
from inflowd.store.database import FILE_NAME, Connection, explained
from inflowd.store.readings import require_record
from inflowd.store.received import record_revision
from inflowd_models.record.record import Record

log = logging.getLogger(__name__)


@dataclass
class Outcome:
    """`failure` says why the cycle was cut short. A source's fault alone is not a failure.

    `revision` is that of the record which the cycle read.
    """

    station: str
    issue_date: date
    source_faults: list[str] = field(default_factory=list)
    failure: str | None = None
    revision: int | None = None


def run_cycle(
    connection: Connection,
    config: Config,
    stations: Sequence[Station],
    now: datetime,
    today: date | None = None,
    fetches: bool = True,
) -> list[Outcome]:
    outcomes = []
    for station in stations:
        outcome = Outcome(station.id, issue_date_at(now, station.zone, today))
        try:
            with explained(config.state / FILE_NAME):
                if fetches:
                    outcome.source_faults = fetch_station(
                        connection, config, station, outcome.issue_date, now
                    )
                _run_station(connection, config, station, outcome, now, today is None)
        except InflowdError as error:
            outcome.failure = str(error)
            log.error("%s: %s", station.id, error)
        except Exception as error:
            # One station's fault, whatever it is, must not cost the others their forecast.
            outcome.failure = f"{type(error).__name__}: {error}"
            log.error("%s: the cycle failed: %s", station.id, outcome.failure)
            log.debug("where it happened", exc_info=True)
        outcomes.append(outcome)
    return outcomes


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
        verify(connection, config, station)
        return
    record = _read(connection, config, station, issue_date, now, due)
    _catch_up(connection, config, station, record, issue_date, now)
    day = issue_live(connection, config, station, record, issue_date, now)
    verify(connection, config, station, record)
    if due.alerts:
        watch_station(connection, config, station, record, day.expectations, issue_date, now)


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
    issue_date: date,
    now: datetime,
    due: Stages,
) -> Record:
    """The flagged record. A station with nothing to forecast from fails, and raises an alert."""
    try:
        return require_record(connection, station, issue_date)
    except InflowdError:
        if due.alerts:
            watch_silence(connection, config, station, issue_date, now)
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
