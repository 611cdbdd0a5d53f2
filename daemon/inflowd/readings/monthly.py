"""`inflowd import --monthly`: a monthly series that reaches further back than the daily record."""

from datetime import datetime
from pathlib import Path

from inflowd.clock import issue_date_at, stamp
from inflowd.config import Config, Station
from inflowd.errors import InputError
from inflowd.formats import ReadOptions
from inflowd.readings.monthly_files import read_monthly
from inflowd.store.database import open_database, transaction
from inflowd.store.months import save_imported
from inflowd.store.readings import load_record
from inflowd_models.maths.arrays import day_number
from inflowd_models.outlook.months import last_whole_month, month_text, monthly_means

# Natural and gauged flow can differ by this much, but another river or unit differs by more.
USUAL_DISAGREEMENT = 0.1


def import_monthly(
    config: Config, station: Station, file: Path, options: ReadOptions, now: datetime
) -> list[str]:
    """Store all of the file's months or none, and return the lines to print."""
    means, notes = read_monthly(file, options)
    day = day_number(issue_date_at(now, station.zone))
    if max(means) > last_whole_month(day):
        raise InputError(
            f"{file} has a value for {month_text(max(means))}, which is not over, so nothing was "
            "imported. Remove the rows that are not measured means."
        )
    with open_database(config.state) as connection, transaction(connection):
        changes = save_imported(connection, station.id, means, stamp(now))
        record = load_record(connection, station)
    first, last = min(means), max(means)
    lines = [
        f"{station.id}: imported {len(means):,} monthly means from {month_text(first)} to "
        f"{month_text(last)}, with {last - first + 1 - len(means):,} missing: {changes.new:,} new, "
        f"{changes.revised:,} revised, {changes.unchanged:,} unchanged.",
        *notes,
    ]
    if record is None:
        lines.append("The station has no daily discharge yet, which training and the cycle need.")
    else:
        lines += _comparison(means, monthly_means(record, day))
    if changes.any:
        lines.append("Run `inflowd train` to fit the outlook on them.")
    return lines


def _comparison(imported: dict[int, float], daily: dict[int, float]) -> list[str]:
    shared = imported.keys() & daily.keys()
    total = sum(daily[month] for month in shared)
    if not total:
        return []
    ratio = sum(imported[month] for month in shared) / total
    lines = [
        f"The daily record has {len(shared):,} of these months, and its own means are used for "
        f"those. The file's are {ratio:.2f} times as large."
    ]
    if abs(ratio - 1) > USUAL_DISAGREEMENT:
        lines.append(
            "Check that both are the same river, in the same unit. Importing the right series "
            "replaces this one."
        )
    return lines
