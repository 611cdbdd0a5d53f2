"""Files of outside forecasts: a row for each issue date, lead and member, and series beside it."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from inflowd.formats.cells import names, units
from inflowd.formats.cells.moments import Moments, parse_moments
from inflowd.formats.cells.numbers import parse_numbers
from inflowd.formats.columns import Column, choose_columns
from inflowd.formats.containers.document import Document, open_document
from inflowd.formats.containers.grid import Grid, find_delimiter, split_text
from inflowd.formats.containers.unpacking import Budget, is_workbook, unpack
from inflowd.formats.faults import ContentError, NoRowsError, counted, listing, naming, quoted
from inflowd.formats.labels import new_names
from inflowd.formats.options import ReadOptions
from inflowd.formats.picking import picked
from inflowd.formats.tabulate import values_in
from inflowd_models.maths.arrays import Integers
from inflowd_models.record.outside import KEYS, LONGEST_LEAD
from inflowd_models.record.variables import in_order, unit_of

_HEADERS = ("issue_date", "lead_days", "target_date", "member")
_LAYOUT = (
    "An outside forecast is a CSV with the columns issue_date, lead_days or target_date, member "
    "if it is an ensemble, and series such as rainfall"
)


@dataclass(frozen=True)
class RunTable:
    """`frame` has the columns `KEYS`, unique together, and series in the project's units."""

    frame: pd.DataFrame
    notes: tuple[str, ...] = ()

    @property
    def series(self) -> list[str]:
        return in_order(name for name in self.frame.columns if name not in KEYS)

    @property
    def summary(self) -> str:
        days, members = self.frame["issue_date"], self.frame["member"].nunique()
        return (
            f"{counted(days.nunique(), 'run')} of {', '.join(self.series)}, issued "
            f"{days.min():%Y-%m-%d} to {days.max():%Y-%m-%d}, up to "
            f"{counted(self.frame['lead_days'].max(), 'day')} ahead"
            + (f", with {members} members" if members > 1 else "")
        )


def read_runs_file(path: Path, options: ReadOptions | None = None) -> RunTable:
    options = options or ReadOptions()
    return read_runs(open_document(path, options.encoding), options)


def read_runs(document: Document, options: ReadOptions) -> RunTable:
    """It has at least one value, or `NoRowsError` is raised."""
    tables = []
    with naming(document.name):
        for part in unpack(document, Budget()):
            with naming(part.name):
                tables.append(_read(part, options))
        table = join_runs(tables)
        if table.frame.empty:
            raise NoRowsError("it has no values in its rows")
    return table


def join_runs(tables: Sequence[RunTable]) -> RunTable:
    """Where they overlap, the last value wins."""
    notes = tuple(dict.fromkeys(note for table in tables for note in table.notes))
    frames = [table.frame for table in tables if not table.frame.empty]
    if len(frames) > 1:
        frames = [pd.concat(frames).groupby(list(KEYS), as_index=False, sort=False).last()]
    return RunTable(frames[0] if frames else pd.DataFrame(columns=list(KEYS)), notes)


