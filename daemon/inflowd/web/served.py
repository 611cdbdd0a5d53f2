"""What the server is handed to answer from."""

from datetime import date
from typing import Protocol

from inflowd.clock import Clock
from inflowd.config import Config


class Served(Protocol):
    """It is asked afresh at each request, so that a reloaded config is served at once."""

    config: Config
    today: date | None

    @property
    def clock(self) -> Clock: ...

    @property
    def health_fault(self) -> str | None:
        """What is wrong with the process, if anything."""

    def process_metrics(self) -> bytes: ...
