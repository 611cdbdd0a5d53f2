"""The list of commands. A command's module is loaded only when it is asked for.

Loading them all takes pandas and the models, which `inflowd --help` should not wait for.
"""

import os
from pkgutil import resolve_name
from typing import Any, NamedTuple

import typer
from typer.core import TyperGroup

FILES, SERVICE = "With no config", "The service"


class Command(NamedTuple):
    """`place` is a function or a group in this folder. `summary` is the first line of its help."""

    panel: str
    place: str
    summary: str


COMMANDS = {
    "demo": Command(
        FILES, "demo:demo", "Run the whole pipeline on a simulated river, with no network."
    ),
    "forecast": Command(FILES, "files:forecast", "Train on a file and forecast from its last day."),
    "hindcast": Command(
        FILES,
        "hindcast:hindcast",
        "Fit on the earlier part of a file, forecast on every later day, and score the result.",
    ),
    "analyze": Command(
        FILES,
        "files:analyze",
        "Find a river's period, and the lag and window of its second series.",
    ),
    "read": Command(
        FILES, "read:read", "Print the daily values in a file as CSV, and how they were understood."
    ),
    "pretrain": Command(
        FILES,
        "pretrain:pretrain",
        "Train the network of the model `pretrained` afresh, on many rivers.",
    ),
    "init": Command(SERVICE, "init:init", "Write a commented config."),
    "check": Command(
        SERVICE,
        "check:check",
        "Try the config, sources, database and models, with a fix for each fault.",
    ),
    "run": Command(
        SERVICE, "run:run", "Fetch, forecast and store each day, and serve the metrics."
    ),
    "import": Command(
        SERVICE,
        "importing:import_file",
        "Store a file's readings for a station: all of them or none, and safe to repeat.",
    ),
    "train": Command(
        SERVICE,
        "train:train",
        "Fit a station's models, and put them into service unless those there are better.",
    ),
    "replay": Command(
        SERVICE,
        "run:replay",
        "Forecast past days from the readings up to each. Live forecasts are left as they are.",
    ),
    "status": Command(
        SERVICE,
        "status:status",
        "Show each station's newest forecast, model, sources, scores and alerts.",
    ),
    "outlook": Command(
        SERVICE,
        "outlook:outlook",
        "Show the twelve-month outlook, and how the earlier ones turned out.",
    ),
    "export": Command(
        SERVICE, "export:export", "Write stored forecasts as CSV, JSON or Delft-FEWS PI-XML."
    ),
    "report": Command(
        SERVICE, "report:report", "Write the page as one file that needs no network."
    ),
    "backup": Command(
        SERVICE,
        "backup:backup",
        "Copy the database and the models, consistently, while the daemon runs.",
    ),
    "readings": Command(
        SERVICE, "readings:app", "List and correct the readings, and undo any change."
    ),
    "stations": Command(SERVICE, "stations:app", "Rename or remove what is stored of a station."),
    "alerts": Command(SERVICE, "alerts:app", "List the alerts, or silence one for a time."),
    "models": Command(
        SERVICE, "models:app", "List, show, promote, roll back, export and import trained models."
    ),
}


def load_command(name: str) -> Any:
    found = resolve_name(f"inflowd.cli.{COMMANDS[name].place}")
    holder = typer.Typer()
    if isinstance(found, typer.Typer):
        holder.add_typer(found, name=name)
    else:
        holder.command(name)(found)
    return typer.main.get_group(holder).commands[name]


class Commands(TyperGroup):
    """It lists stand-ins, and swaps in the real command once one is chosen."""

    def resolve_command(self, ctx: Any, args: list[str]) -> tuple[str | None, Any, list[str]]:
        name, _, rest = super().resolve_command(ctx, args)
        # NumPy reads this as it loads. Only pretraining has large matrices; on the small ones,
        # threads spin while they wait for each other, which is ruinous on a busy machine.
        if name != "pretrain":
            os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
        return name, load_command(name) if name else None, rest
