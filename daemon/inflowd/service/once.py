"""One run of everything that the daemon would do today, apart from training."""

from datetime import date

from inflowd.clock import Clock
from inflowd.config import Config
from inflowd.errors import StorageError
from inflowd.monitoring.outage import note_outage
from inflowd.monitoring.webhook import deliver, deliver_outage
from inflowd.service.cycle import Outcome, outage_among, run_cycle
from inflowd.service.stations import follow_config
from inflowd.sources import cache
from inflowd.store.database import open_database


def run_once(config: Config, clock: Clock, today: date | None) -> list[Outcome]:
    """A webhook that is down loses nothing: the next run tries again."""
    try:
        with open_database(config.state) as connection:
            outcomes = run_cycle(connection, config, config.stations, clock(), today)
            follow_config(connection, config, clock())
            deliver(connection, config, clock(), patient=False)
        cache.sweep(config.state / cache.FOLDER)
        note_outage(config, outage_among(outcomes), clock())
        return outcomes
    except StorageError as error:
        note_outage(config, str(error), clock())
        raise
    finally:
        deliver_outage(config)
