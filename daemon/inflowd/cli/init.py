"""`inflowd init`."""

from typing import Annotated

import typer

from inflowd.cli.common import DEFAULT_CONFIG, ConfigPath
from inflowd.config.sample import sample_config
from inflowd.errors import InputError


def init(
    station: Annotated[str, typer.Option(metavar="ID", help="The station's id.")] = "my-station",
    file: Annotated[
        str, typer.Option(metavar="PATH", help="Its file of readings, relative to the config.")
    ] = "readings.csv",
    config_path: ConfigPath = DEFAULT_CONFIG,
) -> None:
    """Write a commented config."""
    if config_path.exists():
        raise InputError(f"{config_path} exists already. Move it away, or give another --config.")
    try:
        config_path.parent.mkdir(parents=True, exist_ok=True)
        config_path.write_text(sample_config(station, file), encoding="utf-8")
    except OSError as error:
        raise InputError(f"cannot write {config_path}: {error.strerror}.") from None
    print(f"Wrote {config_path}. Set the station's source in it, then run:")
    where = "" if config_path == DEFAULT_CONFIG else f" --config {config_path}"
    for command in ("check", "train", "run"):
        print(f"  inflowd {command}{where}")
