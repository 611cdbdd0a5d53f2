"""Stations leave the config, are renamed and are removed."""

import logging
import shutil
from contextlib import ExitStack
from datetime import datetime
from pathlib import Path

from inflowd.config import Config
from inflowd.config.names import suggestion
from inflowd.errors import InputError
from inflowd.monitoring.alerts import tidy_alerts
from inflowd.monitoring.webhook import deliver
from inflowd.store.backup import back_up, new_backup_folder
from inflowd.store.database import Connection, open_database, read_database, transaction
from inflowd.store.lock import sole_daemon
from inflowd.store.models import station_folder
from inflowd.store.stations import delete_rows, note_former_stations, rename_rows, stored_stations
from inflowd.store.trainings import training_lock

log = logging.getLogger(__name__)


def follow_config(connection: Connection, config: Config, now: datetime) -> None:
    """A station that has left the config keeps its rows, but no latest forecast or open alert."""
    for station in sorted(note_former_stations(connection, [own.id for own in config.stations])):
        log.warning(
            "%s has left the config. Its record is kept: hand it to a new id with `inflowd "
            "stations rename`, or delete it with `inflowd stations remove`",
            station,
        )
    tidy_alerts(connection, config, now)


def rename_station(
    config: Config, old: str, new: str, replaces: bool, now: datetime
) -> Path | None:
    """Before or after the id is changed in the config. Returns the backup, if one was needed."""
    configured = {station.id for station in config.stations}
    if old == new or {old, new} <= configured:
        raise InputError(f'"{old}" and "{new}" must be one station\'s old id and its new one.')
    if not {old, new} & configured:
        raise InputError(f'{config.path} has no station "{new}"; {suggestion(new, configured)}')
    if not (0 < len(new) <= 64 and new == new.strip() and new.isprintable()):
        raise InputError(f"{new!r} cannot be an id. Use 1 to 64 visible characters.")
    _require_stored(config, old)
    # A daemon would go on writing under whichever id it knows.
    with sole_daemon(config.state), open_database(config.state) as connection, ExitStack() as locks:
        is_taken = new in stored_stations(connection)
        if is_taken and not replaces:
            raise InputError(
                f'"{new}" already has rows of its own, as after a cycle under that id. Add '
                f'--replace to discard them for those of "{old}"; a backup is made first.'
            )
        for station in (old, new):
            locks.enter_context(training_lock(config.state, station))
        backup = _back_up(config, now) if is_taken else None
        # Copied first, so that whenever this stops, the rows name models that exist.
        models, target = (station_folder(config.state, "models", own) for own in (old, new))
        if models.exists():
            shutil.copytree(models, target, dirs_exist_ok=True)
        with transaction(connection):
            delete_rows(connection, new)
            rename_rows(connection, old, new)
        _delete_folders(config, old)
    return backup


def remove_station(config: Config, station: str, now: datetime) -> Path:
    """Returns the backup that is made first."""
    if any(own.id == station for own in config.stations):
        raise InputError(
            f'"{station}" is still in {config.path}, and would come back. Take it out there, and '
            "reload any daemon, first."
        )
    _require_stored(config, station)
    with open_database(config.state) as connection, training_lock(config.state, station):
        backup = _back_up(config, now)
        # So that whoever was paged hears that the alerts are over.
        tidy_alerts(connection, config, now)
        deliver(connection, config, now, patient=False)
        with transaction(connection):
            delete_rows(connection, station)
        _delete_folders(config, station)
    return backup


def _require_stored(config: Config, station: str) -> None:
    with read_database(config.state) as connection:
        stored = sorted(stored_stations(connection))
    if station not in stored:
        advice = suggestion(station, stored) if stored else "the database is empty"
        raise InputError(f'nothing is stored for "{station}"; {advice}')


def _back_up(config: Config, now: datetime) -> Path:
    folder = new_backup_folder(config.state, now)
    back_up(config.state, folder)
    return folder.resolve()


def _delete_folders(config: Config, station: str) -> None:
    for kind in ("models", "training"):
        shutil.rmtree(station_folder(config.state, kind, station), ignore_errors=True)
