"""The flags for outside forecasts and late series, and what is printed about them."""

from collections.abc import Iterable
from pathlib import Path
from typing import Annotated

import numpy as np
import typer

from inflowd.cli.display import note, print_table
from inflowd.errors import InputError
from inflowd.issuing.outside import read_sources, unused_notes, with_delays, with_runs
from inflowd.page.language import ENGLISH
from inflowd.page.verdicts import agency_verdict, worth_rows
from inflowd_models.evaluation.hindcast import Hindcast
from inflowd_models.evaluation.scoring import Evaluation
from inflowd_models.forecast.forecasting import Forecasts
from inflowd_models.record.record import Record

Ahead = Annotated[
    list[Path] | None,
    typer.Option(metavar="FILE", help="Outside forecasts, such as the weather's. May be repeated."),
]
Delay = Annotated[
    list[str] | None,
    typer.Option(
        metavar="SERIES=DAYS", help="How late a series arrives in real life. May be repeated."
    ),
]


def with_ahead(record: Record, files: list[Path] | None) -> Record:
    tables = read_sources(files or ())
    for source, table in tables.items():
        for sentence in (f"{table.summary}.", *table.notes):
            note(f"{source}: {sentence}")
    record, warnings = with_runs(record, tables)
    for sentence in warnings:
        note(sentence)
    return record


def delayed(record: Record, flags: list[str] | None) -> Record:
    delays = {}
    for flag in flags or ():
        series, _, days = (part.strip() for part in flag.rpartition("="))
        if not (series and days.isdecimal()):
            raise InputError(f"--delay {flag}: write a series and whole days, as in rainfall=2.")
        delays[series] = int(days)
    return with_delays(record, delays, "--delay")


def note_unused(made: Forecasts, printed: Iterable[object] = ()) -> None:
    """Apart from what the `printed` fallback reasons say."""
    said = " ".join(map(str, printed))
    for sentence in unused_notes(made):
        if sentence[1:-1] not in said:
            note(sentence)


def print_weather_effect(made: Forecasts) -> None:
    if np.isfinite(shares := made.weather_effect[0]).any():
        most = int(np.nanargmax(np.abs(shares)))
        print(f"The weather forecast moved it most at lead {most + 1}, by {shares[most]:+z.1%}.")


def print_worth(made: Hindcast, evaluation: Evaluation) -> None:
    if rows := worth_rows(made, evaluation, ENGLISH):
        print("\nWhat each is worth: skill over all leads against the same models without it.")
        print_table(["series", "effect", "delay", "skill"], rows, left=3)
    if sentence := agency_verdict(evaluation, ENGLISH):
        print(sentence)
