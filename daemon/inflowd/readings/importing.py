"""Importing a file of daily readings: all of them or none."""

from datetime import datetime
from pathlib import Path

import pandas as pd

from inflowd.clock import issue_date_at, stamp
from inflowd.config import Config, Station
from inflowd.config.schema import IMPORTED
from inflowd.errors import InputError
from inflowd.store.database import Connection, transaction
from inflowd.store.marks import save_marks
from inflowd.store.readings import Changes, load_record, reassert_import, save_readings
from inflowd_models.record.record import Record


def whole_days(valued: pd.DataFrame, file: Path, station: Station, now: datetime) -> pd.DataFrame:
    """The rows of the days that are over. Today's is left out, and a later one is refused."""
    yesterday = pd.Timestamp(issue_date_at(now, station.zone))
    if valued.index[-1] > yesterday + pd.Timedelta(days=1):
        raise InputError(
            f"{file} has a value for {valued.index[-1]:%Y-%m-%d}, which is in the future, so "
            "nothing was imported. Correct the date, or remove the rows that are not readings."
        )
    frame = valued.loc[:yesterday]
    if frame.empty:
        raise InputError(f"{file} has values only for today. Import it once the day is over.")
    return frame


def import_readings(
    connection: Connection, config: Config, station: Station, frame: pd.DataFrame, now: datetime
) -> tuple[dict[str, Changes], Record]:
    """What changed in each variable, and the station's record as it then stands."""
    with transaction(connection):
        # An empty cell in a file of history is a gap, and withdraws nothing.
        changes = {
            name: save_readings(
                connection, station.id, IMPORTED, frame[[name]], stamp(now), withdraws=False
            )
            for name in frame.columns
        }
        reassert_import(connection, station.id, frame, stamp(now))
        record = load_record(connection, station)
        assert record is not None
        save_marks(connection, station.id, record, config.forecast.max_gap_days)
    return changes, record
