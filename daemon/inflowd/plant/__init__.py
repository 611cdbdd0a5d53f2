"""What a forecast means for the plant: its output, and the chance of crossing a threshold."""

from inflowd.config import Station
from inflowd.store.database import Connection


def save_consequences(connection: Connection, station: Station, issue_date: str) -> None:
    """Bring them in line with the day's stored official forecast. Call in a transaction."""


def threshold_warnings(connection: Connection, station: Station, issue_date: str) -> dict[str, str]:
    """An alert's text for each threshold whose chance is above its set probability, by name."""
    return {}
