"""What every source is told, and the settings that they share."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from datetime import date, datetime, timedelta
from pathlib import Path
from typing import Annotated
from urllib.parse import urlsplit

import pandas as pd
from pydantic import AfterValidator, BaseModel, ConfigDict, Field

from inflowd.formats import ReadOptions, Table
from inflowd.formats.options import LABEL_MEANING, WHERE_MEANING, Conditions, Label


@dataclass(frozen=True)
class Request:
    """The days wanted. `since` is None on the first run, which fetches the history."""

    since: date | None
    through: date
    timezone: str
    directory: Path
    cache: Path
    now: datetime
    # Another station's discharge, by its id.
    discharge_of: Callable[[str], "pd.Series[float]"] = lambda station: pd.Series(dtype=float)


def _web_address(url: str) -> str:
    parts = urlsplit(url)
    if parts.scheme not in ("http", "https") or not parts.netloc:
        raise ValueError("must be an address that begins with http:// or https://")
    return url


WebAddress = Annotated[str, AfterValidator(_web_address)]


class Settings(BaseModel):
    # A rejected value may be a secret put under the wrong key, so errors do not quote it.
    model_config = ConfigDict(
        frozen=True, extra="forbid", coerce_numbers_to_str=True, hide_input_in_errors=True
    )

    kind: str = Field(description="The kind of source.")
    name: str | None = Field(default=None, description="A name for it in logs and metrics.")
    label: Label | None = Field(default=None, description=LABEL_MEANING)

    @property
    def gives_runs(self) -> bool:
        """Whether it gives outside forecasts, and no readings."""
        return False

    def parts(self) -> Mapping[str, "Settings"]:
        """The sources that it stands for, by what each adds to its name."""
        return {"": self}


class AheadKey(Settings):
    ahead: bool = Field(default=False, description="It gives outside forecasts, not readings.")

    @property
    def gives_runs(self) -> bool:
        return self.ahead


class WebSettings(Settings):
    timeout_seconds: float = Field(
        default=60, gt=0, le=3600, description="The longest that one whole reply may take."
    )
    retries: int = Field(
        default=2, ge=0, le=10, description="How often to repeat a request after a passing fault."
    )
    max_megabytes: float = Field(
        default=50, gt=0, le=100, description="The largest reply to accept, once decompressed."
    )
    history_from: date | None = Field(
        default=None, description="The first day to ask for on the first run."
    )


class AgencySettings(WebSettings):
    where: Conditions = Field(default=(), description=WHERE_MEANING)


def first_day(settings: WebSettings, request: Request, earliest: date) -> date:
    return min(request.since or settings.history_from or earliest, request.through)


def periods(start: date, end: date, days: int | None) -> Iterator[tuple[date, date]]:
    """Cut a period, both ends included, into pieces of at most so many days."""
    while start <= end:
        days_left = (end - start).days + 1
        last = start + timedelta(min(days or days_left, days_left) - 1)
        yield start, last
        start = last + timedelta(1)


def read_options(settings: ReadOptions, request: Request) -> ReadOptions:
    """The reading options among a source's settings, in the station's zone unless they name one."""
    options = {name: getattr(settings, name) for name in ReadOptions.model_fields}
    return ReadOptions.model_validate(options | {"timezone": settings.timezone or request.timezone})


def within(table: Table, start: date | None, end: date) -> Table:
    """Cut a table to the days asked for. A later day is still being measured."""
    frame = table.frame.loc[pd.Timestamp(start) if start else None : pd.Timestamp(end)]
    return Table(frame, table.format, table.notes)
