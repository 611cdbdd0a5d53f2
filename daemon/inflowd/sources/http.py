"""Any address that answers with CSV or JSON, such as a plant's historian."""

import re
from collections.abc import Iterator
from contextlib import suppress
from datetime import date, timedelta
from typing import Literal
from urllib.parse import quote

from pydantic import Field

from inflowd.formats import ReadOptions, Table
from inflowd.formats.containers.document import Document
from inflowd.formats.daily import to_daily
from inflowd.formats.faults import NoRowsError
from inflowd.formats.joining import join_tables
from inflowd.formats.runs import RunTable, join_runs, read_runs
from inflowd.sources import web
from inflowd.sources.base import (
    AheadKey,
    Request,
    WebAddress,
    WebSettings,
    first_day,
    periods,
    read_options,
    within,
)
from inflowd.sources.pages import every_page
from inflowd.sources.replies import read_reply
from inflowd.sources.secrets import reveal

EARLIEST = date(1970, 1, 1)
_PLACEHOLDER = re.compile(r"(?<!\$)\{(start|end|after_end)(?::([^}]+))?\}")


class HttpSettings(ReadOptions, WebSettings, AheadKey):
    """An address that answers with anything that `inflowd read` understands."""

    kind: Literal["http"] = Field(description="The kind of source.")
    url: WebAddress = Field(
        description="The address, in which {start}, {end} and {after_end} become dates."
    )
    headers: dict[str, str] = Field(
        default={}, description="Headers to send. ${VARIABLE} or ${file:PATH} stands for a secret."
    )
    days_per_request: int | None = Field(
        default=None, ge=1, description="Ask for a long period in pieces of this many days."
    )


def fetch(settings: HttpSettings, request: Request) -> Table:
    options = read_options(settings, request)
    tables = [read_reply(name, page, options) for name, page in _replies(settings, request)]
    table = join_tables(tables, options)
    start = _first_whole_day(table, options) if request.since else None
    return within(table, start, request.through)


def fetch_runs(settings: HttpSettings, request: Request) -> RunTable:
    options, tables = read_options(settings, request), []
    for name, page in _replies(settings, request):
        with suppress(NoRowsError):
            tables.append(read_runs(Document(name, page, options.encoding), options))
    return join_runs(tables)


def _replies(settings: HttpSettings, request: Request) -> Iterator[tuple[str, bytes]]:
    headers = {name: reveal(value, request.directory) for name, value in settings.headers.items()}
    for url in dict.fromkeys(_addresses(settings, request)):
        address = reveal(url, request.directory, for_url=True)
        for page in every_page(address, settings, headers, settings.encoding):
            yield web.shown(url), page


def _first_whole_day(table: Table, options: ReadOptions) -> date | None:
    """A reply may begin in mid-day, and that part must not replace the whole day read before."""
    strict = options.model_copy(update={"min_coverage": 1, "duplicates": "last"})
    for variable, (readings, _) in table.timed.items():
        whole, _ = to_daily(readings, variable, strict)
        if not table.frame.empty and (first := table.frame.index[0]) not in whole.index:
            return date.fromordinal(first.toordinal() + 1)
    return None


def _addresses(settings: HttpSettings, request: Request) -> Iterator[str]:
    since = first_day(settings, request, EARLIEST)
    for start, end in periods(since, request.through, settings.days_per_request):
        yield _filled(settings.url, {"start": start, "end": end, "after_end": end + timedelta(1)})


def _filled(template: str, days: dict[str, date]) -> str:
    return _PLACEHOLDER.sub(
        lambda found: quote(days[found[1]].strftime(found[2] or "%Y-%m-%d"), safe="/:"), template
    )
