"""Retraining from the daemon: one station at a time, in a process of its own."""

import logging
import os
import signal
import subprocess
import sys
import threading
import time
from contextlib import suppress
from dataclasses import dataclass
from datetime import date, datetime, timedelta
from pathlib import Path

from inflowd.clock import issue_date_at, stamp
from inflowd.config import Config, Station
from inflowd.errors import InflowdError
from inflowd.store import trainings
from inflowd.store.database import Connection, limit_waiting, open_database, transaction
from inflowd.training.schedule import cause_to_train, lacks_tensorflow

CHILD = (sys.executable, "-P", "-m", "inflowd.training.child")
BUSY_STATUS = 75
LAST_WORDS = "Ended: "
# The child keeps to its own time limit. This is for one that is too stuck to.
GRACE_SECONDS = 60
LOOK_EVERY = timedelta(minutes=10)

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Job:
    process: subprocess.Popen[bytes]
    state: Path
    station: str
    cause: str
    through: date
    deadline: float
    previous_training: int | None


class Retrainer:
    def __init__(self) -> None:
        self.job: Job | None = None
        self._looked_at: datetime | None = None
        self._told: set[str] = set()
        self._is_stopped = False
        self._lock = threading.Lock()

    def tend(
        self, connection: Connection, config: Config, now: datetime, today: date | None
    ) -> None:
        """Start what is due, and look after what is running. Never blocks."""
        with self._lock:
            if self.job:
                self._look_after(connection, self.job, now)
            is_time = self._looked_at is None or abs(now - self._looked_at) >= LOOK_EVERY
            if self.job or self._is_stopped or not is_time:
                return
            self._looked_at = now
            for station in config.stations:
                self._start_if_due(connection, config, station, now, today)
                if self.job:
                    return

    def look_again(self) -> None:
        """At the next call of `tend`, since a cycle may have made a training due."""
        self._looked_at = None

    def stop(self) -> None:
        """End any training that is running. It is still due at the next start."""
        with self._lock:
            job, self.job, self._is_stopped = self.job, None, True
            if job is None:
                return
            _kill(job.process)
            with (
                suppress(InflowdError, OSError),
                trainings.training_lock(job.state, job.station, 0),
                open_database(job.state) as connection,
            ):
                limit_waiting(connection, 1)
                trainings.forget_training(connection, job.station)

    def _start_if_due(
        self,
        connection: Connection,
        config: Config,
        station: Station,
        now: datetime,
        today: date | None,
    ) -> None:
        last = trainings.last_training(connection, station.id)
        if last and last["outcome"] == "running":
            with suppress(InflowdError), trainings.training_lock(config.state, station.id, 0):
                trainings.fail_training(connection, station.id, trainings.VANISHED, stamp(now))
            return
        through = issue_date_at(now, station.zone, today)
        cause = cause_to_train(connection, config, station, now, through)
        if cause is None:
            return
        # A lesser model of the right readings is better than any of the wrong ones.
        if cause != "record" and lacks_tensorflow(connection, config, station):
            if station.id not in self._told:
                self._told.add(station.id)
                log.info(
                    "%s: retraining is due, but TensorFlow is not installed here. Train elsewhere, "
                    "then run `inflowd models import`.",
                    station.id,
                )
            return
        try:
            process = _spawn(config, station, cause, through, now)
        except OSError as error:
            _record_failure(
                connection, station.id, cause, through, now, f"it could not start ({error})"
            )
            return
        deadline = time.monotonic() + 60 * config.training.time_limit_minutes + GRACE_SECONDS
        previous = last["id"] if last else None
        self.job = Job(process, config.state, station.id, cause, through, deadline, previous)
        log.info("%s: retraining started (%s), as process %d", station.id, cause, process.pid)

    def _look_after(self, connection: Connection, job: Job, now: datetime) -> None:
        is_running = job.process.poll() is None
        if is_running and time.monotonic() < job.deadline:
            return
        _kill(job.process)
        self.job = None
        if job.process.returncode == BUSY_STATUS:
            return
        self._looked_at = None
        if job.process.returncode == 0:
            log.info("%s: retraining ended: %s", job.station, _last_words(job))
            return
        error = "it ran past training.time_limit_minutes" if is_running else _cause_of_death(job)
        log.error("%s: retraining failed: %s", job.station, error)
        last = trainings.last_training(connection, job.station)
        if last is None or last["id"] == job.previous_training:
            _record_failure(connection, job.station, job.cause, job.through, now, error)
        else:
            with suppress(InflowdError), trainings.training_lock(job.state, job.station, 0):
                trainings.fail_training(connection, job.station, error, stamp(now))


def _log_path(state: Path, station: str) -> Path:
    return trainings.work_folder(state, station) / "last.log"


def _spawn(
    config: Config, station: Station, cause: str, through: date, now: datetime
) -> subprocess.Popen[bytes]:
    arguments = [str(config.path), station.id, cause, through.isoformat(), now.isoformat()]
    # Without systemd's variables, so that nothing in it can speak for the service.
    environment = {
        name: value
        for name, value in os.environ.items()
        if not name.startswith(("NOTIFY_", "WATCHDOG_"))
    }
    with _log_path(config.state, station.id).open("wb") as output:
        process = subprocess.Popen(
            [*CHILD, *arguments],
            stdin=subprocess.DEVNULL,
            stdout=output,
            stderr=output,
            env=environment,
            # Out of reach of Ctrl-C. A session of its own would also escape its low priority.
            process_group=0,
        )
    # By group, which reaches every thread that it has already started.
    with suppress(AttributeError, OSError):
        os.setpriority(os.PRIO_PGRP, process.pid, 19)
    return process


def _kill(process: subprocess.Popen[bytes]) -> None:
    """Its workers end with it."""
    process.kill()
    with suppress(subprocess.TimeoutExpired):
        process.wait(5)


def _last_words(job: Job) -> str:
    with suppress(OSError, IndexError):
        lines = _log_path(job.state, job.station).read_text("utf-8", "replace").strip().splitlines()
        # Its workers may write after it. Failing its own words, a traceback ends in the cause.
        own = [line for line in lines if line.startswith(LAST_WORDS)] or lines
        return own[-1].removeprefix(LAST_WORDS)[:1000]
    return "it left no message"


def _cause_of_death(job: Job) -> str:
    status = job.process.returncode
    if status > 0:
        return _last_words(job)
    hint = ", as when the system runs out of memory" if status == -9 else ""
    return f"it was ended by signal {-status} ({signal.strsignal(-status)}){hint}"


def _record_failure(
    connection: Connection, station: str, cause: str, through: date, now: datetime, error: str
) -> None:
    """For a child that did not get as far as its own row."""
    with transaction(connection):
        trainings.start_training(connection, station, cause, through, stamp(now))
        trainings.fail_training(connection, station, error, stamp(now))
