"""The flags for outside forecasts and late series, and what is printed about them."""

from pathlib import Path
from typing import Annotated

import typer

from inflowd.cli.display import note
from inflowd.errors import InputError
from inflowd.issuing.outside import read_sources, with_delays, with_runs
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
