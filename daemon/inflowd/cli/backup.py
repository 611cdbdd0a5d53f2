"""`inflowd backup`."""

from pathlib import Path
from typing import Annotated

import typer

from inflowd.cli.common import DEFAULT_CONFIG, ConfigPath
from inflowd.cli.display import note
from inflowd.clock import system_clock
from inflowd.config import load_config
from inflowd.store.backup import back_up, new_backup_folder


def backup(
    folder: Annotated[
        Path | None,
        typer.Argument(help="A new or empty folder. The default is backups/TIME in the state."),
    ] = None,
    config_path: ConfigPath = DEFAULT_CONFIG,
) -> None:
    """Copy the database and the models, consistently, while the daemon runs."""
    config = load_config(config_path)
    target = (folder or new_backup_folder(config.state, system_clock())).resolve()
    for fault in back_up(config.state, target):
        note(f"{fault}. The copy has the same fault; run `inflowd train` and back up again.")
    print(target)
