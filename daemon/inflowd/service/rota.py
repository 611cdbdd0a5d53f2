"""Many stations' work on one thread, which alone writes. Only asking a service happens elsewhere.

A station's work is a generator. It yields a question for a source, or the stations that it must
wait for, and the others go on meanwhile.
"""

import threading
from collections import defaultdict, deque
from collections.abc import Generator
from contextlib import suppress
from dataclasses import dataclass, field
from queue import Empty, SimpleQueue
from time import monotonic
from typing import Any

from inflowd.readings.questions import Answer, Question

# A host is asked so many things at once. A slow one gives up its place, so that a few gauges that
# hang do not hold up the rest of their service, but never are more than `MOST_OPEN` unanswered.
AT_ONCE, SLOW_SECONDS, MOST_OPEN = 4, 0.5, 12
PAUSE_SECONDS = 0.1

Work = Generator[Question | set[str], Any, None]


@dataclass
class _Host:
    waiting: deque[tuple[str, Question]] = field(default_factory=deque)
    asked_at: dict[str, float] = field(default_factory=dict)

    @property
    def has_room(self) -> bool:
        recent = sum(monotonic() - when < SLOW_SECONDS for when in self.asked_at.values())
        return recent < AT_ONCE and len(self.asked_at) < MOST_OPEN


class Rota:
    """Work begins in the order in which it was added. A rota may be dropped at any point."""

    def __init__(self) -> None:
        self.unbegun: deque[tuple[str, Work]] = deque()
        self.begun: dict[str, Work] = {}
        self._awaited: dict[str, set[str]] = {}
        self._hosts: dict[str, _Host] = defaultdict(_Host)
        self._answers: SimpleQueue[tuple[str, str | None, Answer | None]] = SimpleQueue()

    @property
    def is_busy(self) -> bool:
        return bool(self.unbegun or self.begun)

    def add(self, station: str, work: Work) -> None:
        self.unbegun.append((station, work))

    def advance(self) -> None:
        """One station's next step, or a short wait. Answers come first, so that none pile up."""
        self._ask()
        if self.unbegun and self._answers.empty():
            station, work = self.unbegun.popleft()
            self.begun[station] = work
            self._resume(station, None)
            return
        try:
            station, host, answer = self._answers.get(timeout=PAUSE_SECONDS)
        except Empty:
            return
        if host:
            del self._hosts[host].asked_at[station]
        self._resume(station, answer)

    def _resume(self, station: str, answer: Answer | None) -> None:
        with suppress(StopIteration):
            while True:
                step, answer = self.begun[station].send(answer), None
                if isinstance(step, set):
                    # Only for work that began earlier, so no two can wait for each other.
                    if awaited := step & self.begun.keys() - {station}:
                        self._awaited[station] = awaited
                        return
                elif step.host:
                    self._hosts[step.host].waiting.append((station, step))
                    return
                else:
                    answer = step.answer()
        del self.begun[station]
        for other, awaited in list(self._awaited.items()):
            awaited.discard(station)
            if not awaited:
                del self._awaited[other]
                self._answers.put((other, None, None))

    def _ask(self) -> None:
        for host in self._hosts.values():
            while host.waiting and host.has_room:
                station, question = host.waiting.popleft()
                host.asked_at[station] = monotonic()
                # Not a pool's thread, which Python would wait for before it exits.
                threading.Thread(target=self._answer, args=(station, question), daemon=True).start()

    def _answer(self, station: str, question: Question) -> None:
        self._answers.put((station, question.host, question.answer()))
