"""The kinds of source. A new one is a module like these and a line in `SOURCES`."""

from collections.abc import Callable
from typing import TYPE_CHECKING, Annotated, Any, NamedTuple, Union

from pydantic import Field

from inflowd.errors import InflowdError, SourceError
from inflowd.formats import Table
from inflowd.formats.labels import labelled
from inflowd.formats.runs import RunTable
from inflowd.sources import ana, ana_legacy, file, http, ons, open_meteo, snirh, station, usgs
from inflowd.sources.base import Request, Settings
from inflowd.sources.secrets import hide


class Source(NamedTuple):
    settings: type[Settings]
    fetch: Callable[[Any, Request], Table]
    fetch_runs: Callable[[Any, Request], RunTable] | None = None


SOURCES = {
    "file": Source(file.FileSettings, file.fetch, file.fetch_runs),
    "http": Source(http.HttpSettings, http.fetch, http.fetch_runs),
    "ons": Source(ons.OnsSettings, ons.fetch),
    "ana": Source(ana.AnaSettings, ana.fetch),
    "ana_legacy": Source(ana_legacy.AnaLegacySettings, ana_legacy.fetch),
    "usgs": Source(usgs.UsgsSettings, usgs.fetch),
    "snirh": Source(snirh.SnirhSettings, snirh.fetch),
    "open_meteo": Source(open_meteo.OpenMeteoSettings, open_meteo.fetch, open_meteo.fetch_runs),
    "station": Source(station.StationSettings, station.fetch),
}

if TYPE_CHECKING:
    SourceSettings = Settings
else:
    _KINDS = tuple(source.settings for source in SOURCES.values())
    SourceSettings = Annotated[Union[_KINDS], Field(discriminator="kind")]  # noqa: UP007


def fetch(settings: SourceSettings, request: Request) -> Table:
    """Read a source. The table is empty if it has nothing for those days; a fault raises."""
    try:
        table = labelled(SOURCES[settings.kind].fetch(settings, request), settings.label)
    except InflowdError as error:
        message = hide(str(error))
    else:
        notes = tuple(map(hide, table.notes))
        if table.frame.empty:
            notes += ("The source answered, and has no readings for the days asked for.",)
        return Table(table.frame, table.format, notes)
    # Raised out here so that it has no link to an exception whose text holds a secret.
    raise SourceError(message)


def fetch_runs(settings: SourceSettings, request: Request) -> RunTable:
    """Read a source that `gives_runs`, with the issue dates that it states."""
    read = SOURCES[settings.kind].fetch_runs
    assert read is not None
    try:
        table = read(settings, request)
    except InflowdError as error:
        message = hide(str(error))
    else:
        return RunTable(table.frame, tuple(map(hide, table.notes)))
    raise SourceError(message)
