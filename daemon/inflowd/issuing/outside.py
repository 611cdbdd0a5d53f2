"""Outside forecasts and delays for a forecast or hindcast that has no database."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from numbers import Integral
from pathlib import Path

from inflowd.config.names import suggestion
from inflowd.errors import InputError
from inflowd.formats.faults import counted
from inflowd.formats.runs import RunTable, join_runs, read_runs_file
from inflowd_models.forecast.forecasting import Forecasts
from inflowd_models.maths.arrays import YEAR, to_date
from inflowd_models.record.outside import runs_of
from inflowd_models.record.record import Record
from inflowd_models.record.variables import variable_of


def source_name(file: Path) -> str:
    """Files that differ only by a date in their names are one source's."""
    stem = re.sub(
        r"(?i)(\.(csv|txt|tsv|gz|zip))+$", "", file.name.encode(errors="replace").decode()
    )
    return re.sub(r"[-_. ]*(?:19|20)\d\d(?:-?\d\d){0,3}(?!\d)", "", stem).strip("-_. ") or "ahead"


def read_sources(files: Sequence[Path]) -> dict[str, RunTable]:
    """By source. Like-named files in different folders are different sources."""
    found: dict[tuple[str, Path], list[RunTable]] = {}
    for file in dict.fromkeys(files):
        found.setdefault((source_name(file), file.parent), []).append(read_runs_file(file))
    names = [name for name, _ in found]
    return {
        str(folder / name) if names.count(name) > 1 else name: join_runs(tables)
        for (name, folder), tables in found.items()
    }


def with_runs(record: Record, tables: Mapping[str, RunTable]) -> tuple[Record, list[str]]:
    """Also a warning for what cannot be used. A source with nothing that can is refused."""
    kept, warnings = [], []
    for source, table in tables.items():
        runs = runs_of(source, table.frame)
        usable = [own for own in runs if own.series in record.values]
        if unread := [own.series for own in runs if own.series not in record.values]:
            fault = (
                f"{source} forecasts {', '.join(unread)}, but the readings have only "
                f"{', '.join(record.values)}, so the river's response to it cannot be learnt. "
                "Add its past to the readings, or give the two columns the same name."
            )
            if not usable:
                raise InputError(fault)
            warnings.append(fault)
        days = {day for own in usable for day in own.issue_days.tolist()}
        if later := sum(day > record.last_day for day in days):
            warnings.append(
                f"Not used: {counted(later, 'run')} of {source} issued after the last day of the "
                f"readings, {to_date(record.last_day)}. To forecast from a later day, add a row "
                "for it with no values."
            )
        kept += usable
    return replace(record, runs=tuple(kept)), warnings


def unused_notes(made: Forecasts) -> list[str]:
    """Why runs were not used: a sentence for each source, series and kind of fault."""
    found: dict[tuple[str, str], list[str]] = {}
    for faults in made.run_faults:
        for key, why in faults.items():
            found.setdefault((key, re.sub(r"\d", "", why)), []).append(why)
    notes, total = [], len(made.issue_days)
    for (key, _), reasons in found.items():
        when = f" on {len(reasons):,} of {total:,} days" if total > 1 else ""
        first = ", first" if len(set(reasons)) > 1 else ","
        notes.append(f"The forecast from {key} was not used{when}{first} as {reasons[0]}.")
    return notes


def with_delays(record: Record, delays: Mapping[str, object], subject: str) -> Record:
    """A variable stands for all of its series, unless one is named itself."""
    late: dict[str, int] = {}
    for name, days in sorted(delays.items(), key=lambda pair: ":" in str(pair[0])):
        series = [own for own in record.values if name in (own, variable_of(own))]
        if not series:
            fix = suggestion(str(name), list(record.values))
            raise InputError(f'{subject}: the readings have no series "{name}"; {fix}')
        if not (isinstance(days, Integral) and 0 <= int(days) <= YEAR):
            raise InputError(f"{subject}: give {name} a whole number of days from 0 to {YEAR}.")
        late |= dict.fromkeys(series, int(days))
    return replace(record, delays={name: days for name, days in late.items() if days})
