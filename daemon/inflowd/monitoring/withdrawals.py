"""Telling of readings that were withdrawn with no word from an operator."""

from datetime import datetime, timedelta

from inflowd.monitoring.findings import Findings, present
from inflowd.store.corrections import WITHDRAW, standing
from inflowd.store.database import Connection

TOLD_FOR = timedelta(days=7)


def withdrawal_findings(connection: Connection, station: str, now: datetime) -> Findings:
    return {
        ("readings_withdrawn", str(own["id"])): present(
            f"Change {own['id']} withdrew {own['summary']}, {own['first_date']} to "
            f"{own['last_date']}, since {own['note']}. Check that the sources now give the right "
            "river in the right unit. If not, put them right, and the readings come back."
        )
        for own in standing(connection, station, WITHDRAW)
        if abs(now - datetime.fromisoformat(own["made_at"])) < TOLD_FOR
    }
