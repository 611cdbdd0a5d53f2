"""Reissuing after a correction, apart from the tick, which a slow source may hold for minutes."""

import logging
from dataclasses import dataclass
from datetime import date, timedelta

from inflowd.clock import issue_date_at
from inflowd.config import Config, Station
from inflowd.errors import InflowdError
from inflowd.readings.fetching import fetching
from inflowd.readings.questions import answered
from inflowd.service.cycle import ISSUING, run_cycle
from inflowd.service.daemon import Daemon
from inflowd.sources.station import StationSettings
from inflowd.store.corrections import last_changes
from inflowd.store.database import Connection, open_database
from inflowd.store.forecasts import newest_day

log = logging.getLogger(__name__)


@dataclass
class Reissuer:
    """`seen` has each station's last change. A fault is left for the tick to meet and tell of."""

    daemon: Daemon
    seen: dict[str, int] | None = None

    def tick(self) -> None:
        config = self.daemon.config
        try:
            with open_database(config.state) as connection:
                last = last_changes(connection)
                seen = last if self.seen is None else self.seen
                changed = {name for name in last if last[name] != seen.get(name)}
                for station in config.stations:
                    above = [
                        name
                        for name, own in station.named_sources.items()
                        if isinstance(own, StationSettings) and own.station in changed
                    ]
                    if above or {station.id, station.donor} & changed:
                        self._reissue(connection, config, station, above)
                self.seen = last
        except InflowdError as error:
            log.debug("no reissue: %s", error)

    def _reissue(
        self, connection: Connection, config: Config, station: Station, above: list[str]
    ) -> None:
        """The forecast in use, which is yesterday's until the day's own has been made.

        `above` names the sources that are corrected stations, which are read with no waiting.
        """
        with ISSUING:
            now, newest = self.daemon.clock(), newest_day(connection, station.id, "live")
            due = issue_date_at(now, station.zone, self.daemon.today)
            issued = date.fromisoformat(newest["issue_date"]) if newest else date.min
            if issued in (due, due - timedelta(1)):
                if above:
                    answered(fetching(connection, config, station, issued, now, above))
                run_cycle(connection, config, [station], now, issued + timedelta(1), fetches=False)
