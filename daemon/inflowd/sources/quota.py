"""Keeping within a service's free limits, over all the stations of this process."""

import threading
from collections import deque
from collections.abc import Callable, Mapping
from time import monotonic, sleep

from inflowd.errors import SourceError

LONGEST_WAIT_SECONDS = 61


class Quota:
    """`limits` has the calls allowed in so many seconds."""

    def __init__(
        self,
        limits: Mapping[int, float],
        advice: str,
        clock: Callable[[], float] = monotonic,
        wait: Callable[[float], None] = sleep,
    ) -> None:
        self._limits, self._advice, self._clock, self._wait = limits, advice, clock, wait
        self._spent: deque[tuple[float, float]] = deque()
        self._lock = threading.Lock()

    def spend(self, calls: float) -> None:
        """Wait for room for up to a minute. A longer wait is left to the next try."""
        with self._lock:
            now = self._clock()
            while self._spent and self._spent[0][0] < now - max(self._limits):
                self._spent.popleft()
            pause = max(self._free_at(span, calls) for span in self._limits) - now
            if pause > LONGEST_WAIT_SECONDS:
                raise SourceError(
                    f"the free limit is used up for {pause / 60:.0f} minutes. {self._advice}"
                )
            if pause > 0:
                self._wait(pause)
            self._spent.append((self._clock(), calls))

    def _free_at(self, span: int, calls: float) -> float:
        room = self._limits[span] - calls
        for when, spent in reversed(self._spent):
            room -= spent
            if room < 0:
                return when + span
        return float("-inf")
