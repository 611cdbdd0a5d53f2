"""The USGS Water Data API's daily values."""

from datetime import date
from typing import Any, Literal
from urllib.parse import urlsplit

from pydantic import Field

from inflowd.errors import SourceError
from inflowd.formats import ReadOptions, Table
from inflowd.formats.agencies.usgs import features_of, next_link, read_features
from inflowd.formats.agencies.usgs_codes import MEAN, MEDIAN, PARAMETERS, SUM
from inflowd.formats.containers.document import Document
from inflowd.formats.containers.markup import parse_json
from inflowd.formats.faults import NoRowsError, naming
from inflowd.formats.table import table_of
from inflowd.sources import web
from inflowd.sources.base import AgencySettings, Request, WebAddress, first_day, within
from inflowd.sources.secrets import Secret, reveal

EARLIEST = date(1900, 1, 1)
# About 5 MB a page, and a century in four requests of the 50 an hour allowed without a key.
PAGE_ROWS = 10_000
MOST_PAGES = 1_000
MOST_ROWS = 500_000


class UsgsSettings(AgencySettings):
    """A gauge of the United States Geological Survey."""

    kind: Literal["usgs"] = Field(description="The kind of source.")
    site: str = Field(
        pattern=r"^(USGS-)?\d{8,15}$", description="Its number in quotes, with any leading zero."
    )
    variable: Literal[
        "discharge",
        "turbidity",
        "sediment",
        "rainfall",
        "upstream_discharge",
        "temperature",
        "level",
    ] = Field(default="discharge", description="The variable to fetch.")
    parameter_code: str | None = Field(
        default=None,
        pattern=r"^\d{5}$",
        description="The parameter, if not the variable's usual one: 72137 at a tidal gauge.",
    )
    statistic: Literal["mean", "median"] = Field(
        default="mean", description="The daily statistic. Rain is always the sum."
    )
    series_id: str | None = Field(
        default=None, description="The time_series_id, where a site has several for one parameter."
    )
    api_key: Secret | None = Field(
        default=None, description="An optional key, as ${VARIABLE} or ${file:PATH}."
    )
    base_url: WebAddress = Field(
        default="https://api.waterdata.usgs.gov/ogcapi/v1", description="The API's address."
    )


def fetch(settings: UsgsSettings, request: Request) -> Table:
    start = first_day(settings, request, EARLIEST)
    measured = settings.variable.removeprefix("upstream_")
    usual = (code for code, (variable, _) in PARAMETERS.items() if variable == measured)
    parameter = settings.parameter_code or next(usual)
    statistic = SUM if measured == "rainfall" else MEAN if settings.statistic == "mean" else MEDIAN
    query = {
        "f": "json",
        "monitoring_location_id": "USGS-" + settings.site.removeprefix("USGS-"),
        "parameter_code": parameter,
        "statistic_id": statistic,
        "time": f"{start}/{request.through}",
        "skipGeometry": "true",
        "limit": PAGE_ROWS,
    } | ({"time_series_id": settings.series_id} if settings.series_id else {})
    url = web.address(settings.base_url, "collections/daily/items", query)
    features = _every_page(url, settings, request)
    if not features:
        advice = "If USGS should have some, check `site`, `parameter_code` and `statistic`."
        return table_of({}, "USGS", [advice])
    found = (feature.get("properties") for feature in features if isinstance(feature, dict))
    series = {str(each.get("time_series_id")) for each in found if isinstance(each, dict)}
    if len(series) > 1:
        raise SourceError(
            f"USGS has {len(series)} series of parameter {parameter} at {settings.site}. "
            f"Set `series_id` to one of {', '.join(sorted(series))}."
        )
    options = ReadOptions(
        variable=settings.variable,
        column="1",
        decimal="point",
        duplicates="last",
        where=settings.where,
    )
    try:
        return within(read_features(web.shown(url), features, options), start, request.through)
    except NoRowsError as error:
        return table_of({}, "USGS", [str(error)])


def _every_page(url: str, settings: UsgsSettings, request: Request) -> list[Any]:
    key = settings.api_key and reveal(settings.api_key, request.directory)
    features: list[Any] = []
    seen: set[str] = set()
    while url not in seen and len(seen) < MOST_PAGES and len(features) < MOST_ROWS:
        seen.add(url)
        body = web.get(url, settings, {"X-Api-Key": key} if key else {}).body
        with naming(web.shown(url)):
            page = parse_json(Document(web.shown(url), body))
            features += features_of(page)
        if (link := next_link(page)) is None:
            return features
        # Only the link's query is taken, so that the key never follows it to another host.
        url = urlsplit(url)._replace(query=link.partition("?")[2]).geturl()
    raise SourceError(f"the pages from {web.shown(url)} never end. Try again later.")
