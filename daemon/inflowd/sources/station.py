"""Another station of the same config, as the plant above is in a cascade."""

import re
from typing import Literal

from pydantic import Field

from inflowd.formats import Table
from inflowd.formats.table import table_of
from inflowd.sources.base import Request, Settings
from inflowd_models.record.variables import UPSTREAM


class StationSettings(Settings):
    """The discharge of a station upstream, with its corrections. Its id is the default label."""

    kind: Literal["station"] = Field(description="The kind of source.")
    station: str = Field(min_length=1, description="The id of the station upstream.")
    variable: Literal["upstream_discharge"] = Field(
        default="upstream_discharge", description="The variable to store the flow as."
    )


def fetch(settings: StationSettings, request: Request) -> Table:
    """All of it each time, so that a correction of any age comes down the river."""
    label = settings.label or re.sub(r"^\W|[^\w.-]", "_", settings.station)
    flow = request.discharge_of(settings.station)
    return table_of({f"{UPSTREAM}:{label}": flow} if len(flow) else {}, "station")
