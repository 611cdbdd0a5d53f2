"""`inflowd import`."""

from pathlib import Path
from typing import Annotated

import numpy as np
import typer

from inflowd.cli.changes import Note, OneStation, author_of, changing, one_station, undo_change
from inflowd.cli.common import DEFAULT_CONFIG, ConfigPath
from inflowd.cli.display import print_table
from inflowd.cli.file_options import with_file_options
from inflowd.cli.outside import Ahead
from inflowd.clock import system_clock
from inflowd.config import Config, Station, load_config
from inflowd.errors import InputError
from inflowd.formats import ReadOptions, read_file
from inflowd.formats.runs import RunTable, read_runs_file
from inflowd.issuing.outside import source_name
from inflowd.readings.comparison import FEW_DAYS
from inflowd.readings.importing import Effect, effects_of, import_readings, whole_days
from inflowd.readings.monthly import check_months_are_over, describe_months, import_months
from inflowd.readings.monthly_files import read_monthly
from inflowd.readings.runs import check_issued, fed_source, import_runs
from inflowd.readings.undoing import IMPORTS
from inflowd.store.corrections import IMPORT_MONTHLY, Author
from inflowd.store.database import read_database
from inflowd.store.readings import last_dates
from inflowd.store.runs import KEPT_DAYS
from inflowd_models.maths.arrays import day_numbers
from inflowd_models.record.variables import unit_of

SHOWN_FLAGS = 10
DRY = "Nothing was stored. To import it, leave out --dry-run."


@with_file_options
def import_file(
    file: Annotated[
        Path | None,
        typer.Argument(help="A CSV, a workbook or an agency's export. With --undo, a change's ID."),
    ] = None,
    station: OneStation = None,
    monthly: Annotated[
        bool,
        typer.Option(
            "--monthly", help="The file holds monthly means, for the twelve-month outlook."
        ),
    ] = False,
    ahead: Ahead = None,
    source: Annotated[
        str | None,
        typer.Option(metavar="NAME", help="The source whose archive the --ahead files belong to."),
    ] = None,
    dry_run: Annotated[
        bool, typer.Option("--dry-run", help="Say what would change, and store nothing.")
    ] = False,
    undo: Annotated[
        bool,
        typer.Option("--undo", help="Withdraw the last import, or the one whose ID follows."),
    ] = False,
    note: Note = None,
    config_path: ConfigPath = DEFAULT_CONFIG,
    *,
    options: ReadOptions,
) -> None:
    """Store a file's readings for a station: all of them or none, and safe to repeat."""
    config = load_config(config_path)
    if undo:
        if file and not str(file).isdecimal():
            raise InputError(f"--undo takes an ID from `inflowd readings log`, not {file}.")
        kinds = (IMPORT_MONTHLY,) if monthly else IMPORTS
        undo_change(config, station, int(str(file)) if file else None, note, kinds, dry_run)
    elif source is not None and not (ahead and source.strip() and source.isprintable()):
        raise InputError("--source names the source of the --ahead files, as in --source gefs.")
    elif file is None and not ahead:
        raise InputError("name the file, as in `inflowd import history.csv`.")
    else:
        author = None if dry_run else author_of(note)
        own = one_station(config, station)
        # All are read first, so that a fault in any stores nothing. The flags are for FILE, if any.
        runs = {path: read_runs_file(path, None if file else options) for path in ahead or ()}
        for path, table in runs.items():
            check_issued(table, path, own, system_clock())
        if file:
            (_import_monthly if monthly else _import_daily)(config, own, file, options, author)
        _import_runs(config, own, runs, source, author)


def _import_runs(
    config: Config,
    station: Station,
    tables: dict[Path, RunTable],
    source: str | None,
    author: Author | None,
) -> None:
    is_one_source = len(set(map(source_name, tables))) == 1
    for file, table in tables.items():
        with read_database(config.state) as connection:
            fed = fed_source(connection, station, table) if is_one_source else None
            unread = set(table.series) - last_dates(connection, station).keys()
        name = source or fed or source_name(file)
        verb = "imported" if author else "would import"
        print(f"{station.id}: {verb} {file}: {table.summary}.", *table.notes, sep="\n")
        print(f'They are kept as the runs of "{name}". For another name, use --source.')
        if (system_clock().date() - table.frame["issue_date"].min().date()).days > KEPT_DAYS:
            print("Runs over five years older than the readings are dropped at the next forecast.")
        if unread:
            print(
                f"Its {', '.join(sorted(unread))} is of no use until there are readings of it too."
            )
        if author is None:
            print(DRY)
            continue
        with changing(config, station) as connection:
            _print_way_back(import_runs(connection, station, name, table, file, author))


