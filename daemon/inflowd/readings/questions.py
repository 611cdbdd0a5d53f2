"""What is asked of a source. Answering writes nothing to the database, so any thread may do it."""

from collections.abc import Callable, Generator
from dataclasses import dataclass, replace
from typing import Any, TypeVar

import pandas as pd

from inflowd import sources
from inflowd.errors import SourceError
from inflowd.formats import Table
from inflowd.formats.runs import RunTable
from inflowd.sources.base import WebSettings
from inflowd.sources.web import origin

Result = TypeVar("Result")
Answer = Table | RunTable | SourceError


@dataclass(frozen=True)
class Question:
    settings: sources.SourceSettings
    request: sources.Request

    @property
    def host(self) -> str | None:
        """None for a source on this machine."""
        if not isinstance(self.settings, WebSettings):
            return None
        address = getattr(self.settings, "url", None) or getattr(self.settings, "base_url", None)
        return origin(address) if address else self.settings.kind

    def answer(self) -> Answer:
        try:
            if self.settings.gives_runs:
                return _guarded(lambda: sources.fetch_runs(self.settings, self.request))
            return ask(self.settings, self.request)
        except SourceError as error:
            return error


# Work that yields its questions and is sent their answers. It never yields in a transaction.
Asking = Generator[Question, Any, Result]


def asking(settings: sources.SourceSettings, request: sources.Request) -> Asking[Table | RunTable]:
    answer: Answer = yield Question(settings, request)
    if isinstance(answer, SourceError):
        raise answer
    return answer


def answered(work: Asking[Result]) -> Result:
    """Do the work here and now, waiting for each answer."""
    try:
        question = next(work)
        while True:
            question = work.send(question.answer())
    except StopIteration as end:
        result: Result = end.value
        return result


def ask(settings: sources.SourceSettings, request: sources.Request) -> Table:
    def fetch() -> Table:
        table = sources.fetch(settings, request)
        return replace(table, frame=table.frame.loc[: pd.Timestamp(request.through)])

    return _guarded(fetch)


def _guarded(fetch: Callable[[], Result]) -> Result:
    """Any fault is a `SourceError`."""
    try:
        return fetch()
    except SourceError:
        raise
    except Exception as error:
        kind = type(error).__name__
    # Raised out here so that it has no link to an exception whose text holds a secret.
    raise SourceError(f"an unexpected {kind} while reading it; please report it")
