"""`inflowd stations`: rename and remove."""

from typing import Annotated

import typer

from inflowd.cli.common import DEFAULT_CONFIG, ConfigPath
from inflowd.clock import system_clock
from inflowd.config import load_config
from inflowd.service.stations import remove_station, rename_station

app = typer.Typer(no_args_is_help=True, help="Rename or remove what is stored of a station.")


@app.command()
def rename(
    old: Annotated[str, typer.Argument(help="The id that it is stored under.")],
    new: Annotated[str, typer.Argument(help="Its new id.")],
    replace: Annotated[
        bool, typer.Option("--replace", help="Discard anything stored under the new id.")
    ] = False,
    config_path: ConfigPath = DEFAULT_CONFIG,
) -> None:
    """Give a station's readings, forecasts and models a new id. Stop the daemon first."""
    config = load_config(config_path)
    backup = rename_station(config, old, new, replace, system_clock())
    print(f'All that was stored for "{old}" now belongs to "{new}".')
    if backup:
        print(f'What "{new}" had before is in the backup {backup}.')
    if any(station.id == old for station in config.stations):
        print(f'Now change its id to "{new}" in {config.path}, before inflowd runs again.')


@app.command()
def remove(
    station: Annotated[str, typer.Argument(help="The id of a station that has left the config.")],
    config_path: ConfigPath = DEFAULT_CONFIG,
) -> None:
    """Delete a station's readings, forecasts and models, after making a backup."""
    backup = remove_station(load_config(config_path), station, system_clock())
    print(f'All that was stored for "{station}" is deleted. It is still in the backup {backup}.')
