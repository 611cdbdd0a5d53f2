"""Time. Only the commands read the real clock; everything below them is handed a moment."""

from collections.abc import Callable
from datetime import UTC, date, datetime, timedelta
from zoneinfo import ZoneInfo

Clock = Callable[[], datetime]


def system_clock() -> datetime:
    return datetime.now(UTC)


def stamp(moment: datetime) -> str:
    return moment.astimezone(UTC).strftime("%Y-%m-%dT%H:%M:%SZ")


def issue_date_at(now: datetime, zone: ZoneInfo, today: date | None = None) -> date:
    """Yesterday at the station, the last whole day. `today` overrides the clock's date."""
    return (today or now.astimezone(zone).date()) - timedelta(1)
