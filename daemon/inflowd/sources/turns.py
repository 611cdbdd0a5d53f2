"""What several stations want of a service is asked for by one of them, while the others wait."""

import threading
from collections import defaultdict
from collections.abc import Hashable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from datetime import datetime, timedelta
from pathlib import Path
from time import monotonic

from inflowd.errors import SourceError
from inflowd.sources.base import Request, WebSettings

_ONE_RUN = timedelta(minutes=10)


@dataclass
class Run:
    """When something was asked for, and the sources that have had that answer."""

    began: datetime
    served: set[str] = field(default_factory=set)

    def takes_in(self, settings: WebSettings, request: Request) -> bool:
        """A source that comes back for the same thing is in a new run, however soon."""
        source = settings.model_dump_json()
        is_new = source not in self.served
        self.served.add(source)
        return is_new and abs(request.now - self.began) < _ONE_RUN


def run_of(settings: WebSettings, request: Request) -> Run:
    return Run(request.now, {settings.model_dump_json()})


@dataclass
class _Failure:
    error: SourceError
    terms: Hashable
    run: Run
    at: float = field(default_factory=monotonic)


_locks: dict[Path, threading.Lock] = defaultdict(threading.Lock)
_failures: dict[Path, _Failure] = {}


@contextmanager
def in_turn(entry: Path, settings: WebSettings, request: Request, *terms: str) -> Iterator[None]:
    """For filling one entry of the cache. `terms` is whatever else decides whether that works.

    A failure is shared as an answer is. Otherwise each station would wait out every timeout
    before its own, and a wrong password would be tried once for each.
    """
    arrived = monotonic()
    own_terms = (settings.timeout_seconds, settings.retries, settings.max_megabytes, *terms)
    with _locks[entry]:
        last = _failures.get(entry)
        if (
            last
            and last.terms == own_terms
            and (last.run.takes_in(settings, request) or last.at > arrived)
        ):
            raise last.error.with_traceback(None)
        _failures.pop(entry, None)
        try:
            yield
        except SourceError as error:
            _failures[entry] = _Failure(error, own_terms, run_of(settings, request))
            raise
