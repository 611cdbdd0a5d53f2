"""The daily cycle: fetch, flag, fill, forecast, store, verify, alert."""

import logging
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from datetime import date, datetime, timedelta

from inflowd.clock import issue_date_at, stamp
from inflowd.config import Config, Station
from inflowd.due import days_to_catch_up, is_past, is_settled
from inflowd.errors import InflowdError
from inflowd.fetching import fetch_station
from inflowd.monitoring.alerts import watch_silence, watch_station
from inflowd.monitoring.verification import verify
from inflowd.outlook import issue_outlook
from inflowd.plant import save_consequences
from inflowd.serving import forecast_days
from inflowd.store.database import FILE_NAME, Connection, explained, transaction
from inflowd.store.forecasts import ISSUE_DATE, official_rows, save_day
from inflowd.store.marks import save_marks
from inflowd.store.readings import load_record
from inflowd.store.upkeep import days_from_the_future, prune_unofficial, withdraw_days
from inflowd_models.maths.arrays import day_number, to_date
from inflowd_models.record.inputs import has_readings
from inflowd_models.record.record import Record

log = logging.getLogger(__name__)


@dataclass
class Outcome:
    """`failure` says why the cycle was cut short. A source's fault alone is not a failure."""

    station: str
    issue_date: date
    source_faults: list[str] = field(default_factory=list)
    failure: str | None = None


def run_cycle(
    connection: Connection,
    config: Config,
    stations: Sequence[Station],
    now: datetime,
    today: date | None = None,
) -> list[Outcome]:
    outcomes = []
    for station in stations:
        outcome = Outcome(station.id, issue_date_at(now, station.zone, today))
        try:
            with explained(config.state / FILE_NAME):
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
    outcome.source_faults = fetch_station(connection, config, station, issue_date, now)
    _withdraw_the_future(connection, station, issue_date, now)
    is_old = is_past(connection, station, issue_date)
    if is_old and (is_by_clock or is_settled(connection, station, issue_date)):
        log.warning(
            "%s: nothing is issued for %s, and what is stored stands, as later forecasts exist.%s",
            *(station.id, issue_date, " Check the clock." if is_by_clock else ""),
        )
        verify(connection, config, station)
        return
    try:
        record = require_record(connection, station, issue_date)
    except InflowdError:
        if not is_old:
            watch_silence(connection, config, station, issue_date, now)
        raise

    missed = days_to_catch_up(connection, config, station, record, issue_date)
    if caught_up := replay_days(connection, config, station, record, missed, now):
        log.info("%s: caught up %d missed day(s), marked as replay", station.id, caught_up)

    (day,) = forecast_days(connection, config, station, record, [day_number(issue_date)])
    with transaction(connection):
        save_marks(connection, station.id, record, config.forecast.max_gap_days)
        is_news = save_day(connection, day.rows, "live", day.bundle_version, stamp(now))
        save_consequences(connection, station, issue_date.isoformat())
        issue_outlook(connection, config, station, record, issue_date, "live", now)
        # Counted from the readings, so that a wrong clock deletes nothing.
        kept_from = to_date(record.last_day - config.storage.keep_unofficial_days)
        prune_unofficial(connection, station.id, kept_from)
    _report(connection, station, issue_date, is_news)

    verify(connection, config, station, record)
    if not is_old:
        watch_station(connection, config, station, record, day.expectations, issue_date, now)


def _withdraw_the_future(
    connection: Connection, station: Station, issue_date: date, now: datetime
) -> None:
    if days := days_from_the_future(connection, station.id, issue_date):
        with transaction(connection):
            withdraw_days(connection, station.id, days, stamp(now))
            for day in days:
                save_consequences(connection, station, day)
        log.warning(
            "%s: withdrew %d day(s) of forecasts, to %s, made while the clock was ahead",
            *(station.id, len(days), days[-1]),
        )


def require_record(connection: Connection, station: Station, through: date) -> Record:
    record = load_record(connection, station, through)
    if record is None or not has_readings(record, day_number(through)):
        raise InflowdError(
            f"there is no usable discharge up to {through}. Check the sources with "
            f"`inflowd check`, or load a file with `inflowd import FILE --station {station.id}`."
        )
    return record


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
    for day in forecast_days(connection, config, station, record, days) if days else ():
        with transaction(connection):
            written += save_day(connection, day.rows, "replay", day.bundle_version, stamp(now))
            issued = day.rows[0][ISSUE_DATE]
            save_consequences(connection, station, issued)
            issue_outlook(
                connection, config, station, record, date.fromisoformat(issued), "replay", now
            )
        advance()
    return written


def _report(connection: Connection, station: Station, issue_date: date, is_news: bool) -> None:
    rows = official_rows(connection, station.id, issue_date.isoformat())
    models = ", ".join(dict.fromkeys(row["model"] for row in rows))
    last = issue_date + timedelta(len(rows))
    verb = "issued" if is_news else "unchanged"
    log.info("%s: forecast of %s %s, to %s, by %s", station.id, issue_date, verb, last, models)
    if reason := next((row["fallback_reason"] for row in rows if row["fallback_reason"]), None):
        log.warning("%s: on fallback: %s", station.id, reason)
