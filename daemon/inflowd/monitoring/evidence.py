"""The past forecasts that can still say how well the model in service is doing."""

from datetime import date

import numpy as np

from inflowd.monitoring.drift import LONGEST_WINDOW, Pairs
from inflowd.store.database import Connection
from inflowd.store.decisions import decisions_on
from inflowd.store.observations import observed_days
from inflowd.store.scores import live_bands_in_window, live_starts
from inflowd.training.judging import NO_TRIAL
from inflowd_models.maths.arrays import day_number, to_date
from inflowd_models.record.record import Record

# A provisional reading that is revised by less than this still gave a fair forecast.
SLIGHT_REVISION = 0.1
# A new version whose trial loss is this close to the old one's has not shown that it is a cure.
SLIGHT_GAIN = 0.1


def _much_the_same(connection: Connection, station: str, version: str | None) -> set[str | None]:
    """The version, and those before it that a retraining replaced with nothing much better."""
    found, unread = {version}, [version] if version else []
    while unread:
        for row in decisions_on(connection, station, unread.pop()):
            new, old = row["challenger_loss"], row["champion_loss"]
            is_alike = (
                NO_TRIAL in row["reason"] if new is None else abs(new - old) <= SLIGHT_GAIN * old
            )
            if is_alike and row["champion"] not in found:
                found.add(row["champion"])
                unread.append(row["champion"])
    return found


def superseded_days(
    connection: Connection, station: str, record: Record, version: str | None, since: int
) -> set[int]:
    """Issue days whose forecast came from an unlike version, or from a reading since corrected."""
    rows = live_starts(connection, station, to_date(since).isoformat())
    issued, anchors = (
        np.array([day_number(date.fromisoformat(row[column])) for row in rows], int)
        for column in ("issue_date", "data_through")
    )
    then = np.array([row["reading"] for row in rows], float)
    now = record.truth(anchors).clip(0)
    stands = np.isnan(then) | (np.abs(then - now) <= SLIGHT_REVISION * now + 1e-5)
    alike = _much_the_same(connection, station, version)
    stands &= np.array([row["bundle_version"] in alike for row in rows], bool)
    return set(issued[~stands].tolist())


def live_pairs(
    connection: Connection, station: str, lead: int, through: int, superseded: set[int]
) -> Pairs:
    """Replayed days are left out: nobody acted on them, so they page nobody."""
    first = through - LONGEST_WINDOW + 1
    rows = live_bands_in_window(connection, station, lead, first, LONGEST_WINDOW)
    rows = [row for row in rows if first + int(row[1]) - lead not in superseded]
    table = np.array([row[1:] for row in rows]).reshape(-1, 5)
    places, late_days = table[:, :2].astype(int).T
    observed = observed_days(connection, station, first, LONGEST_WINDOW)[places]
    models = np.array([row["model"] for row in rows], object)
    return Pairs(first + places, late_days + lead, models, observed, table[:, 2:])
