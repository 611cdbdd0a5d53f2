"""Opening and closing alerts, and queueing each change for the webhook."""

import logging
import sqlite3
from collections.abc import Collection, Mapping
from datetime import date, datetime
from typing import Any

from inflowd.clock import stamp
from inflowd.config import Config
from inflowd.monitoring.findings import GONE, Findings, Key, still_open
from inflowd.store import alerts
from inflowd.store.database import Connection, transaction
from inflowd.store.silences import end_silences, silence_over, silences_of
from inflowd_models.maths.arrays import day_number, to_date

log = logging.getLogger(__name__)


def last_seen(connection: Connection, station: str, day: int) -> dict[Key, int]:
    """For each open alert, the last day on which its cause was there."""
    return {
        (row["kind"], row["subject"]): (
            day_number(date.fromisoformat(row["last_seen"])) if row["last_seen"] else day
        )
        for row in alerts.open_alerts(connection, station)
    }


def settle(
    connection: Connection,
    config: Config,
    station: str,
    findings: Findings,
    kinds: Collection[str],
    day: int,
    now: datetime,
) -> None:
    """Bring the alerts of `kinds` in line with what was found."""
    events = []
    with transaction(connection):
        before = {
            (row["kind"], row["subject"]): row for row in alerts.open_alerts(connection, station)
        }
        after = still_open(last_seen(connection, station, day), findings, day, kinds)
        for key, row in before.items():
            if key not in after:
                alerts.close_alert(connection, row["id"], stamp(now))
                events.append(("closed", row))
        for key, seen in after.items():
            message, seen_on = findings.get(key, GONE).message, to_date(seen).isoformat()
            if key not in before:
                row = alerts.open_alert(connection, station, key, message, seen_on, now)
                events.append(("opened", row))
                continue
            row = before[key]
            if (message or row["message"], seen_on) != (row["message"], row["last_seen"]):
                alerts.renew_alert(connection, row["id"], message or row["message"], seen_on)
        for event, row in events if config.alerts.webhook_url else ():
            if event == "opened" and silence_over(row, silences_of(connection, station)):
                alerts.withhold(connection, row["id"], True)
            elif not row["is_withheld"]:
                alerts.enqueue(connection, row["id"], event)
    for event, row in events:
        log.log(logging.WARNING if event == "opened" else logging.INFO, "%s", headline(row, event))


def settle_if_changed(
    connection: Connection,
    config: Config,
    station: str,
    findings: Findings,
    kinds: Collection[str],
    day: int,
    now: datetime,
) -> None:
    """For kinds that close at once, and are asked about too often to take the write lock."""
    stored = {
        (row["kind"], row["subject"]): row["message"]
        for row in alerts.open_alerts(connection, station)
        if row["kind"] in kinds
    }
    if stored != {key: own.message for key, own in findings.items()}:
        settle(connection, config, station, findings, kinds, day, now)


def tidy_alerts(connection: Connection, config: Config, now: datetime) -> None:
    """What no station's cycle does: end silences, and close for stations that left the config."""
    if over := [row for row in silences_of(connection) if row["until"] <= stamp(now)]:
        with transaction(connection):
            end_silences(connection, over, stamp(now))
    watched = {station.id for station in config.stations}
    for station in {row["station"] for row in alerts.open_alerts(connection)} - watched:
        gone = dict.fromkeys(last_seen(connection, station, 0), GONE)
        settle(connection, config, station, gone, [], 0, now)
    for row in alerts.open_alerts(connection):
        if row["is_withheld"] and not silence_over(row, silences_of(connection, row["station"])):
            with transaction(connection):
                alerts.withhold(connection, row["id"], False)
                alerts.enqueue(connection, row["id"], "opened")


def alert_name(alert: sqlite3.Row | Mapping[str, Any]) -> str:
    return f"{alert['kind']} ({alert['subject']})" if alert["subject"] else str(alert["kind"])


def headline(alert: sqlite3.Row | Mapping[str, Any], event: str) -> str:
    text = f"{alert['station'] or 'inflowd'}: alert {alert_name(alert)} {event}"
    return f"{text}: {alert['message']}" if event == "opened" else text
