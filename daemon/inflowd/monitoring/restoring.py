"""Closing the alerts that a restored backup never knew, at the webhook that did."""

from collections.abc import Mapping
from datetime import datetime
from pathlib import Path
from typing import Any

from inflowd.clock import stamp
from inflowd.config import Config
from inflowd.errors import InputError, StorageError
from inflowd.monitoring.outage import as_alert
from inflowd.store.alerts import add_closed_alert, enqueue, open_to_the_webhook
from inflowd.store.database import FILE_NAME, Connection, read_database, transaction
from inflowd.store.outage import stored_outage

Alert = Mapping[str, Any]


def alerts_left_in(config: Config, former: Path) -> tuple[list[Alert], bool]:
    """Those that a replaced state folder has not closed, and whether its database could be read."""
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
    left: list[Alert] = [as_alert(outage)] if outage else []
    try:
        with read_database(former) as connection:
            return [*left, *map(dict, open_to_the_webhook(connection))], has_database
    except StorageError:
        return left, False


def close_unknown(
    connection: Connection, config: Config, left: list[Alert], now: datetime
) -> list[Alert]:
    """One whose cause is still there opens again with the next cycle, under a new id."""
    with transaction(connection):
        closed = [alert for alert in left if add_closed_alert(connection, alert, stamp(now))]
        for alert in closed if config.alerts.webhook_url else ():
            enqueue(connection, alert["id"], "closed")
    return closed
