"""One table from several files or replies."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from inflowd.formats.cells.moments import Moments, Readings
from inflowd.formats.daily import to_daily
from inflowd.formats.options import ReadOptions
from inflowd.formats.table import Table, table_of
from inflowd_models.record.variables import in_order


def join_tables(tables: Sequence[Table], options: ReadOptions) -> Table:
    """Where tables overlap the last value wins. A day split between them is put together."""
    notes = [note for table in tables for note in table.notes]
    series, all_timed = {}, {}
    for variable in in_order(name for table in tables for name in table.frame.columns):
        having = [table for table in tables if variable in table.frame]
        timed = [table.timed[variable] for table in having if variable in table.timed]
        parts = [table.frame[variable] for table in having]
        if timed:
            all_timed[variable] = timed[0]
        if len(timed) > 1:
            outdated = {note for _, daily_notes in timed for note in daily_notes}
            readings = _concatenated([readings for readings, _ in timed])
            latest_wins = options.model_copy(update={"duplicates": "last"})
            joined, daily_notes = to_daily(readings, variable, latest_wins)
            all_timed[variable] = (readings, daily_notes)
            notes = [note for note in notes if note not in outdated] + daily_notes
            last = max(place for place, table in enumerate(having) if variable in table.timed)
            parts[last] = joined
            parts = [
                part
                for place, part in enumerate(parts)
                if place == last or variable not in having[place].timed
            ]
        if parts:
            series[variable] = pd.concat(parts).groupby(level=0).last()
    formats = dict.fromkeys(table.format for table in tables if len(table.frame.columns))
    whole = table_of(series, ", ".join(formats) or "no rows", notes)
    return replace(whole, timed=all_timed, monthly=any(table.monthly for table in tables))


def _concatenated(parts: Sequence[Readings]) -> Readings:
    moments = Moments(
        np.concatenate([part.moments.clock for part in parts]),
        np.concatenate([part.moments.offsets for part in parts]),
        [line for part in parts for line in part.moments.lines],
        has_times=True,
    )
    return Readings(moments, np.concatenate([part.values for part in parts]), parts[-1].sampling)
