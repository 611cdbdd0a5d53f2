"""The alert `service_failed`, for a fault that stops the forecasts and the other alerts alike."""

import logging
import threading
from collections.abc import Callable
from dataclasses import asdict, replace
from datetime import datetime
from typing import Any

from inflowd.clock import stamp
from inflowd.config import Config
from inflowd.monitoring.alerts import headline
from inflowd.store.alerts import id_at
from inflowd.store.outage import Outage, save_outage, stored_outage

log = logging.getLogger(__name__)
# The tick and the webhook have a thread each.
_lock = threading.Lock()


def as_alert(outage: Outage) -> dict[str, Any]:
    """With the columns of `alerts`. It belongs to no one station."""
    return asdict(outage) | {"station": "", "kind": "service_failed", "subject": ""}


def note_outage(config: Config, fault: str | None, now: datetime) -> None:
    """Open it, or with no `fault` close it."""
    with _lock:
        before = after = stored_outage(config.state)
        if fault and before:
            after = replace(before, message=fault, closed_at=None)
        elif fault:
            after = Outage(id_at(now), fault, stamp(now))
            log.warning("%s", headline(as_alert(after), "opened"))
        elif before and not before.closed_at:
            log.info("%s", headline(as_alert(before), "closed"))
            after = replace(before, closed_at=stamp(now)) if config.alerts.webhook_url else None
        if after != before:
            save_outage(config.state, after)


def tell_outage(config: Config, post: Callable[[dict[str, Any], str], None]) -> None:
    """Send the events that the webhook has not taken. Raises what `post` does."""
    outage = stored_outage(config.state)
    if outage and not outage.is_told:
        post(as_alert(outage), "opened")
        with _lock:
            outage = replace(stored_outage(config.state) or outage, is_told=True)
            save_outage(config.state, outage)
    if outage and outage.closed_at:
        post(as_alert(outage), "closed")
        with _lock:
            save_outage(config.state, None)
