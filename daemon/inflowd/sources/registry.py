"""The kinds of source. A new one is a module like these and a line in `SOURCES`."""

from collections.abc import Callable
from typing import TYPE_CHECKING, Annotated, Any, NamedTuple, Union

from pydantic import Field

from inflowd.errors import InflowdError, SourceError
from inflowd.formats import Table
from inflowd.sources import ana, ana_legacy, file, http, ons, snirh, usgs
from inflowd.sources.base import Request, Settings
from inflowd.sources.secrets import hide


class Source(NamedTuple):
    settings: type[Settings]
    fetch: Callable[[Any, Request], Table]


SOURCES = {
    "file": Source(file.FileSettings, file.fetch),
    "http": Source(http.HttpSettings, http.fetch),
    "ons": Source(ons.OnsSettings, ons.fetch),
    "ana": Source(ana.AnaSettings, ana.fetch),
    "ana_legacy": Source(ana_legacy.AnaLegacySettings, ana_legacy.fetch),
    "usgs": Source(usgs.UsgsSettings, usgs.fetch),
    "snirh": Source(snirh.SnirhSettings, snirh.fetch),
}

if TYPE_CHECKING:
    SourceSettings = Settings
else:
    _KINDS = tuple(source.settings for source in SOURCES.values())
    SourceSettings = Annotated[Union[_KINDS], Field(discriminator="kind")]  # noqa: UP007


def fetch(settings: SourceSettings, request: Request) -> Table:
    """Read a source. The table is empty if it has nothing for those days; a fault raises."""
    try:
        table = SOURCES[settings.kind].fetch(settings, request)
    except InflowdError as error:
        message = hide(str(error))
    else:
        notes = tuple(map(hide, table.notes))
        if table.frame.empty:
            notes += ("The source answered, and has no readings for the days asked for.",)
        return Table(table.frame, table.format, notes)
    # Raised out here so that it has no link to an exception whose text holds a secret.
    raise SourceError(message)
