"""Asking Open-Meteo for daily values at several points, and averaging them."""

import json
import re
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Annotated, Any, Literal

import pandas as pd
from pydantic import Field

from inflowd.errors import SourceError
from inflowd.sources import cache, web
from inflowd.sources.base import Request, WebAddress, WebSettings
from inflowd.sources.quota import Quota
from inflowd.sources.secrets import Secret, reveal
from inflowd.sources.turns import in_turn

# Each variable's name and unit there.
DAILY = {"rainfall": ("precipitation_sum", "mm"), "temperature": ("temperature_2m_mean", "°C")}
HOSTS = {
    "archive": "archive-api",
    "forecast": "api",
    "ensemble": "ensemble-api",
    "seasonal": "seasonal-api",
}
FREE = Quota(
    {60: 600, 3600: 5000, 86_400: 10_000},
    "The next try goes on from here. Use fewer points, a later history_from, or an api_key.",
)
MOST_CALLS_A_REQUEST = 500
Point = tuple[Annotated[float, Field(ge=-90, le=90)], Annotated[float, Field(ge=-180, le=180)]]


class Place(WebSettings):
    points: tuple[Point, ...] = Field(
        min_length=1,
        max_length=20,
        description="Up to 20 pairs of latitude and longitude, whose weather is averaged.",
    )
    variables: tuple[Literal["rainfall", "temperature"], ...] = Field(
        default=("rainfall", "temperature"), min_length=1, description="The variables to fetch."
    )
    api_key: Secret | None = Field(
        default=None, description="A paid key, as ${VARIABLE} or ${file:PATH}."
    )
    base_url: WebAddress | None = Field(
        default=None, description="Your own Open-Meteo server, which then answers every route."
    )


def route_address(settings: Place, route: str) -> str:
    host = f"https://{'customer-' if settings.api_key else ''}{HOSTS[route]}.open-meteo.com"
    return web.address((settings.base_url or host).rstrip("/").removesuffix("/v1"), f"v1/{route}")


def basin_mean(
    settings: Place, request: Request, route: str, query: Mapping[str, object], size: float
) -> pd.DataFrame:
    """By day, with a column for each variable and member. `size` is days × members.

    A day that one point lacks is unknown, since the others' mean would be another place's.
    """
    cost = max(len(settings.variables) * size / 140, 1)
    step = max(int(MOST_CALLS_A_REQUEST // cost), 1)
    frames = []
    for start in range(0, len(settings.points), step):
        points = settings.points[start : start + step]
        place = {
            "latitude": ",".join(f"{latitude:g}" for latitude, _ in points),
            "longitude": ",".join(f"{longitude:g}" for _, longitude in points),
            "daily": ",".join(DAILY[variable][0] for variable in settings.variables),
            "timezone": request.timezone,
        }
        identity = route_address(settings, route), *place.values(), str(query.get("models"))
        path = cache.entry(request, "open-meteo", *identity)
        with in_turn(path, settings, request, str(query), str(settings.api_key)):
            frames += _ask(settings, request, path, route, place, query, len(points), cost)
    return sum(frames[1:], frames[0]) / len(frames)


def _ask(
    settings: Place,
    request: Request,
    path: Path,
    route: str,
    place: Mapping[str, str],
    query: Mapping[str, object],
    count: int,
    cost: float,
) -> list[pd.DataFrame]:
    """A reply serves for its whole issue date, so that waiting for a late gauge costs no calls."""
    url = route_address(settings, route)
    asked = {"asked": f"{request.through} {query}"}
    fields, body = cache.load(path)
    if fields != asked:
        if not (settings.api_key or settings.base_url):
            FREE.spend(count * cost)
        key = {"apikey": reveal(settings.api_key, request.directory)} if settings.api_key else {}
        body = _get(
            web.address(url.removesuffix(route), route, {**place, **query, **key}), settings
        )
    try:
        content = json.loads(body)
        frames = [_frame(own, settings) for own in _listed(content)]
        if len(frames) != count:
            raise ValueError(f"{len(frames)} places for {count}")
    except (ValueError, TypeError, KeyError, AttributeError) as error:
        why = f"it has no {error}" if isinstance(error, KeyError) else str(error)
        raise SourceError(
            f"{web.shown(url)} sent something other than the daily weather asked for "
            f"({why[:80]}). Check base_url, or try again later."
        ) from None
    if fields != asked and all(frame.notna().any(axis=None) for frame in frames):
        cache.save(path, asked, body)
    return frames


def _listed(content: Any) -> list[Any]:
    return content if isinstance(content, list) else [content]


def _get(url: str, settings: Place) -> bytes:
    try:
        return web.get(url, settings).body
    except web.StatusError as error:
        reason = ""
        with suppress(ValueError, TypeError, KeyError):
            reason = f" It says: {json.loads(error.reply.body)['reason']}"
        raise SourceError(f"{error}{reason}") from None


def _frame(reply: Any, settings: Place) -> pd.DataFrame:
    daily = reply["daily"]
    columns: dict[tuple[str, str], list[float | None]] = {}
    for variable in settings.variables:
        name, unit = DAILY[variable]
        found = [
            match for key in daily if (match := re.fullmatch(rf"{name}(?:_member(\d+))?", key))
        ]
        if not found:
            raise KeyError(name)
        if (stated := reply.get("daily_units", {}).get(found[0][0], unit)) not in (
            unit,
            "undefined",
        ):
            raise ValueError(f"{name} is in {stated}")
        columns |= {(variable, str(int(match[1] or 0))): daily[match[0]] for match in found}
    return pd.DataFrame(columns, pd.to_datetime(daily["time"], format="%Y-%m-%d"), dtype=float)
