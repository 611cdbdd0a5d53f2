"""A scheduler whose ticks go on, whichever way the clock jumps."""

from collections.abc import Callable
from datetime import UTC, datetime, timedelta

from apscheduler.schedulers.background import BackgroundScheduler
from apscheduler.triggers.base import BaseTrigger

from inflowd.clock import system_clock


class FromNow(BaseTrigger):  # type: ignore[misc]
    """The stock interval lists every tick it missed, which a jump of years makes millions."""

    def __init__(self, pause: timedelta) -> None:
        self.pause = pause

    def get_next_fire_time(self, previous_fire_time: datetime | None, now: datetime) -> datetime:
        return now + self.pause if previous_fire_time else now


class Ticker:
    """Runs each task in a thread of its own, never twice at once."""

    def __init__(self, seconds: float, *tasks: Callable[[], None]) -> None:
        self._trigger = FromNow(timedelta(seconds=seconds))
        # UTC knows no daylight saving, and a late tick runs rather than misfires.
        self._scheduler = BackgroundScheduler(timezone=UTC)
        for task in tasks:
            self._scheduler.add_job(task, self._trigger, misfire_grace_time=None, coalesce=True)
        self._scheduler.start()

    def tick_now(self, seconds: float) -> None:
        """And every so many seconds from now on."""
        self._trigger.pause = timedelta(seconds=seconds)
        for job in self._scheduler.get_jobs():
            job.modify(next_run_time=system_clock())

    def keep_time(self) -> None:
        """After a jump back, the next tick would otherwise wait for the old time to come again."""
        latest = system_clock() + 2 * self._trigger.pause
        if any(job.next_run_time > latest for job in self._scheduler.get_jobs()):
            self.tick_now(self._trigger.pause.total_seconds())

    def stop(self) -> None:
        """Waits for the tasks that are running."""
        self._scheduler.shutdown()
