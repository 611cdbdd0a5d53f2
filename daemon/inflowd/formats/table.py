"""What every file and source is read into."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field

import pandas as pd

from inflowd.formats.cells.moments import Readings
from inflowd_models.record.variables import in_order


@dataclass(frozen=True)
class Table:
    """Daily values in the project's units, with sentences on how they were understood.

    `frame` has a sorted, unique index of days named "date", and one float column for each
    series found. NaN is a day that is listed without a value.
    """

    frame: pd.DataFrame
    format: str
    notes: tuple[str, ...] = ()
    # What had times of day, with its notes, so that a day split between files can be joined.
    timed: Mapping[str, tuple[Readings, list[str]]] = field(default_factory=dict, repr=False)
    # Whether its flows are monthly means, which only a reader of those accepts.
    monthly: bool = False
    # Whether its discharge is a column of numbers that nothing in the file names.
    is_guessed: bool = False


def table_of(series: Mapping[str, pd.Series], format: str, notes: Iterable[str] = ()) -> Table:
    """Join daily series, keyed by variable, into a table. With none, the table is empty."""
    ordered = {variable: series[variable] for variable in in_order(series)}
    frame = pd.DataFrame(ordered, dtype=float)
    frame.index = pd.DatetimeIndex(frame.index, name="date").as_unit("ns")
    return Table(frame.sort_index(), format, tuple(dict.fromkeys(notes)))
