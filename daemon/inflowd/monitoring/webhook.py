"""Telling a webhook of each alert. An event stays queued, across restarts, until it is taken."""

import logging
import sqlite3
from collections.abc import Mapping
from datetime import datetime, timedelta
from functools import partial
from typing import Any

from inflowd.clock import stamp
from inflowd.config import Config
from inflowd.errors import InflowdError
from inflowd.monitoring.alerts import headline
from inflowd.monitoring.outage import tell_outage
from inflowd.sources.secrets import REFERENCE, reveal
from inflowd.store.alerts import count_attempt, dequeue, queued
from inflowd.store.database import Connection, transaction

TIMEOUT_SECONDS = 10
FIRST_PAUSE, LONGEST_PAUSE = timedelta(seconds=15), timedelta(minutes=30)

log = logging.getLogger(__name__)


class RefusedError(InflowdError):
    """The webhook would not have this event, though it may take others."""


def deliver(connection: Connection, config: Config, now: datetime, patient: bool = True) -> bool:
    """Send what is queued, in order. False if a try failed. `patient` waits between tries."""
    held: set[int] = set()
    is_well = True
    for event in queued(connection) if config.alerts.webhook_url else ():
        # An alert's closing never overtakes its opening.
        if event["alert"] in held or (patient and _is_pausing(event, now)):
            held.add(event["alert"])
            continue
        try:
            _post(config, dict(event) | {"id": event["alert"]}, event["event"])
        except InflowdError as error:
            is_well = False
            held.add(event["alert"])
            _note_failure(connection, event, str(error), now, isinstance(error, RefusedError))
            if isinstance(error, RefusedError):
                continue
            break
        with transaction(connection):
            dequeue(connection, event["id"])
    return is_well


def deliver_outage(config: Config) -> bool:
    """With no use of the database. False if a try failed."""
    try:
        if config.alerts.webhook_url:
            tell_outage(config, partial(_post, config))
    except InflowdError as error:
        log.warning("webhook: %s The alert will be sent again.", error)
        return False
    return True


def _is_pausing(event: sqlite3.Row, now: datetime) -> bool:
    if not event["attempts"]:
        return False
    pause = min(FIRST_PAUSE * 2 ** min(event["attempts"] - 1, 10), LONGEST_PAUSE)
    return bool(abs(now - datetime.fromisoformat(event["attempted_at"])) < pause)


def _note_failure(
    connection: Connection, event: sqlite3.Row, error: str, now: datetime, is_alone: bool
) -> None:
    """When the webhook is down, the events behind this one wait with it."""
    with transaction(connection):
        count_attempt(connection, event["id"], error, stamp(now), is_alone)
    log.warning("webhook: %s The alert stays queued, and will be sent again.", error)


def _post(config: Config, alert: Mapping[str, Any], event: str) -> None:
    """No message names the address, since a chat service's address is its password."""
    import requests

    template, folder = config.alerts.webhook_url or "", config.path.parent
    url = reveal(template, folder, for_url=not REFERENCE.match(template))
    headers = {name: reveal(text, folder) for name, text in config.alerts.webhook_headers.items()}
    body = {
        "id": alert["id"],
        "event": event,
        **{key: alert[key] for key in ("station", "kind", "subject", "message", "opened_at")},
        "closed_at": alert["closed_at"] if event == "closed" else None,
        "text": headline(alert, event),
    }
    try:
        # Streamed, so that the reply's body is never waited for.
        with requests.post(
            url,
            json=body,
            headers=headers,
            timeout=TIMEOUT_SECONDS,
            allow_redirects=False,
            stream=True,
        ) as reply:
            status = reply.status_code
    except (OSError, ValueError) as error:
        raise InflowdError(
            f"it could not be called ({type(error).__name__}). Check alerts.webhook_url, "
            "alerts.webhook_headers and the network."
        ) from None
    if not 200 <= status < 300:
        kind = RefusedError if status in (400, 413, 422) else InflowdError
        raise kind(f"it answered HTTP {status}. Check the receiver, and alerts.webhook_url.")
