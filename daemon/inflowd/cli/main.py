"""The `inflowd` command."""

import io
import logging
import os
import sys
from importlib.metadata import version
from typing import Annotated

import typer

from inflowd.cli import (
    alerts,
    backup,
    check,
    demo,
    export,
    files,
    hindcast,
    importing,
    init,
    models,
    outlook,
    pretrain,
    read,
    readings,
    report,
    run,
    stations,
    status,
    train,
)
from inflowd.errors import InflowdError
from inflowd.service.systemd import JournalFormatter, is_journal, with_priority

app = typer.Typer(add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False)

WITHOUT_CONFIG = {
    "demo": demo.demo,
    "forecast": files.forecast,
    "hindcast": hindcast.hindcast,
    "analyze": files.analyze,
    "read": read.read,
    "pretrain": pretrain.pretrain,
}
WITH_CONFIG = {
    "init": init.init,
    "check": check.check,
    "run": run.run,
    "import": importing.import_file,
    "train": train.train,
    "replay": run.replay,
    "status": status.status,
    "outlook": outlook.outlook,
    "export": export.export,
    "report": report.report,
    "backup": backup.backup,
}
for panel, commands in (("With no config", WITHOUT_CONFIG), ("The service", WITH_CONFIG)):
    for name, command in commands.items():
        app.command(name, rich_help_panel=panel)(command)  # type: ignore[type-var]
app.add_typer(readings.app, name="readings", rich_help_panel="The service")
app.add_typer(stations.app, name="stations", rich_help_panel="The service")
app.add_typer(alerts.app, name="alerts", rich_help_panel="The service")
app.add_typer(models.app, name="models", rich_help_panel="The service")


def _print_version(wanted: bool) -> None:
    if wanted:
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
