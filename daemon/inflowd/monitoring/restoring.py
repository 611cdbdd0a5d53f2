"""Bringing a restored backup's alerts in line with what the webhook has heard since."""

from collections.abc import Mapping
from datetime import datetime
from pathlib import Path
from typing import Any

from inflowd.clock import stamp
from inflowd.config import Config
from inflowd.errors import InputError, StorageError
from inflowd.monitoring.outage import as_alert
from inflowd.store.alerts import add_closed_alert, all_alerts, close_alert, enqueue, open_alerts
from inflowd.store.database import FILE_NAME, Connection, read_database, transaction
from inflowd.store.outage import stored_outage

Alert = Mapping[str, Any]


def alerts_in(config: Config, former: Path) -> tuple[list[Alert], bool]:
    """Those of a state folder that has been replaced, and whether its database could be read."""
    if former.resolve() == config.state.resolve():
        raise InputError(f"{former} is the state in use. Name the folder that the backup replaced.")
    outage = stored_outage(former)
    try:
        has_database = (former / FILE_NAME).exists()
    except OSError as error:
        raise InputError(
            f"cannot read {former}: {error.strerror}. Run this as its owner."
        ) from None
    if not (outage or has_database):
        raise InputError(f"{former} has no {FILE_NAME}. Name the folder that the backup replaced.")
    found: list[Alert] = [as_alert(outage) | {"is_owed": True}] if outage else []
    try:
        with read_database(former) as connection:
            return [*found, *map(dict, all_alerts(connection))], has_database
    except StorageError:
        return found, False


def reconcile(
    connection: Connection, config: Config, former: list[Alert], now: datetime
) -> list[Alert]:
    """Close those that opened since the backup, and those that it has open but that closed since.

    One whose cause is still there opens again with the next cycle, under a new id.
    """
    closed = []
    with transaction(connection):
        still_open = {row["id"] for row in open_alerts(connection)}
        for alert in former:
            if alert["closed_at"] and alert["id"] in still_open:
                close_alert(connection, alert["id"], alert["closed_at"])
            elif not (alert["is_owed"] and add_closed_alert(connection, alert, stamp(now))):
                continue
            closed.append(alert)
            if alert["is_owed"] and config.alerts.webhook_url:
                enqueue(connection, alert["id"], "closed")
    return closed
