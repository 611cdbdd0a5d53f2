"""Silencing an alert for a time. It stays open, but pages nobody."""

from datetime import datetime, timedelta

from inflowd.clock import stamp
from inflowd.config import Station
from inflowd.config.names import suggestion
from inflowd.errors import InputError
from inflowd.monitoring.findings import KINDS
from inflowd.store.alerts import open_alerts
from inflowd.store.database import Connection, transaction
from inflowd.store.silences import add_silence, end_silences, silences_of

# A station, a kind and a subject. No subject stands for every one.
Target = tuple[str, str, str | None]


def targets_of(connection: Connection, stations: list[Station], wanted: str) -> list[Target]:
    """From an open alert's id, or from a kind, which need not be open yet."""
    if wanted in KINDS:
        return [(station.id, wanted, None) for station in stations]
    if not wanted.isdecimal():
        raise InputError(f'"{wanted}" is no id or kind of alert; {suggestion(wanted, KINDS)}')
    for station in stations:
        for row in open_alerts(connection, station.id):
            if str(row["id"]) == wanted:
                return [(station.id, row["kind"], row["subject"])]
    raise InputError(f"no open alert has the id {wanted}. `inflowd alerts` lists them.")


def silence(
    connection: Connection, target: Target, length: timedelta, note: str, user: str, now: datetime
) -> None:
    """It takes the place of an earlier silence on the same alerts."""
    station, kind, subject = target
    with transaction(connection):
        same = [
            row
            for row in silences_of(connection, station)
            if (row["kind"], row["subject"]) == (kind, subject)
        ]
        end_silences(connection, same, stamp(now))
        add_silence(
            connection, station, (kind, subject), stamp(now + length), note, user, stamp(now)
        )


def unsilence(connection: Connection, target: Target, now: datetime) -> int:
    """End every silence that covers any of these alerts, and give their number."""
    station, kind, subject = target
    with transaction(connection):
        rows = [
            row
            for row in silences_of(connection, station)
            if row["kind"] == kind and (subject is None or row["subject"] in (None, subject))
        ]
        end_silences(connection, rows, stamp(now))
    return len(rows)
