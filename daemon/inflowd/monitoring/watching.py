"""Running the checks on a station."""

from collections.abc import Callable
from datetime import date, datetime
from functools import cache

from inflowd.config import Config, Station
from inflowd.issuing.plant import threshold_warnings
from inflowd.issuing.serving import Day
from inflowd.monitoring import model_checks
from inflowd.monitoring.alerts import last_seen, settle, settle_if_changed
from inflowd.monitoring.drift import LONGEST_WINDOW, drift_findings
from inflowd.monitoring.evidence import live_pairs, superseded_days
from inflowd.monitoring.findings import GONE, KINDS, Findings, Key, present
from inflowd.monitoring.sensors import no_discharge, sensor_findings
from inflowd.monitoring.withdrawals import withdrawal_findings
from inflowd.store.database import Connection
from inflowd.store.forecasts import official_rows
from inflowd.store.received import variables_of
from inflowd_models.fitting.expectation import watched_leads
from inflowd_models.maths.arrays import day_number
from inflowd_models.record.record import Record
from inflowd_models.record.variables import DISCHARGE

NO_FORECAST = "no_forecast"
# These wait some quiet days to close, unless what they were raised on has been taken back.
REVISABLE = ("sensor_frozen", "out_of_range", "error_drift", "bias_drift", "band_drift")


def watch_station(
    connection: Connection,
    config: Config,
    station: Station,
    record: Record,
    issued: Day,
    issue_date: date,
    now: datetime,
) -> None:
    """Every check, once the day's live forecast is stored and the older ones are verified."""
    day = day_number(issue_date)
    forecast = official_rows(connection, station.id, issue_date.isoformat())
    through = day_number(date.fromisoformat(forecast[0]["data_through"]))
    leads = watched_leads(config.forecast.horizon_days)
    late_days = config.alerts.late_days if station.late_days is None else station.late_days
    since = through - 2 * LONGEST_WINDOW - leads[-1]
    superseded = superseded_days(connection, station.id, record, issued.bundle_version, since)

    @cache
    def found_on(on: int) -> Findings:
        end = min(on, through)
        pairs = {lead: live_pairs(connection, station.id, lead, end, superseded) for lead in leads}
        return sensor_findings(record, on, late_days) | drift_findings(
            issued.expectations, pairs, end
        )

    seen = last_seen(connection, station.id, day)
    findings = {
        **_taken_back(seen, found_on, min(day - through, late_days)),
        **found_on(day),
        **_unsourced(connection, station, found_on(day)),
        **_thresholds(connection, station, issue_date, seen, superseded),
        **withdrawal_findings(connection, station.id, now),
        **model_checks.fallback_findings(connection, config, station, forecast),
        **model_checks.misfit_findings(connection, station, issued.misfit),
        **model_checks.training_findings(connection, config, station, issue_date, now),
    }
    settle(connection, config, station.id, findings, KINDS, day, now)


def _taken_back(seen: dict[Key, int], found_on: Callable[[int], Findings], lag: int) -> Findings:
    """The alerts whose last day, looked at again with what is known now, shows nothing.

    A source that runs `lag` days behind had not then given the readings of those last days.
    """
    return {
        key: GONE
        for key, on in seen.items()
        if key[0] in REVISABLE and not any(key in found_on(on - back) for back in range(lag + 1))
    }


def _unsourced(connection: Connection, station: Station, findings: Findings) -> Findings:
    """A second series that no source in the config gives is not expected, so it is never late."""
    late = [key for key in findings if key[0] == "data_late" and key[1] != DISCHARGE]
    late = [key for key in late if station.sources and findings[key] is not GONE]
    sources = station.named_sources if late else ()
    given = {name for source in sources for name in variables_of(connection, station.id, source)}
    return {key: GONE for key in late if key[1] not in given}


def _thresholds(
    connection: Connection,
    station: Station,
    issue_date: date,
    seen: dict[Key, int],
    superseded: set[int],
) -> Findings:
    """One that was raised on a forecast since reissued or superseded has no cause left."""
    named = {threshold.name for threshold in station.thresholds}
    void = superseded | {day_number(issue_date)}
    findings = {
        key: GONE
        for key, on in seen.items()
        if key[0] == "threshold" and (key[1] not in named or on in void)
    }
    warnings = threshold_warnings(connection, station, issue_date.isoformat())
    return findings | {("threshold", name): present(text) for name, text in warnings.items()}


def watch_silence(
    connection: Connection, config: Config, station: Station, issue_date: date, now: datetime
) -> None:
    """For a station with nothing to forecast from."""
    kinds = set(KINDS) - {NO_FORECAST, *model_checks.TRAINING_KINDS}
    settle(connection, config, station.id, no_discharge(), kinds, day_number(issue_date), now)


def watch_trainings(
    connection: Connection, config: Config, station: Station, issue_date: date, now: datetime
) -> None:
    """Trainings end between cycles, so the daemon asks this at every tick."""
    findings = model_checks.training_findings(connection, config, station, issue_date, now)
    kinds, day = model_checks.TRAINING_KINDS, day_number(issue_date)
    settle_if_changed(connection, config, station.id, findings, kinds, day, now)


def report_no_forecast(
    connection: Connection,
    config: Config,
    station: Station,
    why: str,
    issue_date: date,
    now: datetime,
) -> None:
    """The next cycle that gets as far as its checks closes it."""
    message = f"The cycle of {issue_date} did not go through: {why.rstrip('.')}."
    findings, day = {(NO_FORECAST, ""): present(message)}, day_number(issue_date)
    settle_if_changed(connection, config, station.id, findings, [NO_FORECAST], day, now)
