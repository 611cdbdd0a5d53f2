"""Open-Meteo: a basin's past weather as readings, and the weather to come as runs."""

from datetime import date, timedelta
from typing import Literal, NamedTuple

import pandas as pd
from pydantic import Field

from inflowd.errors import SourceError
from inflowd.formats import Table
from inflowd.formats.labels import new_names
from inflowd.formats.runs import RunTable
from inflowd.formats.table import table_of
from inflowd.sources.base import Request, first_day
from inflowd.sources.open_meteo_api import Place, basin_mean

EARLIEST = date(1996, 1, 1)
# ERA5 runs five days behind, and the forecast models' own first hours cover the days since.
ARCHIVE_LAG, RECENT_DAYS, MOST_PAST_DAYS = timedelta(5), 14, 92
CREDIT = "Weather data by Open-Meteo.com, under CC BY 4.0."
FREE_TERMS = "Its free service is for non-commercial use; a plant needs api_key or base_url."


class Model(NamedTuple):
    route: str
    days: int
    members: int


MODELS = {
    "ecmwf_ec46": Model("seasonal", 46, 51),
    "ncep_gefs05": Model("ensemble", 35, 31),
    "ecmwf_ifs025_ensemble": Model("ensemble", 15, 51),
    "best_match": Model("forecast", 16, 1),
}


class OpenMeteoSettings(Place):
    """Rain and temperature over a basin, past and forecast. The free service is non-commercial."""

    kind: Literal["open_meteo"] = Field(description="The kind of source.")
    model: Literal["ecmwf_ec46", "ncep_gefs05", "ecmwf_ifs025_ensemble", "best_match"] = Field(
        default="ecmwf_ec46", description="The forecast. They reach 46, 35, 15 and 16 days."
    )
    ahead: bool | None = Field(
        default=None, description="true for the forecast alone, false for the past alone."
    )

    @property
    def gives_runs(self) -> bool:
        return bool(self.ahead)

    def parts(self) -> dict[str, "OpenMeteoSettings"]:
        """Two sources, so that either may fail or be late without the other."""
        if self.ahead is not None:
            return {"": self}
        return {"": self, " forecast": self.model_copy(update={"ahead": True})}


def fetch(settings: OpenMeteoSettings, request: Request) -> Table:
    through, start = request.through, first_day(settings, request, EARLIEST)
    if request.since:
        # So that ERA5 replaces the recent days, however short the overlap.
        start = min(start, through - timedelta(RECENT_DAYS))
    parts, recent_from = [], start
    if (end := through - ARCHIVE_LAG) >= start:
        query = {"start_date": start, "end_date": end, "models": "era5"}
        parts.append(basin_mean(settings, request, "archive", query, (end - start).days + 1))
        if len(known := parts[0].dropna().index):
            recent_from = known[-1].date() + timedelta(1)
    past = min(max((through - recent_from).days + 2, RECENT_DAYS), MOST_PAST_DAYS)
    recent = basin_mean(
        settings, request, "forecast", {"past_days": past, "forecast_days": 1}, past
    )
    # Its last day is today there, which is still a forecast whatever this clock says.
    parts.append(recent[:-1].loc[pd.Timestamp(recent_from) :])
    frame = (
        pd.concat(parts).groupby(level=0).first().loc[pd.Timestamp(start) : pd.Timestamp(through)]
    )
    # A day that a reply lacks is no word that the value given before was wrong.
    series = {str(name): frame[name, "0"].dropna().round(3) for name in settings.variables}
    is_free = not (settings.api_key or settings.base_url)
    return table_of(series, "Open-Meteo", [CREDIT, *[FREE_TERMS] * is_free])


def fetch_runs(settings: OpenMeteoSettings, request: Request) -> RunTable:
    model = MODELS[settings.model]
    query = {"models": settings.model, "forecast_days": model.days}
    days = basin_mean(settings, request, model.route, query, model.days * model.members)
    if days.isna().all(axis=None):
        raise SourceError(
            f"Open-Meteo's {settings.model} has no values for these points. Check them, choose "
            "another model, or try again later."
        )
    # The reply names no run, and begins today. For a past cycle that dates it in the future.
    eve = pd.Timestamp(request.through)
    issued = eve if days.index[0] <= eve + pd.Timedelta(days=1) else days.index[0]
    frame = pd.DataFrame(days.round(3).stack(level=1)).dropna(how="all")
    frame = frame.reset_index(names=["day", "member"])
    frame = frame.assign(issue_date=issued, lead_days=(frame.pop("day") - issued).dt.days)
    frame = frame.rename(columns=new_names(settings.variables, settings.label))
    return RunTable(frame[frame["lead_days"] > 0], (CREDIT,))
