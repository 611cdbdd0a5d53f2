"""`inflowd import --monthly`: a monthly series that reaches further back than the daily record."""

from datetime import datetime
from pathlib import Path

import pandas as pd

from inflowd.clock import issue_date_at
from inflowd.config import Station
from inflowd.errors import InputError
from inflowd.readings.comparison import compare
from inflowd.readings.importing import printable
from inflowd.store.corrections import (
    IMPORT_MONTHLY,
    Author,
    Correction,
    log_correction,
    save_values,
)
from inflowd.store.database import Connection, transaction
from inflowd.store.months import apply_monthly_imports, imported_means
from inflowd.store.readings import load_record
from inflowd_models.maths.arrays import day_number
from inflowd_models.outlook.months import last_whole_month, month_text, monthly_means
from inflowd_models.record.variables import DISCHARGE

# Natural and gauged flow can differ by this much, but another river or unit differs by more.
USUAL_DISAGREEMENT = 0.1
Means = dict[int, float]


def check_months_are_over(means: Means, file: Path, station: Station, now: datetime) -> None:
    if max(means) > last_whole_month(day_number(issue_date_at(now, station.zone))):
        raise InputError(
            f"{file} has a value for {month_text(max(means))}, which is not over, so nothing was "
            "imported. Remove the rows that are not measured means."
        )


def describe_months(connection: Connection, station: Station, means: Means) -> list[str]:
    """Sentences on how they differ from the means in use. Nothing is written."""
    stored, record = imported_means(connection, station.id), load_record(connection, station)
    daily = monthly_means(record, record.last_day) if record else {}
    first, last = min(means), max(means)
    earlier = compare(_series(means), _series(stored), year=12)
    lines = [
        f"{len(means):,} monthly means from {month_text(first)} to {month_text(last)}, with "
        f"{last - first + 1 - len(means):,} missing: {len(means) - earlier.shared:,} new, "
        f"{earlier.differing:,} revised, {earlier.shared - earlier.differing:,} unchanged."
    ]
    if earlier.differing:
        lines.append(f"Where months were imported before, the file's are {earlier.times}.")
    in_use = compare(_series(means), _series(stored | daily), year=12)
    is_foreign = earlier.is_foreign or in_use.is_foreign
    shared = means.keys() & daily.keys()
    if record is None:
        lines.append("The station has no daily discharge yet, which training and the cycle need.")
    elif total := sum(daily[month] for month in shared):
        ratio = sum(means[month] for month in shared) / total
        is_foreign |= abs(ratio - 1) > USUAL_DISAGREEMENT
        lines.append(
            f"The daily record has {len(shared):,} of these months, and its own means are used for "
            f"those. The file's are {ratio:.2f} times as large."
        )
    elif in_use.is_foreign and not earlier.differing:
        lines.append(f"Beside the months in use, the file's are on average {in_use.times}.")
    if is_foreign:
        hint = in_use.unit_hint(DISCHARGE)
        lines.append(
            "WARNING: this does not look like the same river in the same unit"
            f"{f': {hint}' if hint else ''}."
        )
    return lines


def _series(means: Means) -> "pd.Series[float]":
    return pd.Series(means, dtype=float).sort_index()


def import_months(
    connection: Connection, station: Station, means: Means, file: Path, author: Author
) -> int | None:
    """All of them or none. Returns the change's number, or None if they are stored already."""
    with transaction(connection):
        if means.items() <= imported_means(connection, station.id).items():
            return None
        ends = month_text(min(means)), month_text(max(means))
        summary = f"{len(means):,} value(s) of {printable(file)}"
        number = log_correction(
            connection, Correction(station.id, IMPORT_MONTHLY, *ends, summary), author
        )
        values = [(DISCHARGE, month_text(month), flow) for month, flow in means.items()]
        save_values(connection, number, values, author.made_at)
        apply_monthly_imports(connection, station.id)
    return number
