"""One station's present state, read from the database."""

import sqlite3
from dataclasses import dataclass

from inflowd.config import Config, Station
from inflowd.monitoring.verification import OFFICIAL
from inflowd.store.alerts import open_alerts
from inflowd.store.database import Connection
from inflowd.store.fetches import Fetch, last_fetch
from inflowd.store.forecasts import newest_day, official_rows
from inflowd.store.models import active_version
from inflowd.store.outage import open_outage
from inflowd.store.ownership import ownership_fault
from inflowd.store.scores import model_scores
from inflowd.store.silences import silences_of


@dataclass(frozen=True)
class Status:
    """`forecast` has the newest official rows, by lead, and is empty before the first.

    `alerts` are the open ones, and `scores` those of the official forecast.
    """

    station: Station
    forecast: list[sqlite3.Row]
    model: sqlite3.Row | None
    fetches: list[Fetch]
    alerts: list[sqlite3.Row]
    scores: list[sqlite3.Row]
    silences: list[sqlite3.Row]

    @property
    def fallback_reason(self) -> str | None:
        return next(
            (row["fallback_reason"] for row in self.forecast if row["fallback_reason"]), None
        )


def status_of(connection: Connection, station: Station) -> Status:
    day = newest_day(connection, station.id)
    return Status(
        station,
        official_rows(connection, station.id, day["issue_date"]) if day else [],
        active_version(connection, station.id),
        [last_fetch(connection, station.id, name) for name in station.named_sources],
        open_alerts(connection, station.id),
        model_scores(connection, station.id, OFFICIAL),
        silences_of(connection, station.id),
    )


def service_faults(config: Config) -> list[tuple[str, str]]:
    """A title and a message for what stops every station, known without the database."""
    faults = []
    if outage := open_outage(config.state):
        faults.append((f"service_failed, since {outage.opened_at}", outage.message))
    if fault := ownership_fault(config.state):
        faults.append(("the service cannot write its files", fault))
    return faults
