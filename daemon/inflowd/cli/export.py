"""`inflowd export`."""

from datetime import date
from pathlib import Path
from typing import Annotated

import typer

from inflowd.cli.common import (
    DEFAULT_CONFIG,
    ConfigPath,
    StationId,
    date_option,
    model_list,
    stations_of,
)
from inflowd.config import Config, load_config
from inflowd.config.names import suggestion
from inflowd.errors import InflowdError, InputError
from inflowd.exports.registry import FORMATS, Format
from inflowd.exports.selection import TABLES, Extract
from inflowd.exports.spreadsheet import check_writable, writing
from inflowd.sources.file import FileSettings
from inflowd.store.database import FILE_NAME, read_database


def export(
    out: Annotated[Path | None, typer.Option(help="A file, rather than standard output.")] = None,
    format_name: Annotated[
        str | None,
        typer.Option(
            "--format",
            metavar="NAME",
            help=f"One of {', '.join(FORMATS)}. By default it follows the ending of --out.",
        ),
    ] = None,
    table: Annotated[
        str, typer.Option(metavar="NAME", help=f"One of {', '.join(TABLES)}.")
    ] = "forecasts",
    station: StationId = None,
    first: Annotated[
        date | None, date_option("The first issue date. By default, the newest alone.", "--from")
    ] = None,
    last: Annotated[date | None, date_option("The last issue date.", "--to")] = None,
    models: Annotated[
        str | None, typer.Option(metavar="A,B", help="These models' rows, not the official ones.")
    ] = None,
    config_path: ConfigPath = DEFAULT_CONFIG,
) -> None:
    """Write stored forecasts as CSV, JSON or Delft-FEWS PI-XML."""
    config, form = load_config(config_path), _format(format_name, out)
    stations = stations_of(config, station)
    if out:
        check_output(out, config)
    # The outlook has models of its own, which the daily registry does not know.
    names = models.split(",") if models and table == "outlooks" else model_list(models)
    with read_database(config.state) as connection:
        extract = Extract(connection, stations, table, first, last, names)
        if next(iter(extract), None) is None:
            raise InflowdError(f"there is nothing to export from {table}. {extract.advice}.")
        with writing(out) as file:
            form.write(extract, file)


def _format(name: str | None, out: Path | None) -> Format:
    if name is not None and name not in FORMATS:
        raise InputError(f'--format: there is no format "{name}"; {suggestion(name, FORMATS)}')
    suffix = out.suffix.lower() if out else ""
    if name is None and suffix in (".xlsx", ".xls", ".ods"):
        raise InputError(f"{out}: workbooks are not written. A spreadsheet opens a .csv as well.")
    by_suffix = (own for own in FORMATS.values() if own.suffix == suffix)
    return FORMATS[name] if name else next(by_suffix, FORMATS["csv"])


def check_output(path: Path, config: Config) -> None:
    """An output must not land on the config, the database, or a file that a station reads."""
    sources = [
        config.path.parent / Path(source.path).expanduser()
        for station in config.stations
        for source in station.sources
        if isinstance(source, FileSettings)
    ]
    database = [config.state / f"{FILE_NAME}{end}" for end in ("", "-wal", "-shm")]
    check_writable(path, config.path, *database, *sources)
