"""The `inflowd` command."""

import io
import logging
import os
import sys
from typing import Annotated

import typer

from inflowd.cli.commands import COMMANDS, Commands
from inflowd.errors import InflowdError
from inflowd.service.systemd import JournalFormatter, is_journal, with_priority

app = typer.Typer(
    cls=Commands, add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False
)
for name, command in COMMANDS.items():
    app.command(name, help=command.summary, rich_help_panel=command.panel)(lambda: None)


def _print_version(wanted: bool) -> None:
    if wanted:
        from importlib.metadata import version

        print(f"inflowd {version('inflowd')}")
        raise typer.Exit


@app.callback()
def inflowd(
    _: Annotated[
        bool, typer.Option("--version", callback=_print_version, help="Print the version.")
    ] = False,
) -> None:
    """Forecast river flow for hydropower plants."""


def _start_logging() -> None:
    handler = logging.StreamHandler()
    stamped = logging.Formatter("%(asctime)s %(levelname)s %(message)s", "%Y-%m-%d %H:%M:%S")
    handler.setFormatter(JournalFormatter() if is_journal() else stamped)
    log = logging.getLogger("inflowd")
    log.handlers, log.propagate = [handler], False
    log.setLevel(logging.DEBUG if os.environ.get("INFLOWD_DEBUG") else logging.INFO)
    # The scheduler would warn at every tick that falls during a long cycle.
    logging.getLogger("apscheduler").setLevel(logging.ERROR)


def _say_last(fault: str) -> None:
    text = f"inflowd: {fault}"
    print(with_priority(text, logging.ERROR) if is_journal() else text, file=sys.stderr)


def main(arguments: list[str] | None = None) -> None:
    _start_logging()
    # A service or a cron job may have an ASCII locale, which has no m³/s.
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper) and stream.encoding.lower() != "utf-8":
            stream.reconfigure(encoding="utf-8", errors="backslashreplace")
    try:
        app(arguments, prog_name="inflowd")
    except InflowdError as error:
        _say_last(str(error))
        sys.exit(error.exit_status)
    except OSError as error:
        where = f"{error.filename}: " if error.filename else ""
        _say_last(f"{where}{error.strerror or error}.")
        sys.exit(1)
