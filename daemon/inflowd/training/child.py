"""The process that the daemon starts for one training. Its log says how it ended."""

import os
import sys
import threading
import time
from contextlib import suppress
from datetime import date, datetime
from pathlib import Path

import psutil

from inflowd.config import load_config
from inflowd.config.training import Training
from inflowd.errors import InflowdError
from inflowd.store.database import open_database
from inflowd.store.trainings import AlreadyTraining
from inflowd.training.executors import usual_workers
from inflowd.training.retrainer import BUSY_STATUS, LAST_WORDS
from inflowd.training.run import Request, run_training

WATCH_SECONDS = 0.25
# What to allow for each worker of a search on a long record.
WORKER_MEGABYTES = 1600


def resident_megabytes(process: psutil.Process) -> float:
    """Of a process and everything that it started."""
    total = 0
    for own in (process, *process.children(recursive=True)):
        with suppress(psutil.Error):
            total += own.memory_info().rss
    return total / 1e6


def _watch(limits: Training, log: int) -> None:
    # TensorFlow reserves far more address space than it uses, so an rlimit cannot do this.
    daemon, deadline = os.getppid(), time.monotonic() + 60 * limits.time_limit_minutes
    while True:
        if time.monotonic() > deadline:
            _end(log, f"it ran past training.time_limit_minutes ({limits.time_limit_minutes:g})")
        if resident_megabytes(psutil.Process()) > limits.memory_limit_mb:
            _end(log, f"it used more than training.memory_limit_mb ({limits.memory_limit_mb})")
        if os.getppid() != daemon:
            _end(log, "the daemon that started it has gone")
        time.sleep(WATCH_SECONDS)


def _end(log: int, words: str, status: int = 1) -> None:
    os.write(log, f"{LAST_WORDS}{words}\n".encode(errors="replace"))
    os._exit(status)


def _train(log: int, path: str, station_id: str, cause: str, through: str, now: str) -> str:
    config = load_config(Path(path))
    keys = config.training
    threading.Thread(target=_watch, args=(keys, log), daemon=True).start()
    station = next((own for own in config.stations if own.id == station_id), None)
    if station is None:
        raise InflowdError(f'{path} no longer has the station "{station_id}"')
    is_full = keys.search == "full"
    with open_database(config.state) as connection:
        fitting = max(keys.memory_limit_mb // WORKER_MEGABYTES, 1)
        workers = keys.workers or min(usual_workers(), fitting)
        request = Request(
            date.fromisoformat(through), None, cause, is_full, 0, workers, keys.scheduler
        )
        result = run_training(
            connection,
            config,
            station,
            request,
            datetime.fromisoformat(now),
            lambda step, done, total: print(f"{step} ({done + 1} of {total})", flush=True),
        )
    return f"{result.bundle.version} {result.verdict.decision}. {result.verdict.reason}"


def main() -> None:
    # A copy, since the descriptor itself is silenced while TensorFlow loads or converts.
    log = os.dup(2)
    # If the machine runs out of memory, this is the process to lose.
    with suppress(OSError):
        Path("/proc/self/oom_score_adj").write_text("1000", encoding="ascii")
    try:
        _end(log, _train(log, *sys.argv[1:]), 0)
    except InflowdError as error:
        status = BUSY_STATUS if isinstance(error, AlreadyTraining) else 1
        _end(log, " ".join(str(error).split()), status)


if __name__ == "__main__":
    main()
