"""ONS open data: Brazil's reservoirs, one file a year, with no account."""

import threading
from collections import defaultdict
from datetime import date
from typing import Literal

from pydantic import Field

from inflowd.errors import SourceError
from inflowd.formats import ReadOptions, Table
from inflowd.formats.agencies.ons import INFLOW, NATURAL, OUTFLOW
from inflowd.formats.joining import join_tables
from inflowd.formats.sites import UnknownSiteError
from inflowd.formats.table import table_of
from inflowd.sources import web
from inflowd.sources.base import AgencySettings, Request, WebAddress, first_day, within
from inflowd.sources.cache import download
from inflowd.sources.replies import read_reply

EARLIEST = date(2000, 1, 1)
_COLUMNS = {"natural": NATURAL, "inflow": INFLOW, "outflow": OUTFLOW}
# Stations share the files, which are large: the first downloads them, and one at a time reads.
# By address, so that one that hangs does not hold up the mirror that takes its place.
_READING: dict[str, threading.Lock] = defaultdict(threading.Lock)


class OnsSettings(AgencySettings):
    """A reservoir in the open data of Brazil's grid operator."""

    kind: Literal["ons"] = Field(description="The kind of source.")
    reservoir: str = Field(
        min_length=1, description="The reservoir's name or ONS code, in any case, with any accents."
    )
    flow: Literal["natural", "inflow", "outflow"] = Field(
        default="natural",
        description="The flow as if there were no dams upstream, as it arrives, or as it leaves.",
    )
    variable: Literal["discharge", "upstream_discharge"] = Field(
        default="discharge", description="The variable to store the flow as."
    )
    base_url: WebAddress = Field(
        default="https://ons-aws-prod-opendata.s3.amazonaws.com/dataset/dados_hidrologicos_di",
        description="The folder of the yearly files.",
    )


def fetch(settings: OnsSettings, request: Request) -> Table:
    start = first_day(settings, request, EARLIEST)
    options = ReadOptions(
        site=settings.reservoir,
        column=_COLUMNS[settings.flow],
        variable=settings.variable,
        decimal="point",
        where=settings.where,
    )
    tables: list[Table] = []
    unknown: list[UnknownSiteError] = []
    unpublished: list[web.StatusError] = []
    lacking = []
    # Newest first, so that a wrong name is found out before decades are downloaded.
    for year in range(request.through.year, start.year - 1, -1):
        url = web.address(settings.base_url, f"DADOS_HIDROLOGICOS_RES_{year}.csv")
        try:
            with _READING[settings.base_url]:
                tables.append(read_reply(web.shown(url), download(url, settings, request), options))
            continue
        except UnknownSiteError as error:
            unknown.append(error)
        except web.StatusError as error:
            # The file store answers 403 for a file that it does not have.
            if error.reply.status not in (403, 404):
                raise
            unpublished.append(error)
        lacking.append(str(year))
        if not tables and len(lacking) == 2:
            break
    if unknown and all(table.frame.empty for table in tables):
        raise SourceError(
            f"ONS has no reservoir {settings.reservoir!r}. "
            f"Set `reservoir` to one of the closest: {unknown[0].closest}."
        )
    if not tables:
        raise unpublished[0]
    listed = [table.frame for table in tables if not table.frame.empty]
    if settings.flow == "natural" and listed and all(each.isna().all(axis=None) for each in listed):
        raise SourceError(
            f"ONS gives no natural flow for {settings.reservoir!r}. "
            'For the flow that arrives at it, set flow = "inflow".'
        )
    notes = [f"ONS has nothing for it in {', '.join(sorted(lacking))}."] if lacking else []
    table = join_tables([*tables, table_of({}, "ONS", notes)], options)
    return within(table, start, request.through)
