"""When the daemon retrains a station, asked of the database."""

import sqlite3
from datetime import date, datetime, timedelta

from inflowd.config import Config, Station
from inflowd.store.alerts import open_alerts
from inflowd.store.database import Connection
from inflowd.store.marks import count_unflagged_days
from inflowd.store.models import active_version, awaiting_approval, bundle_folder, versions_of
from inflowd.store.trainings import last_training, tried_through
from inflowd_models.evaluation.contest import FEWEST_TRIAL_DAYS
from inflowd_models.methods.model import can_train_networks
from inflowd_models.methods.registry import METHODS
from inflowd_models.outlook.methods import MLP

OUTDATED = "model_outdated"


def cause_to_train(
    connection: Connection, config: Config, station: Station, now: datetime, through: date
) -> str | None:
    """first, record, retry, schedule or drift; or None if no training is due."""
    keys = config.training
    champion, last = active_version(connection, station.id), last_training(connection, station.id)
    if not keys.automatic or (champion is None and not keys.train_new_stations):
        return None
    waited = _waited(champion, last, now)
    has_cooled = waited >= timedelta(min(keys.cool_down_days, keys.every_days))
    if champion and _must_follow_record(connection, station, champion, last, has_cooled):
        return "record"
    if not has_cooled:
        return None
    if champion is None:
        is_waiting = last is not None and last["outcome"] == "pending"
        has_readings = _readings_after(connection, station, "", through)
        return "first" if has_readings and not is_waiting else None

    if last and last["outcome"] == "failed" and last["cause"] != "manual":
        cause = "retry"
    elif has_aged(connection, station, keys.every_days, now, through):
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
    networks = {MLP, *(name for name, method in METHODS.items() if method.is_network)}
    return not folder.is_dir() or any(path.stem in networks for path in folder.glob("*.tflite"))


def _waited(champion: sqlite3.Row | None, last: sqlite3.Row | None, now: datetime) -> timedelta:
    # An imported champion, or one put back by hand, is as good as a training.
    moments = [
        *([last["started_at"]] if last else []),
        *([champion["activated_at"]] if champion else []),
    ]
    # The distance, since a clock that once ran ahead would otherwise put training off for years.
    return min((abs(now - datetime.fromisoformat(own)) for own in moments), default=timedelta.max)


def _must_follow_record(
    connection: Connection,
    station: Station,
    champion: sqlite3.Row,
    last: sqlite3.Row | None,
    has_cooled: bool,
) -> bool:
    """At once when the champion is found outdated, and after each cool-down while it stays so."""
    found = [
        row["opened_at"]
        for row in open_alerts(connection, station.id)
        if (row["kind"], row["subject"]) == (OUTDATED, champion["version"])
    ]
    if not found or last is None or has_cooled:
        return bool(found) and not (last and awaiting_approval(connection, station.id))
    # An operator's rollback is not undone behind their back.
    statuses = {row["version"]: row["status"] for row in versions_of(connection, station.id)}
    if statuses.get(last["version"]) == "rolled_back":
        return False
    made_champion = last["version"] == champion["version"] and last["outcome"] != "unchanged"
    return bool(made_champion or last["started_at"] < found[0])


def has_aged(
    connection: Connection, station: Station, days: int, now: datetime, through: date
) -> bool:
    """By the readings as well as by the clock: a gauge that has stopped teaches nothing new."""
    champion, last = active_version(connection, station.id), last_training(connection, station.id)
    if champion is None or _waited(champion, last, now) < timedelta(days):
        return False
    tried = tried_through(connection, station.id)
    since = date.fromisoformat(max(tried or "", champion["trained_through"]))
    eve = since + timedelta(days - 1)
    return _readings_after(connection, station, eve.isoformat(), through) > 0


def _readings_after(connection: Connection, station: Station, day: str, through: date) -> int:
    """Trusted ones, counted only as far as anything here needs."""
    return count_unflagged_days(connection, station.id, day, through, 2 * FEWEST_TRIAL_DAYS)


def _is_drifting(connection: Connection, station: Station) -> bool:
    return any(row["kind"].endswith("_drift") for row in open_alerts(connection, station.id))
