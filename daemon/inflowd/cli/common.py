"""Flags that several commands share, and the checks on them."""

from datetime import date
from pathlib import Path
from typing import Annotated

import typer

from inflowd.config import Config, Station
from inflowd.config.names import known_model, suggestion
from inflowd.errors import InputError


def parse_date(text: str) -> date:
    try:
        day = date.fromisoformat(text)
    except ValueError:
        raise typer.BadParameter(f'"{text}" is not a date; write it as 2024-03-31') from None
    if not 1700 <= day.year <= 2200:
        raise typer.BadParameter(f"{text} is not between the years 1700 and 2200")
    return day


def date_option(meaning: str, *names: str) -> typer.models.OptionInfo:
    option: typer.models.OptionInfo = typer.Option(
        *names, parser=parse_date, metavar="DATE", help=meaning
    )
    return option


DEFAULT_CONFIG = Path("config.toml")
ConfigPath = Annotated[Path, typer.Option("--config", help="The config file.")]
StationId = Annotated[
    str | None, typer.Option("--station", metavar="ID", help="One station, rather than all.")
]
InputFile = Annotated[Path, typer.Argument(help="A CSV, a workbook or an agency's export.")]


def stations_of(config: Config, wanted: str | None) -> list[Station]:
    chosen = [station for station in config.stations if wanted in (None, station.id)]
    if wanted is not None and not chosen:
        known = [station.id for station in config.stations]
        raise InputError(f'{config.path} has no station "{wanted}"; {suggestion(wanted, known)}')
    return chosen


def model_list(text: str | None) -> list[str] | None:
    if text is None:
        return None
    try:
        return [known_model(name.strip()) for name in text.split(",")]
    except ValueError as error:
        raise InputError(f"--models: {error}") from None
