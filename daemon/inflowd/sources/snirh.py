"""SNIRH: Portugal's gauges, with no account."""

from datetime import date, timedelta
from typing import Literal

from pydantic import Field

from inflowd.errors import SourceError
from inflowd.formats import ReadOptions, Table
from inflowd.formats.options import Variable
from inflowd.sources import web
from inflowd.sources.base import AgencySettings, Request, WebAddress, first_day, within
from inflowd.sources.replies import read_reply

EARLIEST = date(1900, 1, 1)


class SnirhSettings(AgencySettings):
    """A gauge of Portugal's water resources information system."""

    kind: Literal["snirh"] = Field(description="The kind of source.")
    site: str = Field(
        pattern=r"^\d+$", description="The number after sites= in SNIRH's links, not the code."
    )
    parameter: str = Field(
        default="1850", pattern=r"^\d+$", description="The number after pars=; 1850 is daily flow."
    )
    variable: Variable = Field(
        default="discharge", description="The variable that the parameter measures."
    )
    base_url: WebAddress = Field(
        default="https://snirh.apambiente.pt/snirh/_dadosbase/site/paraCSV",
        description="The folder of dados_csv.php.",
    )


def fetch(settings: SnirhSettings, request: Request) -> Table:
    start = first_day(settings, request, EARLIEST)
    query = {
        "sites": settings.site,
        "pars": settings.parameter,
        # Sub-daily times are UTC, so in summer the first day begins on the date before.
        "tmin": f"{start - timedelta(1):%d/%m/%Y}",
        # One day more, in case the last date is taken to mean its midnight.
        "tmax": f"{request.through + timedelta(1):%d/%m/%Y}",
        "formato": "csv",
    }
    url = web.address(settings.base_url, "dados_csv.php", query)
    options = ReadOptions(
        variable=settings.variable, timezone=request.timezone, decimal="point", where=settings.where
    )
    try:
        reply = web.get(url, settings)
    except web.StatusError as error:
        if error.reply.status != 403:
            raise
        raise SourceError(
            f"{web.shown(url)} answered HTTP 403 Forbidden, as SNIRH does to addresses outside "
            "Portugal. Run inflowd there, or name a proxy there in HTTPS_PROXY."
        ) from None
    return within(read_reply(web.shown(url), reply.body, options), start, request.through)
