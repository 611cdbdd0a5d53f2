"""`inflowd models`: list, show, promote, roll back, export and import."""

from pathlib import Path
from typing import Annotated
from zipfile import is_zipfile

import typer

from inflowd.cli.common import DEFAULT_CONFIG, ConfigPath, stations_of
from inflowd.cli.common import StationId as AnyStation
from inflowd.cli.display import note, print_table
from inflowd.cli.train import print_bundle, print_verdict, settings_in_words
from inflowd.clock import issue_date_at, stamp, system_clock
from inflowd.config import Config, Station, load_config
from inflowd.errors import InflowdError, InputError
from inflowd.issuing.serving import StoredBundles
from inflowd.store import trainings
from inflowd.store.database import Connection, open_database, read_database
from inflowd.store.decisions import decisions_on
from inflowd.store.models import versions_of
from inflowd.store.readings import load_record
from inflowd.training import promotion
from inflowd.training.archive import pack, unpack
from inflowd.training.judging import champion_of, judge
from inflowd_models.maths.arrays import day_number

app = typer.Typer()

StationId = Annotated[
    str | None, typer.Option("--station", metavar="ID", help="Needed if there are several.")
]
Version = Annotated[
    str | None, typer.Argument(help="A version, or its start. By default, the one in service.")
]


@app.callback(invoke_without_command=True)
def models(
    context: typer.Context, station: AnyStation = None, config_path: ConfigPath = DEFAULT_CONFIG
) -> None:
    """List, show, promote, roll back, export and import trained models."""
    if context.invoked_subcommand is None:
        list_versions(station, config_path)
    else:
        # They may come before the subcommand as well as after it.
        given = {"station": station, "config_path": config_path}
        context.default_map = {context.invoked_subcommand: given}


@app.command("list")
def list_versions(station: AnyStation = None, config_path: ConfigPath = DEFAULT_CONFIG) -> None:
    """List the stored versions, newest first."""
    config = load_config(config_path)
    rows, remarks = [], []
    with read_database(config.state) as connection:
        for own in stations_of(config, station):
            stored = [row for row in versions_of(connection, own.id) if row["status"] != "pruned"]
            columns = ("version", "status", "trained_through", "created_at")
            rows += [[own.id, *(row[column] for column in columns)] for row in stored]
            last = trainings.last_training(connection, own.id)
            if last and last["outcome"] in ("running", "failed"):
                end = f"failed: {last['error']}" if last["error"] else "has not ended"
                remarks.append(f"{own.id}: the training begun at {last['started_at']} {end}")
            elif not stored:
                remarks.append(f"{own.id} has no model yet. Run `inflowd train`")
    if rows:
        print_table(["station", "version", "status", "trained through", "stored at"], rows, left=5)
    for remark in remarks:
        print(f"{remark.rstrip('.')}.")


@app.command()
def show(
    version: Version = None, station: StationId = None, config_path: ConfigPath = DEFAULT_CONFIG
) -> None:
    """Show a version's models, their scores, and the decisions on it."""
    config = load_config(config_path)
    with read_database(config.state) as connection:
        own, version = _find(connection, config, station, version)
        status = {row["version"]: row["status"] for row in versions_of(connection, own.id)}[version]
        print(f"{own.id}: {version} is {status.replace('_', ' ')}.")
        for row in decisions_on(connection, own.id, version):
            print(f"{row['decided_at']} {row['decision'].replace('_', ' ')}. {row['reason']}")
        if status == "pruned":
            return
        bundle = promotion.stored_bundle(connection, config, own, version)
    print_bundle(own.id, bundle)
    for name, fitted in bundle.models.items():
        if settings := fitted.parameters.get("shape") or fitted.parameters.get("design"):
            print(f"{name}: {settings_in_words(settings)}")


@app.command()
def promote(
    version: Annotated[
        str | None,
        typer.Argument(help="A version, or its start. By default, the newest awaiting approval."),
    ] = None,
    station: StationId = None,
    config_path: ConfigPath = DEFAULT_CONFIG,
) -> None:
    """Put a stored version into service. A running daemon takes it up by itself."""
    config = load_config(config_path)
    with open_database(config.state) as connection:
        own, version = _find(connection, config, station, version, "pending")
        is_new = promotion.promote(connection, config, own, version, system_clock())
        _announce(connection, config, own, version, f"{'now' if is_new else 'already'} in service")


@app.command()
def rollback(station: StationId = None, config_path: ConfigPath = DEFAULT_CONFIG) -> None:
    """Withdraw the version in service, and restore the one before it."""
    config = load_config(config_path)
    own = _one_station(config, station)
    with open_database(config.state) as connection:
        withdrawn, restored = promotion.roll_back(connection, config, own, system_clock())
        _announce(connection, config, own, restored, f"back in service, in place of {withdrawn}")


