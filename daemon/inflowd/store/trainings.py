"""The record of each training, and the lock that allows a station one at a time."""

import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager
from datetime import date
from pathlib import Path

from inflowd.errors import InflowdError
from inflowd.store.database import Connection
from inflowd.store.models import station_folder

VANISHED = "its process ended without a word, as after a kill or a power cut"


class AlreadyTraining(InflowdError):
    """Another process holds the station's lock."""


def work_folder(state: Path, station: str) -> Path:
    folder = station_folder(state, "training", station)
    folder.mkdir(parents=True, exist_ok=True)
    return folder


@contextmanager
def training_lock(state: Path, station: str, wait_seconds: float = 1) -> Iterator[None]:
    """An empty database's write lock: it works on every system, and dies with its process."""
    path = work_folder(state, station) / "lock"
    try:
        lock = sqlite3.connect(path, timeout=wait_seconds, isolation_level=None)
    except sqlite3.Error as error:
        raise _unusable(path, error) from error
    with closing(lock):
        try:
            lock.execute("PRAGMA journal_mode = OFF")
            lock.execute("BEGIN IMMEDIATE")
        except sqlite3.Error as error:
            if error.sqlite_errorname != "SQLITE_BUSY":
                raise _unusable(path, error) from error
            raise AlreadyTraining(
                "another training of this station is running. Wait for it to end; "
                "`inflowd models` shows when it began."
            ) from None
        yield


def _unusable(path: Path, error: sqlite3.Error) -> InflowdError:
    return InflowdError(f"cannot lock {path}: {error}. Check its owner, or delete it.")


def start_training(
    connection: Connection, station: str, cause: str, readings_through: date, now: str
) -> int:
    (training,) = connection.execute(
        "INSERT INTO trainings (station, cause, started_at, outcome, readings_through) "
        "VALUES (?, ?, ?, 'running', ?) RETURNING id",
        (station, cause, now, readings_through.isoformat()),
    ).fetchall()
    return int(training["id"])


def finish_training(
    connection: Connection, station: str, outcome: str, version: str, now: str
) -> None:
    _end(connection, station, outcome, version, None, now)


def fail_training(connection: Connection, station: str, error: str, now: str) -> None:
    _end(connection, station, "failed", None, error, now)


def _end(
    connection: Connection,
    station: str,
    outcome: str,
    version: str | None,
    error: str | None,
    now: str,
) -> None:
    """Call with the station's lock held, so that the running row is nobody else's."""
    connection.execute(
        "UPDATE trainings SET outcome = ?, version = ?, error = ?, finished_at = ? "
        "WHERE station = ? AND outcome = 'running'",
        (outcome, version, error, now, station),
    )


def forget_training(connection: Connection, station: str) -> None:
    """A training that was stopped on purpose has not failed, and is still to be done."""
    connection.execute(
        "DELETE FROM trainings WHERE station = ? AND outcome = 'running'", (station,)
    )


def last_training(connection: Connection, station: str) -> sqlite3.Row | None:
    query = "SELECT * FROM trainings WHERE station = ? ORDER BY id DESC LIMIT 1"
    row: sqlite3.Row | None = connection.execute(query, (station,)).fetchone()
    return row


def last_ended_training(connection: Connection, station: str) -> sqlite3.Row | None:
    row: sqlite3.Row | None = connection.execute(
        "SELECT * FROM trainings WHERE station = ? AND outcome != 'running' "
        "ORDER BY id DESC LIMIT 1",
        (station,),
    ).fetchone()
    return row


def tried_through(connection: Connection, station: str) -> str | None:
    """The latest day of readings that a training has had, unless it failed."""
    query = "SELECT max(readings_through) FROM trainings WHERE station = ? AND outcome != 'failed'"
    day: str | None = connection.execute(query, (station,)).fetchone()[0]
    return day


def training_summaries(connection: Connection) -> dict[str, sqlite3.Row]:
    """By station: the count of failures, and the times of the last training that went through."""
    rows = connection.execute(
        "SELECT summary.station, failures, started_at, finished_at FROM ("
        "  SELECT station, total(outcome = 'failed') AS failures,"
        "    max(id) FILTER (WHERE outcome NOT IN ('failed', 'running')) AS id"
        "  FROM trainings GROUP BY station"
        ") AS summary LEFT JOIN trainings USING (id)"
    )
    return {row["station"]: row for row in rows}


def versions_fitted_here(connection: Connection, station: str) -> set[str]:
    """As against imported."""
    query = "SELECT version FROM trainings WHERE station = ? AND version IS NOT NULL"
    return {version for (version,) in connection.execute(query, (station,))}
