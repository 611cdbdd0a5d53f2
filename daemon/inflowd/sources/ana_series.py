"""What ANA's two services share: a history that runs months behind, and telemetry after it."""

from collections.abc import Callable, Iterable
from datetime import date, timedelta
from typing import Annotated, Literal

from pydantic import AfterValidator, Field

from inflowd.formats import ReadOptions, Table
from inflowd.formats.joining import join_tables
from inflowd.formats.options import known_zone
from inflowd.sources.base import AgencySettings, Request, first_day, periods, within
from inflowd.sources.replies import read_reply

EARLIEST = date(1950, 1, 1)
# A day under the service's 30, so that windows overlap wherever it puts their ends.
TELEMETRY_WINDOW_DAYS = 29
# How far back telemetry is asked for when the history ends long ago, or there is none.
LONGEST_TELEMETRY = timedelta(days=730)

# Asks for a period, and gives each reply with a name for it in messages.
Ask = Callable[[date, date], Iterable[tuple[str, bytes]]]


class AnaStation(AgencySettings):
    station: str = Field(pattern=r"^\d{1,8}$", description="ANA's code for it, such as 15400000.")
    variable: Literal["discharge", "upstream_discharge", "rainfall"] = Field(
        default="discharge", description="The variable to fetch."
    )
    series: Literal["both", "history", "telemetry"] = Field(
        default="both", description="The daily history, the telemetry, or the one then the other."
    )
    telemetry_timezone: Annotated[str, AfterValidator(known_zone)] = Field(
        default="America/Sao_Paulo", description="The time zone of the telemetry's times."
    )


def history_then_telemetry(
    settings: AnaStation, request: Request, history: Ask, telemetry: Ask
) -> Table:
    start = first_day(settings, request, EARLIEST)
    options = ReadOptions(
        variable=settings.variable,
        timezone=request.timezone,
        duplicates="last",
        where=settings.where,
    )
    tables = []
    if settings.series != "telemetry":
        # A start after the first of a month would lose that month.
        replies = history(start.replace(day=1), request.through)
        tables = [read_reply(name, body, options) for name, body in replies]
    checked = join_tables(tables, options)
    if settings.series == "history":
        return within(checked, start, request.through)

    recent = start
    if request.since is None:
        if settings.history_from is None:
            recent = request.through - LONGEST_TELEMETRY
        if len(valued := checked.frame.dropna().index):
            recent = max(recent, valued[-1].date() + timedelta(1))
    options = options.model_copy(update={"file_timezone": settings.telemetry_timezone})
    # The station's day begins and ends inside the telemetry's neighbouring days.
    windows = periods(recent - timedelta(1), request.through + timedelta(1), TELEMETRY_WINDOW_DAYS)
    replies = (reply for window in windows for reply in telemetry(*window))
    measured = join_tables([read_reply(name, body, options) for name, body in replies], options)
    measured = within(measured, recent, request.through)
    return within(join_tables([measured, checked], options), start, request.through)
