"""Running the checks on a station, and opening and closing its alerts."""

import logging
import sqlite3
from collections.abc import Collection, Mapping
from datetime import date, datetime
from typing import Any

import numpy as np

from inflowd.clock import stamp
from inflowd.config import Config, Station
from inflowd.config.donor import is_only_borrowed
from inflowd.issuing.plant import threshold_warnings
from inflowd.monitoring.drift import LONGEST_WINDOW, Pairs, drift_findings
from inflowd.monitoring.findings import GONE, KINDS, Findings, present, still_open
from inflowd.monitoring.sensors import no_discharge, sensor_findings
from inflowd.store.alerts import close_alert, enqueue, open_alert, open_alerts, renew_alert
from inflowd.store.database import Connection, transaction
from inflowd.store.forecasts import official_rows
from inflowd.store.models import active_version
from inflowd.store.observations import observed_days
from inflowd.store.scores import live_bands_in_window
from inflowd.store.trainings import last_ended_training
from inflowd_models.fitting.expectation import watched_leads
from inflowd_models.maths.arrays import day_number, to_date
from inflowd_models.record.record import Record

RETRAINING = "retraining_failed"

log = logging.getLogger(__name__)


def watch_station(
    connection: Connection,
    config: Config,
    station: Station,
    record: Record,
    expectations: Mapping[str, Any],
    issue_date: date,
    now: datetime,
) -> None:
    """Every check, once the day's live forecast is stored and the older ones are verified."""
    day = day_number(issue_date)
    forecast = official_rows(connection, station.id, issue_date.isoformat())
    through = day_number(date.fromisoformat(forecast[0]["data_through"]))
    leads = watched_leads(config.forecast.horizon_days)
    pairs = {lead: live_pairs(connection, station.id, lead, through) for lead in leads}
    late_days = config.alerts.late_days if station.late_days is None else station.late_days
    findings = {
        **sensor_findings(record, day, late_days),
        **drift_findings(expectations, pairs, through),
        **_fallback(connection, station, forecast),
        **_thresholds(connection, station, issue_date),
        **_retraining(connection, station),
    }
    _settle(connection, config, station.id, findings, KINDS, day, now)


def watch_silence(
    connection: Connection, config: Config, station: Station, issue_date: date, now: datetime
) -> None:
    """For a station with nothing to forecast from."""
    day = day_number(issue_date)
    _settle(connection, config, station.id, no_discharge(), ["data_late"], day, now)


def watch_retraining(
    connection: Connection, config: Config, station: Station, issue_date: date, now: datetime
) -> None:
    """Trainings end between cycles, so the daemon asks this at every tick."""
    findings = _retraining(connection, station)
    stored = [row for row in open_alerts(connection, station.id) if row["kind"] == RETRAINING]
    if [row["message"] for row in stored] != [own.message for own in findings.values()]:
        day = day_number(issue_date)
        _settle(connection, config, station.id, findings, [RETRAINING], day, now)


def close_abandoned(connection: Connection, config: Config, now: datetime) -> None:
    """Nothing else would ever close the alerts of a station that has left the config."""
    watched = {station.id for station in config.stations}
    for station in {row["station"] for row in open_alerts(connection)} - watched:
        gone = {(row["kind"], row["subject"]): GONE for row in open_alerts(connection, station)}
        _settle(connection, config, station, gone, [], 0, now)


def live_pairs(connection: Connection, station: str, lead: int, through: int) -> Pairs:
    """Replayed days are left out: nobody acted on them, so they page nobody."""
    first = through - LONGEST_WINDOW + 1
    rows = live_bands_in_window(connection, station, lead, first, LONGEST_WINDOW)
    table = np.array([row[1:] for row in rows]).reshape(-1, 5)
    places, late_days = table[:, :2].astype(int).T
    observed = observed_days(connection, station, first, LONGEST_WINDOW)[places]
    models = np.array([row["model"] for row in rows], object)
    return Pairs(first + places, late_days + lead, models, observed, table[:, 2:])


def _fallback(connection: Connection, station: Station, forecast: list[sqlite3.Row]) -> Findings:
    for row in forecast:
        if row["fallback_reason"] and not is_only_borrowed(row["fallback_reason"]):
            message = (
                f"The official forecast is on fallback: {row['fallback_reason']}. It still covers "
                "every day, but may be less accurate. `inflowd check` names the fix."
            )
            return {("fallback", ""): present(message)}
    # Patchy data comes and goes, and is waited out. A new model is a cure.
    model = active_version(connection, station.id)
    for row in open_alerts(connection, station.id):
        if row["kind"] == "fallback" and model and model["activated_at"] >= row["opened_at"]:
            return {("fallback", ""): GONE}
    return {}


def _thresholds(connection: Connection, station: Station, issue_date: date) -> Findings:
    named = {threshold.name for threshold in station.thresholds}
    findings = {
        ("threshold", row["subject"]): GONE
        for row in open_alerts(connection, station.id)
        if row["kind"] == "threshold" and row["subject"] not in named
    }
    warnings = threshold_warnings(connection, station, issue_date.isoformat())
    return findings | {("threshold", name): present(text) for name, text in warnings.items()}


def _retraining(connection: Connection, station: Station) -> Findings:
    newest = last_ended_training(connection, station.id)
    if newest is None or newest["outcome"] != "failed":
        return {}
    cause = (newest["error"] or "no reason was recorded").rstrip(". ")
    message = (
        f"The training that began at {newest['started_at']} failed: {cause}. The forecasts go on "
        "as before. Mend the cause, then run `inflowd train`."
    )
    return {(RETRAINING, ""): present(message)}


def _settle(
    connection: Connection,
    config: Config,
    station: str,
    findings: Findings,
    kinds: Collection[str],
    day: int,
    now: datetime,
) -> None:
    events = []
    with transaction(connection):
        before = {(row["kind"], row["subject"]): row for row in open_alerts(connection, station)}
        last_seen = {
            key: day_number(date.fromisoformat(row["last_seen"])) if row["last_seen"] else day
            for key, row in before.items()
        }
        after = still_open(last_seen, findings, day, kinds)
        for key, row in before.items():
            if key not in after:
                close_alert(connection, row["id"], stamp(now))
                events.append(("closed", row))
        for key, seen in after.items():
            message, seen_on = findings.get(key, GONE).message, to_date(seen).isoformat()
            if key not in before:
                row = open_alert(connection, station, key, message, seen_on, stamp(now))
                events.append(("opened", row))
                continue
            row = before[key]
            if (message or row["message"], seen_on) != (row["message"], row["last_seen"]):
                renew_alert(connection, row["id"], message or row["message"], seen_on)
        for event, row in events if config.alerts.webhook_url else ():
            enqueue(connection, row["id"], event)
    for event, row in events:
        log.log(logging.WARNING if event == "opened" else logging.INFO, "%s", headline(row, event))


def alert_name(alert: sqlite3.Row) -> str:
    return f"{alert['kind']} ({alert['subject']})" if alert["subject"] else str(alert["kind"])


def headline(alert: sqlite3.Row, event: str) -> str:
    text = f"{alert['station']}: alert {alert_name(alert)} {event}"
    return f"{text}: {alert['message']}" if event == "opened" else text
