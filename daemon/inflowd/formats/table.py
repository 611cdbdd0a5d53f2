"""What every file and source is read into."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass

import pandas as pd

from inflowd_models.variables import VARIABLES


@dataclass(frozen=True)
class Table:
    """Daily values in the project's units, with sentences on how they were understood.

    `frame` has a sorted, unique index of days named "date", and one float column for each
    variable found. NaN is a day that is listed without a value.
    """

    frame: pd.DataFrame
    format: str
    notes: tuple[str, ...] = ()


def table_of(series: Mapping[str, pd.Series], format: str, notes: Iterable[str] = ()) -> Table:
    """Join daily series, keyed by variable, into a table. With none, the table is empty."""
    ordered = {variable: series[variable] for variable in VARIABLES if variable in series}
    frame = pd.DataFrame(ordered, dtype=float)
    frame.index = pd.DatetimeIndex(frame.index, name="date").as_unit("ns")
    return Table(frame.sort_index(), format, tuple(dict.fromkeys(notes)))


def overlay(tables: Iterable[Table], format: str) -> Table:
    """Join tables. Where several have a value for a day, the last one's is kept."""
    series: dict[str, pd.Series] = {}
    notes: list[str] = []
    for table in tables:
        notes += table.notes
        for variable in table.frame.columns:
            values = table.frame[variable]
            series[variable] = values.combine_first(series.get(variable, values))
    return table_of(series, format, notes)
