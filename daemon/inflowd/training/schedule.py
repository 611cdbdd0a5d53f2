"""When the daemon retrains a station, asked of the database."""

import sqlite3
from datetime import date, datetime, timedelta

from inflowd.config import Config, Station
from inflowd.store.alerts import open_alerts
from inflowd.store.database import Connection
from inflowd.store.marks import count_unflagged_days
from inflowd.store.models import active_version, bundle_folder
from inflowd.store.trainings import last_training, tried_through
from inflowd_models.evaluation.contest import FEWEST_TRIAL_DAYS
from inflowd_models.methods.model import can_train_networks


def cause_to_train(
    connection: Connection, config: Config, station: Station, now: datetime, through: date
) -> str | None:
    """first, retry, schedule or drift; or None if no training is due."""
    keys = config.training
    champion, last = active_version(connection, station.id), last_training(connection, station.id)
    if not keys.automatic or (champion is None and not keys.train_new_stations):
        return None
    # An imported champion, or one put back by hand, is as good as a training.
    moments = [
        *([last["started_at"]] if last else []),
        *([champion["activated_at"]] if champion else []),
    ]
    # The distance, since a clock that once ran ahead would otherwise put training off for years.
    waited = min((abs(now - datetime.fromisoformat(own)) for own in moments), default=timedelta.max)
    if waited < timedelta(min(keys.cool_down_days, keys.every_days)):
        return None
    if champion is None:
        is_waiting = last is not None and last["outcome"] == "pending"
        has_readings = _readings_after(connection, station, "", through)
        return "first" if has_readings and not is_waiting else None

    if last and last["outcome"] == "failed" and last["cause"] != "manual":
        cause = "retry"
    elif waited >= timedelta(keys.every_days) and _has_aged(
        connection, config, station, champion, through
    ):
        cause = "schedule"
    elif _is_drifting(connection, station):
        cause = "drift"
    else:
        return None
    # Half of the new days go into the fit, and the other half must be enough for a trial.
    unseen = _readings_after(connection, station, champion["trained_through"], through)
    return cause if unseen >= 2 * FEWEST_TRIAL_DAYS else None


def lacks_tensorflow(connection: Connection, config: Config, station: Station) -> bool:
    """Whether a training here could only make something lesser than the champion."""
    champion = active_version(connection, station.id)
    if champion is None or can_train_networks():
        return False
    folder = bundle_folder(config.state, station.id, champion["version"])
    return not folder.is_dir() or any(folder.glob("*.tflite"))


def _has_aged(
    connection: Connection, config: Config, station: Station, champion: sqlite3.Row, through: date
) -> bool:
    """By the readings as well as by the clock: a gauge that has stopped teaches nothing new."""
    tried = tried_through(connection, station.id)
    since = date.fromisoformat(max(tried or "", champion["trained_through"]))
    eve = since + timedelta(config.training.every_days - 1)
    return _readings_after(connection, station, eve.isoformat(), through) > 0


def _readings_after(connection: Connection, station: Station, day: str, through: date) -> int:
    """Trusted ones, counted only as far as anything here needs."""
    return count_unflagged_days(connection, station.id, day, through, 2 * FEWEST_TRIAL_DAYS)


def _is_drifting(connection: Connection, station: Station) -> bool:
    return any(row["kind"].endswith("_drift") for row in open_alerts(connection, station.id))
