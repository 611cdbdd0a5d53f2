"""The twelve-month outlook in service."""

from datetime import date, datetime

from inflowd.config import Config, Station
from inflowd.store.database import Connection
from inflowd.store.forecasts import Origin
from inflowd_models.record import Record


def issue_outlook(
    connection: Connection,
    config: Config,
    station: Station,
    record: Record,
    issue_date: date,
    origin: Origin,
    now: datetime,
) -> None:
    """Store the outlook that is due on this issue date, if any. Call in a transaction."""
