"""`inflowd report`."""

from datetime import date
from pathlib import Path
from typing import Annotated

import typer

from inflowd.cli.common import DEFAULT_CONFIG, ConfigPath, StationId, date_option, stations_of
from inflowd.cli.display import note
from inflowd.cli.export import check_output
from inflowd.clock import system_clock
from inflowd.config import load_config
from inflowd.exports.spreadsheet import writing
from inflowd.page.language import language_named


def report(
    out: Annotated[Path, typer.Option(help="The HTML file to write.")] = Path("report.html"),
    station: StationId = None,
    language: Annotated[
        str | None,
        typer.Option("--language", "--lang", metavar="en|pt-BR", help="Replaces server.language."),
    ] = None,
    today: Annotated[date | None, date_option("Judge freshness as if this were the date.")] = None,
    config_path: ConfigPath = DEFAULT_CONFIG,
) -> None:
    """Write the page as one file that needs no network."""
    from inflowd.page.documents import service_document

    config = load_config(config_path)
    stations = stations_of(config, station)
    words = language_named(language or config.server.language)
    check_output(out, config)
    write_report(out, service_document(config, stations, words, system_clock(), today))


def write_report(path: Path, html: str) -> None:
    with writing(path) as file:
        file.write(html)
    note(f"Wrote the report {path}. Open it in a browser.")
