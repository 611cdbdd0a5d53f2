"""`inflowd import`."""

from typing import Annotated

import numpy as np
import pandas as pd
import typer

from inflowd.cli.common import DEFAULT_CONFIG, ConfigPath, InputFile, stations_of
from inflowd.cli.display import print_table
from inflowd.cli.file_options import with_file_options
from inflowd.clock import system_clock
from inflowd.config import load_config
from inflowd.errors import InputError
from inflowd.formats import ReadOptions, read_file
from inflowd.monitoring.verification import verify
from inflowd.readings.importing import import_readings, whole_days
from inflowd.readings.monthly import import_monthly
from inflowd.store.database import open_database
from inflowd.store.readings import Changes
from inflowd_models.maths.arrays import day_numbers
from inflowd_models.record.quality import REASONS
from inflowd_models.record.record import Record
from inflowd_models.record.variables import UNITS

SHOWN_FLAGS = 10


@with_file_options
def import_file(
    file: InputFile,
    station: Annotated[
        str | None, typer.Option(metavar="ID", help="The station, if the config has several.")
    ] = None,
    monthly: Annotated[
        bool,
        typer.Option(
            "--monthly", help="The file holds monthly means, for the twelve-month outlook."
        ),
    ] = False,
    config_path: ConfigPath = DEFAULT_CONFIG,
    *,
    options: ReadOptions,
) -> None:
    """Store a file's readings for a station: all of them or none, and safe to repeat."""
    config = load_config(config_path)
    own, *others = stations_of(config, station)
    if others:
        raise InputError(f"the config has several stations. Choose one, as in --station {own.id}.")
    if monthly:
        print(*import_monthly(config, own, file, options, system_clock()), sep="\n")
        return
    table = read_file(
        file, options.model_copy(update={"timezone": options.timezone or own.timezone})
    )
    now = system_clock()
    valued = table.frame.dropna(how="all")
    frame = whole_days(valued, file, own, now)
    with open_database(config.state) as connection:
        changes, record = import_readings(connection, config, own, frame, now)
        verify(connection, config, own, record)
    print(f"{own.id}: imported {file} ({table.format}).")
    for sentence in table.notes:
        print(sentence)
    if len(frame) < len(valued):
        print("Today's values were left out, because the day is not over.")
    _report(frame, changes, record)


def _report(frame: pd.DataFrame, changes: dict[str, Changes], record: Record) -> None:
    columns = {name: frame[name].dropna() for name in frame.columns if frame[name].count()}
    flags = {name: _flags(record, name, values) for name, values in columns.items()}
    headings = ["variable", "unit", "from", "to", "days", "gaps", "longest", "flagged"]
    rows = []
    for name, values in columns.items():
        gaps = np.diff(day_numbers(values.index)) - 1
        period = [f"{values.index[end]:%Y-%m-%d}" for end in (0, -1)]
        found = [len(values), (gaps > 0).sum(), gaps.max(initial=0), len(flags[name])]
        stored = [changes[name].new, changes[name].revised, changes[name].unchanged]
        rows.append([name, UNITS[name], *period, *found, *stored])
    print_table([*headings, "new", "revised", "unchanged"], rows, left=4)
    lines = [line for own_lines in flags.values() for line in own_lines]
    for line in lines[:SHOWN_FLAGS]:
        print(line)
    if len(lines) > SHOWN_FLAGS:
        print(f"The table quality_marks has the other {len(lines) - SHOWN_FLAGS} flags.")


def _flags(record: Record, variable: str, values: "pd.Series[float]") -> list[str]:
    reasons = record.flags[variable].standing[day_numbers(values.index) - record.first_day]
    return [
        f"Flagged, and kept: {variable} {values.iloc[index]:g} on {values.index[index]:%Y-%m-%d} "
        f"({REASONS[reasons[index]]})."
        for index in np.flatnonzero(reasons).tolist()
    ]
