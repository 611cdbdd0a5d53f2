"""Retraining in a separate process."""

from datetime import date, datetime

from inflowd.config import Config
from inflowd.store.database import Connection


class Retrainer:
    def tend(
        self, connection: Connection, config: Config, now: datetime, today: date | None
    ) -> None:
        """Start what is due, and look after what is running. Never blocks."""

    def stop(self) -> None:
        """End any training that is running."""
