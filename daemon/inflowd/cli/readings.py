"""`inflowd readings`: list, set, exclude, confirm, refetch, log and undo."""

import math
import shlex
from datetime import date
from typing import Annotated

import typer

from inflowd.cli.changes import (
    Note,
    OneStation,
    author_of,
    changing,
    one_station,
    print_change,
    undo_change,
)
from inflowd.cli.common import (
    DEFAULT_CONFIG,
    ConfigPath,
    StationId,
    date_option,
    parse_date,
    stations_of,
)
from inflowd.cli.display import note as say
from inflowd.cli.display import print_table
from inflowd.clock import issue_date_at, system_clock
from inflowd.config import load_config
from inflowd.errors import InflowdError, InputError, SourceError
from inflowd.readings import correcting, refetching
from inflowd.readings.correcting import Period
from inflowd.readings.listing import list_readings
from inflowd.store.corrections import corrections_of
from inflowd.store.database import read_database
from inflowd_models.record.variables import DISCHARGE

app = typer.Typer(no_args_is_help=True, help="List and correct the readings, and undo any change.")

First = Annotated[date, date_option("The first day.", "--from")]
Last = Annotated[date | None, date_option("The last day, if not the first.", "--to")]
Variable = Annotated[str, typer.Option(metavar="NAME", help="The series.")]
Source = Annotated[str | None, typer.Option(metavar="NAME", help="One source, rather than all.")]


@app.command("list")
def list_period(
    first: Annotated[date | None, date_option("By default, 30 days are listed.", "--from")] = None,
    last: Annotated[date | None, date_option("The last day.", "--to")] = None,
    variable: Annotated[
        str | None, typer.Option(metavar="NAME", help="One series, rather than all.")
    ] = None,
    flagged: Annotated[
        bool, typer.Option("--flagged", help="Only flagged readings, by default of all time.")
    ] = False,
    station: OneStation = None,
    config_path: ConfigPath = DEFAULT_CONFIG,
) -> None:
    """List the values in use, each with its origin and flag."""
    config = load_config(config_path)
    own = one_station(config, station)
    with read_database(config.state) as connection:
        rows = list_readings(connection, own, variable, (first, last), flagged)
    if not rows:
        print(f"{own.id} has no {'flagged ' if flagged else ''}readings in that period.")
        return
    print_table(
        ["date", "variable", "origin", "flag", "value", "instead of"],
        (
            [
                *(row.date, row.variable, row.origin, row.flag),
                _figure(row.value) or "–",
                "" if row.received == row.value else _figure(row.received),
            ]
            for row in rows
        ),
        left=4,
    )


def _figure(value: float) -> str:
    return "" if math.isnan(value) else f"{value:.7g}"


# So that a negative value is not taken for a flag.
@app.command("set", context_settings={"ignore_unknown_options": True})
def set_value(
    day: Annotated[date, typer.Argument(parser=parse_date, help="The day, as in 2024-03-31.")],
    value: Annotated[float, typer.Argument(help="In the series' own unit: m³/s for a flow.")],
    variable: Variable = DISCHARGE,
    note: Note = None,
    station: OneStation = None,
    config_path: ConfigPath = DEFAULT_CONFIG,
) -> None:
    """Give one day a value, whatever the sources say."""
    config = load_config(config_path)
    own = one_station(config, station)
    with changing(config, own) as connection:
        reading = variable, day, value
        number = correcting.set_value(connection, config, own, reading, author_of(note))
        print_change(connection, number)
        for row in list_readings(connection, own, variable, (day, day), only_flagged=True):
            print(
                f"WARNING: it is flagged ({row.flag}), and so not used. If it is real: "
                f"inflowd readings confirm --from {day} --variable {variable} "
                f"--station {shlex.quote(own.id)}"
            )


@app.command()
def exclude(
    first: First,
    last: Last = None,
    variable: Variable = DISCHARGE,
    source: Source = None,
    note: Note = None,
    station: OneStation = None,
    config_path: ConfigPath = DEFAULT_CONFIG,
) -> None:
    """Treat a period as a gap, with any readings that come for it later."""
    config = load_config(config_path)
    own, period = one_station(config, station), Period(first, last or first)
    with changing(config, own) as connection:
        author = author_of(note)
        number = correcting.exclude(connection, config, own, variable, period, source, author)
        print_change(connection, number)


@app.command()
def confirm(
    first: First,
    last: Last = None,
    variable: Variable = DISCHARGE,
    note: Note = None,
    station: OneStation = None,
    config_path: ConfigPath = DEFAULT_CONFIG,
) -> None:
    """Say that a period's flagged readings are real."""
    config = load_config(config_path)
    own, period = one_station(config, station), Period(first, last or first)
    with changing(config, own) as connection:
        number = correcting.confirm(connection, config, own, variable, period, author_of(note))
        print_change(connection, number)


@app.command()
def refetch(
    first: First,
    last: Annotated[date | None, date_option("The last day, if not yesterday.", "--to")] = None,
    source: Source = None,
    note: Note = None,
    station: OneStation = None,
    config_path: ConfigPath = DEFAULT_CONFIG,
) -> None:
    """Ask the sources for a period again."""
    config, now = load_config(config_path), system_clock()
    own, failed = one_station(config, station), []
    yesterday = issue_date_at(now, own.zone)
    if first > yesterday:
        raise InputError(f"--from {first} is not over yet. Choose {yesterday} or earlier.")
    period = Period(first, min(last or yesterday, yesterday))
    with changing(config, own) as connection:
        for name in refetching.sources_to_refetch(connection, config, own, source, now):
            try:
                number, changes = refetching.refetch(
                    connection, config, own, name, period, author_of(note)
                )
            except SourceError as error:
                say(f"{own.id}: source {name}: {error}")
                failed.append(name)
                continue
            if number:
                print_change(connection, number)
            else:
                same = f"{changes.unchanged:,} value(s) as stored"
                print(f"{own.id}: source {name}: nothing has changed {period} ({same}).")
    if failed:
        raise InflowdError(f"nothing was fetched from {', '.join(failed)}; a line above says why.")


@app.command()
def log(station: StationId = None, config_path: ConfigPath = DEFAULT_CONFIG) -> None:
    """List every import, correction and withdrawal, with its time, user and note."""
    config = load_config(config_path)
    with read_database(config.state) as connection:
        stations = stations_of(config, station)
        changes = [row for own in stations for row in corrections_of(connection, own.id)]
    if not changes:
        print("No change has been made to the record.")
        return
    columns = ("id", "station", "made_at", "user", "kind", "first_date", "last_date", "summary")
    headings = ["id", "station", "time", "user", "change", "from", "to", "what", "undone", "note"]
    print_table(
        headings,
        (
            [
                *(_one_line(row[name]) for name in columns),
                f"by {row['undone_by']}" if row["undone_by"] else "",
                _one_line(row["note"] or ""),
            ]
            for row in sorted(changes, key=lambda row: row["id"])
        ),
        left=len(headings),
    )


def _one_line(text: object) -> str:
    return "".join(letter if letter.isprintable() else " " for letter in str(text))


@app.command()
def undo(
    change: Annotated[
        int | None, typer.Argument(help="An ID from the log. By default, the last that stands.")
    ] = None,
    note: Note = None,
    station: OneStation = None,
    config_path: ConfigPath = DEFAULT_CONFIG,
) -> None:
    """Take a change back. Those made since still stand."""
    undo_change(load_config(config_path), station, change, note)