def _read(document: Document, options: ReadOptions) -> RunTable:
    if is_workbook(document.data):
        raise ContentError(f"it is a workbook. {_LAYOUT}.")
    grid = split_text(document.text, find_delimiter(document.head))
    grid = grid.where(not row[0].startswith("#") for row in grid.rows)
    if not grid:
        raise NoRowsError("it is empty")
    labels = grid.rows[0]
    places = _key_places(labels)
    body = picked(options, labels, grid[1:])
    if not body:
        raise NoRowsError
    issued = _days(body, places["issue_date"], options)
    leads = _leads(body, places, issued, options)
    members = body.column(places["member"]) if "member" in places else ""
    frame = pd.DataFrame(
        {"issue_date": issued.astype("datetime64[D]"), "lead_days": leads, "member": members}
    )
    clock = (issued + leads).astype("datetime64[D]").astype("datetime64[s]")
    moments = Moments(clock, np.full(len(body), np.nan), body.lines)
    columns = [
        _column(label, body, place, moments, options)
        for place, label in enumerate(labels)
        if place not in places.values()
    ]
    if not (
        options.column
        or options.variable
        or any(own.variable != names.OTHER or ":" in own.label for own in columns)
    ):
        raise ContentError(f"none of its columns has the name of a series. {_LAYOUT}.")
    chosen, notes = choose_columns(columns, options)
    values, notes = values_in(chosen, columns, options, notes)
    # The options that such a note advises would apply to the readings beside this file.
    notes = [note.partition(" If it is not, use")[0] for note in notes]
    renamed = new_names(list(values), options.label)
    notes += [
        f"With its label, the {old} is {new} ({unit_of(new)})." for old, new in renamed.items()
    ]
    values = {
        renamed.get(name, name): own for name, own in values.items() if np.isfinite(own).any()
    }
    frame = _once(frame.assign(**values).dropna(how="all", subset=list(values)), body)
    kept = frame["lead_days"].between(0, LONGEST_LEAD)
    if not kept.all():
        notes.append(
            f"Left out {counted(int((~kept).sum()), 'row')} from before the issue date or over "
            f"{LONGEST_LEAD} days after it."
        )
    if len(frame) and not (kept & (frame["lead_days"] > 0)).any():
        raise ContentError(
            f"none of its values is from 1 to {LONGEST_LEAD} days after its issue date. Check that "
            "the leads are in days."
        )
    return RunTable(frame[kept], tuple(notes))


def _key_places(labels: Sequence[str]) -> dict[str, int]:
    keys = [names.key(label) for label in labels]
    places = {name: keys.index(names.key(name)) for name in _HEADERS if names.key(name) in keys}
    for wanted in (["issue_date"], ["lead_days", "target_date"]):
        if places.keys().isdisjoint(wanted):
            raise ContentError(
                f"it has no column {' or '.join(wanted)}, only {listing(labels)}. {_LAYOUT}."
            )
    return places


def _column(label: str, body: Grid, place: int, moments: Moments, options: ReadOptions) -> Column:
    unit = units.in_label(label)
    # A column called "value" may be rain as well as flow.
    variable = names.variable_of(label, unit) or (None if options.variable else names.OTHER)
    return Column(label, body.column(place), moments, variable, unit, place + 1, None, "either")


def _days(body: Grid, place: int, options: ReadOptions) -> Integers:
    clock = parse_moments(body.column(place), body.lines, options.date_order).clock
    return clock.astype("datetime64[D]").astype(np.int64)


def _leads(body: Grid, places: dict[str, int], issued: Integers, options: ReadOptions) -> Integers:
    dated = (
        _days(body, places["target_date"], options) - issued if "target_date" in places else None
    )
    if "lead_days" not in places:
        assert dated is not None
        return dated
    cells = body.column(places["lead_days"])
    leads = parse_numbers(cells, body.lines, "lead_days", "point")
    for row in np.flatnonzero(~(np.abs(leads) < 1e5) | (leads != leads.round()))[:1]:
        raise ContentError(
            f"the lead {quoted(cells[row])} is not a whole number of days. Give a row for each "
            "day, with 1 for the day after the issue date.",
            body.lines[row],
        )
    for row in np.flatnonzero(leads != dated)[:1] if dated is not None else ():
        raise ContentError(
            "its target_date is not lead_days after its issue_date. Keep the column that is right.",
            body.lines[row],
        )
    return leads.astype(np.int64)


def _once(frame: pd.DataFrame, body: Grid) -> pd.DataFrame:
    frame = frame.drop_duplicates()
    for row in frame.index[frame.duplicated(list(KEYS))][:1]:
        issued, lead = (str(frame.at[row, key]) for key in KEYS[:2])
        raise ContentError(
            f"the run of {issued[:10]} has two values for lead "
            f"{lead}. Give one run a day and one row a day ahead, and tell "
            "an ensemble's rows apart in a column named member.",
            body.lines[row],
        )
    return frame