def _import_daily(
    config: Config, station: Station, file: Path, options: ReadOptions, author: Author | None
) -> None:
    """With no author, it is a dry run."""
    table = read_file(
        file, options.model_copy(update={"timezone": options.timezone or station.timezone})
    )
    valued = table.frame.dropna(how="all")
    frame = whole_days(valued, file, station, system_clock())
    with read_database(config.state) as connection:
        effects = effects_of(connection, station, frame)
    notes = list(table.notes)
    if len(frame) < len(valued):
        notes.append("Today's values were left out, because the day is not over.")
    if author is None:
        print(f"{station.id}: would import {file} ({table.format}).", *notes, sep="\n")
        _report(effects)
        print(DRY)
        return
    with changing(config, station) as connection:
        number = import_readings(connection, config, station, frame, file, author)
        print(f"{station.id}: imported {file} ({table.format}).", *notes, sep="\n")
        _report(effects)
        _print_way_back(number)


def _import_monthly(
    config: Config, station: Station, file: Path, options: ReadOptions, author: Author | None
) -> None:
    means, notes = read_monthly(file, options)
    check_months_are_over(means, file, station, system_clock())
    with read_database(config.state) as connection:
        counts, *findings = describe_months(connection, station, means)
    if author is None:
        print(f"{station.id}: would import {counts}", *notes, *findings, DRY, sep="\n")
        return
    with changing(config, station) as connection:
        number = import_months(connection, station, means, file, author)
        print(f"{station.id}: imported {counts}", *notes, *findings, sep="\n")
        _print_way_back(number)
    if number:
        print("Run `inflowd train` to fit the outlook on them.")


def _print_way_back(number: int | None) -> None:
    if number is None:
        print("These values had been imported already, so nothing changed.")
    else:
        print(f"This is change {number}. To take it back: inflowd import --undo {number}")


def _report(effects: dict[str, Effect]) -> None:
    headings = ["variable", "unit", "from", "to", "days", "gaps", "longest", "flagged"]
    rows = []
    for name, effect in effects.items():
        values, shared, revised = (
            effect.values,
            effect.comparison.shared,
            effect.comparison.differing,
        )
        gaps = np.diff(day_numbers(values.index)) - 1
        period = [f"{values.index[end]:%Y-%m-%d}" for end in (0, -1)]
        found = [len(values), (gaps > 0).sum(), gaps.max(initial=0), len(effect.flags)]
        counts = [len(values) - shared, revised, shared - revised]
        rows.append([name, unit_of(name), *period, *found, *counts])
    print_table([*headings, "new", "revised", "unchanged"], rows, left=4)
    lines = [
        f"Flagged, and kept: {name} {value:g} on {day} ({reason})."
        for name, effect in effects.items()
        for day, (value, reason) in effect.flags.items()
    ]
    for line in lines[:SHOWN_FLAGS]:
        print(line)
    if len(lines) > SHOWN_FLAGS:
        print(f"`inflowd readings list --flagged` has the other {len(lines) - SHOWN_FLAGS} flags.")
    for name, effect in effects.items():
        _print_difference(name, effect)


def _print_difference(name: str, effect: Effect) -> None:
    found = effect.comparison
    if found.differing:
        print(
            f"The file's {name} differs from that in use on {found.differing:,} of "
            f"{found.shared:,} day(s): {found.evidence}."
        )
    elif not found.shared and np.isfinite(found.ratio):
        print(f"The file's {name} shares no day with that in use: {found.evidence}.")
    for number, days in effect.overruled.items():
        print(
            f"Change {number} overrules the file's {name} on {days:,} day(s). To use the file's: "
            f"inflowd readings undo {number}"
        )
    hint = found.unit_hint(name)
    # A few days that differ are most likely a correction.
    if found.is_foreign and (hint or not 0 < found.shared < FEW_DAYS):
        print(
            f"WARNING: this {name} looks like another unit or another river than the record's"
            f"{f': {hint} (see --unit)' if hint else ''}."
        )