def _announce(
    connection: Connection, config: Config, station: Station, version: str, state: str
) -> None:
    """A version that the next cycle would pass over is not said to be in service."""
    bundles, misfit = StoredBundles(connection, config, station), None
    today = issue_date_at(system_clock(), station.zone)
    if record := load_record(connection, station, today):
        bundles.choose(record, day_number(today))
        misfit = bundles.misfit_in_service(record, day_number(today))
    if misfit and misfit.is_unfit:
        state = "the champion, but will not forecast"
    print(f"{station.id}: {version} is {state}.")
    if misfit:
        note(f"It {misfit.reason}. Train again, or undo any change that was a mistake.")


@app.command()
def export(
    version: Version = None,
    out: Annotated[
        Path | None, typer.Option(help="The zip file to write. By default, VERSION.zip.")
    ] = None,
    station: StationId = None,
    config_path: ConfigPath = DEFAULT_CONFIG,
) -> None:
    """Write a version as one file, for `inflowd models import` on another machine."""
    config = load_config(config_path)
    with read_database(config.state) as connection:
        own, version = _find(connection, config, station, version)
        bundle = promotion.stored_bundle(connection, config, own, version)
    out = out or Path(f"{version}.zip")
    if out.is_dir():
        out /= f"{version}.zip"
    if out.is_file() and out.stat().st_size and not is_zipfile(out):
        raise InputError(f"{out} exists, and is not an earlier export. Choose another --out.")
    try:
        out.write_bytes(pack(bundle, own.id))
    except OSError as error:
        raise InputError(f"cannot write {out}: {error.strerror}. Choose another --out.") from None
    print(f"{own.id}: wrote {version} to {out}.")


@app.command("import")
def import_bundle(
    file: Annotated[Path, typer.Argument(help="A file from `inflowd models export`.")],
    station: Annotated[
        str | None,
        typer.Option("--station", metavar="ID", help="By default, the one it was trained for."),
    ] = None,
    force: Annotated[bool, typer.Option("--force", help="Serve it however it scores.")] = False,
    config_path: ConfigPath = DEFAULT_CONFIG,
) -> None:
    """Take in models trained elsewhere, and judge them as a training's. Needs no TensorFlow."""
    config, now = load_config(config_path), system_clock()
    bundle, origin = unpack(file, now.date())
    if station is None and origin and origin not in (own.id for own in config.stations):
        raise InputError(
            f"{file} was trained for {origin!r}, which {config.path} does not have. If that is "
            "the same gauge under another name, give --station."
        )
    own = _one_station(config, station or origin)
    if origin not in (None, own.id):
        note(f"It was trained for {origin!r}, and goes to {own.id}.")
    with open_database(config.state) as connection, trainings.training_lock(config.state, own.id):
        trainings.fail_training(connection, own.id, trainings.VANISHED, stamp(now))
        record = load_record(connection, own, issue_date_at(now, own.zone))
        champion = champion_of(connection, config, own)
        verdict = judge(bundle, champion, record, config, own)
        verdict = promotion.forced(verdict) if force else verdict
        verdict = promotion.settle(
            connection, config, own, bundle, champion, verdict, system_clock()
        )
    print_verdict(config, own.id, bundle.version, verdict)


def _one_station(config: Config, wanted: str | None) -> Station:
    stations = stations_of(config, wanted)
    if len(stations) > 1:
        raise InputError(f"{config.path} has several stations. Choose one with --station.")
    return stations[0]


def _find(
    connection: Connection,
    config: Config,
    station: str | None,
    text: str | None,
    usual: str = "active",
) -> tuple[Station, str]:
    """A version by its start, at whichever station has it; or else the newest of a status."""
    if text is None:
        own = _one_station(config, station)
        for row in versions_of(connection, own.id):
            if row["status"] == usual:
                return own, row["version"]
        state = "in service" if usual == "active" else "awaiting approval"
        raise InflowdError(f"{own.id} has no version {state}. `inflowd models` lists what it has.")
    known = [
        (own, row["version"])
        for own in stations_of(config, station)
        for row in versions_of(connection, own.id)
    ]
    found = [(own, version) for own, version in known if text and version.startswith(text)]
    if len(found) == 1:
        return found[0]
    if found:
        choices = ", ".join(f"{version} at {own.id}" for own, version in found[:5])
        raise InputError(f'"{text}" could be {choices}. Give the whole version, and --station.')
    raise InputError(f'there is no version "{text}". `inflowd models` lists them.')
