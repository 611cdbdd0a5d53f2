"""Training a station's models from its stored readings."""

from collections.abc import Collection
from datetime import date, datetime

from inflowd.clock import stamp
from inflowd.config import Config, Station
from inflowd.cycle import require_record
from inflowd.store.database import Connection, transaction
from inflowd.store.models import activate, register, write_bundle
from inflowd_models.bundle import Bundle
from inflowd_models.fitting import Progress, fit_bundle

INSTALL_HINT = (
    'Add it with `pip install "inflowd[train]"`, or `pip install ".[train]"` in a checkout'
)


def train_station(
    connection: Connection,
    config: Config,
    station: Station,
    through: date,
    names: Collection[str],
    now: datetime,
    progress: Progress,
) -> Bundle:
    record = require_record(connection, station, through)
    bundle = fit_bundle(record, config.rules(station), names, progress=progress)
    write_bundle(config.state, station.id, bundle)
    with transaction(connection):
        register(connection, station.id, bundle, stamp(now))
        activate(connection, station.id, bundle.version, stamp(now))
    return bundle
