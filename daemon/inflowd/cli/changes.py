"""What the commands that change the record share."""

import getpass
import os
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Annotated

import typer

from inflowd.cli.common import stations_of
from inflowd.clock import stamp, system_clock
from inflowd.config import Config, Station
from inflowd.errors import InputError
from inflowd.monitoring.verification import verify
from inflowd.readings.undoing import CHANGES, SEE_LOG, change_numbered, latest_change, undo
from inflowd.store.corrections import IMPORT_MONTHLY, UNDO, Author, correction_numbered
from inflowd.store.database import Connection, open_database, read_database
from inflowd.store.received import record_revision

OneStation = Annotated[
    str | None,
    typer.Option("--station", metavar="ID", help="The station, if the config has several."),
]
Note = Annotated[str | None, typer.Option(metavar="TEXT", help="Why, for the log of changes.")]


def one_station(config: Config, wanted: str | None) -> Station:
    own, *others = stations_of(config, wanted)
    if others:
        raise InputError(f"the config has several stations. Choose one, as in --station {own.id}.")
    return own


def author_of(note: str | None) -> Author:
    try:
        # Under sudo, the service's own user would say nothing of who it was.
        user = os.environ.get("SUDO_USER") or getpass.getuser()
    except (KeyError, OSError):
        user = "unknown"
    return Author(stamp(system_clock()), user, note and note.encode(errors="replace").decode())


@contextmanager
def changing(config: Config, station: Station) -> Iterator[Connection]:
    """The database. Afterwards the forecasts are scored against the record as it has become."""
    with open_database(config.state) as connection:
        revision = record_revision(connection, station.id)
        yield connection
        if record_revision(connection, station.id) != revision:
            verify(connection, config, station)
            print("A running daemon reissues the forecast. Otherwise run `inflowd run --once`.")


def print_change(connection: Connection, number: int) -> None:
    change = correction_numbered(connection, number)
    assert change is not None
    period = " to ".join(dict.fromkeys([change["first_date"], change["last_date"]]))
    print(f"{change['station']}: change {number}: {change['kind']} {change['summary']}, {period}.")
    if change["kind"] != UNDO:
        print(f"To take it back: inflowd readings undo {number}")


def undo_change(
    config: Config,
    wanted: str | None,
    number: int | None,
    note: str | None,
    kinds: tuple[str, ...] = CHANGES,
    is_dry: bool = False,
) -> None:
    """The change of that number, or else the station's last one of those kinds."""
    with read_database(config.state) as connection:
        if number is None:
            change = latest_change(connection, one_station(config, wanted), kinds)
        else:
            change = change_numbered(connection, number)
    if wanted not in (None, change["station"]):
        raise InputError(f"change {number} is of {change['station']}, not {wanted}. {SEE_LOG}")
    if kinds != CHANGES and change["kind"] not in kinds:
        raise InputError(
            f'change {number} is of the kind "{change["kind"]}". To undo it all the same, run '
            f"`inflowd readings undo {number}`."
        )
    station = one_station(config, change["station"])
    if is_dry:
        print(f"{station.id}: would undo change {change['id']}: {change['summary']}.")
        return
    with changing(config, station) as connection:
        own, outlasting = undo(connection, config, station, change["id"], author_of(note))
        print_change(connection, own)
        if change["kind"] == IMPORT_MONTHLY:
            print("If the outlook has been trained on those months, run `inflowd train` again.")
        if outlasting:
            numbers = ", ".join(map(str, outlasting))
            print(f"What was set or confirmed on those days still stands: change {numbers}.")
