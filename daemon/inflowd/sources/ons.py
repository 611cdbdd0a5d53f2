"""ONS open data: Brazil's reservoirs, one file a year, with no account."""

from datetime import date
from typing import Literal

from pydantic import Field

from inflowd.formats import ReadOptions, Table
from inflowd.formats.table import overlay
from inflowd.sources import web
from inflowd.sources.base import Request, WebAddress, WebSettings, first_day, within
from inflowd.sources.replies import read_reply

EARLIEST = date(2000, 1, 1)


class OnsSettings(WebSettings):
    """A reservoir in the open data of Brazil's grid operator."""

    kind: Literal["ons"] = Field(description="The kind of source.")
    reservoir: str = Field(
        min_length=1, description="The reservoir's name or ONS code, in any case, with any accents."
    )
    flow: Literal["natural", "inflow", "outflow"] = Field(
        default="natural",
        description="The flow as it would be with no dams upstream, as it arrives, or as it leaves.",
    )
    variable: Literal["discharge", "upstream_discharge"] = Field(
        default="discharge", description="The variable to store the flow as."
    )
    base_url: WebAddress = Field(
        default="https://ons-aws-prod-opendata.s3.amazonaws.com/dataset/dados_hidrologicos_di",
        description="The folder of the yearly files.",
    )


_COLUMNS = {
    "natural": "val_vazaonatural",
    "inflow": "val_vazaoafluente",
    "outflow": "val_vazaodefluente",
}


def fetch(settings: OnsSettings, request: Request) -> Table:
    start = first_day(settings, request, EARLIEST)
    options = ReadOptions(
        site=settings.reservoir, column=_COLUMNS[settings.flow], variable=settings.variable
    )
    tables = []
    for year in range(start.year, request.through.year + 1):
        url = f"{settings.base_url.rstrip('/')}/DADOS_HIDROLOGICOS_RES_{year}.csv"
        tables.append(read_reply(url, web.get(url, settings).body, options))
    return within(overlay(tables, "ONS"), start, request.through)
