"""Running a full search: spread its tasks, store each as it ends, and resume what was cut short."""

import hashlib
import time
from collections.abc import Callable, Collection
from concurrent.futures import as_completed
from dataclasses import dataclass
from datetime import date
from importlib.metadata import version

from inflowd.clock import Clock, stamp
from inflowd.errors import InflowdError
from inflowd.store import searches
from inflowd.store.database import Connection, transaction
from inflowd.store.searches import settings_text
from inflowd.training.executors import open_executor
from inflowd_models.fitting.bundles import Progress
from inflowd_models.fitting.search.choosing import Choice, choose
from inflowd_models.fitting.search.grids import Task, plan
from inflowd_models.fitting.search.trials import Trial, run_task
from inflowd_models.maths.arrays import day_number, to_date
from inflowd_models.methods.examples import Examples
from inflowd_models.record.inputs import Rules
from inflowd_models.record.record import Record

# A few newer readings are no reason to throw an unfinished search away.
RESUME_DAYS = 60


@dataclass(frozen=True)
class Search:
    seed: int = 0
    workers: int | None = None
    scheduler: str | None = None


def run_search(
    connection: Connection,
    station: str,
    record: Record,
    rules: Rules,
    names: Collection[str],
    search: Search,
    clock: Clock,
    progress: Progress,
) -> list[Choice]:
    number, record = _find_or_start(connection, station, record, rules, search.seed, clock)
    tasks = plan(Examples(record, rules, search.seed), names)
    stored = {_key(own.model, own.settings) for own in searches.load_trials(connection, number)}
    waiting = [task for task in tasks if not _keys(task) <= stored]

    def save(trials: list[Trial]) -> None:
        with transaction(connection):
            searches.save_trials(connection, number, trials)

    if waiting:
        _run_tasks(waiting, len(tasks), record, rules, search, save, progress)
    wanted = {key for task in tasks for key in _keys(task)}
    trials = [
        own
        for own in searches.load_trials(connection, number)
        if _key(own.model, own.settings) in wanted
    ]
    choices = [
        choice
        for model in sorted({task.model for task in tasks})
        if (choice := choose(trial for trial in trials if trial.model == model))
    ]
    with transaction(connection):
        searches.finish_search(connection, number, choices, stamp(clock()))
    return choices


def _key(model: str, settings: dict[str, float]) -> tuple[str, str]:
    return model, settings_text(settings)


def _keys(task: Task) -> set[tuple[str, str]]:
    return {_key(task.model, vars(point)) for point in task.points}


def _fingerprint(record: Record, rules: Rules) -> str:
    """Of everything but the seed that a trial's score depends on."""
    settings = version("inflowd"), rules.horizon, rules.max_gap_days, rules.max_held_days
    digest = hashlib.sha256(repr((*settings, record.first_day, *record.values)).encode())
    for values in record.values.values():
        digest.update(values.tobytes())
    return digest.hexdigest()[:16]


def _find_or_start(
    connection: Connection, station: str, record: Record, rules: Rules, seed: int, clock: Clock
) -> tuple[int, Record]:
    for row in searches.searches_of(connection, station, seed):
        through = day_number(date.fromisoformat(row["through"]))
        if 0 <= record.last_day - through <= (0 if row["finished_at"] else RESUME_DAYS):
            then = record.through(through)
            if _fingerprint(then, rules) == row["fingerprint"]:
                return row["id"], then
    last, fingerprint = to_date(record.last_day), _fingerprint(record, rules)
    return searches.start_search(
        connection, station, last, seed, fingerprint, stamp(clock())
    ), record


def _run_tasks(
    tasks: list[Task],
    total: int,
    record: Record,
    rules: Rules,
    search: Search,
    save: Callable[[list[Trial]], None],
    progress: Progress,
) -> None:
    done = total - len(tasks)
    progress("search resumed" if done else "search", done, total)
    with open_executor(search.workers, search.scheduler) as executor:
        began, spent, whole = time.monotonic(), 0.0, sum(task.cost for task in tasks)
        futures = {
            executor.submit(run_task, task, record, rules, search.seed): task for task in tasks
        }
        for future in as_completed(futures):
            try:
                trials = future.result()
            except Exception as error:
                raise _lost(error, search) from error
            save(trials)
            done, spent = done + 1, spent + futures[future].cost
            if done < total:
                left = (time.monotonic() - began) * (whole - spent) / spent
                progress(f"search, about {_duration(left)} left", done, total)


def _lost(error: Exception, search: Search) -> InflowdError:
    fix = (
        "Check that the scheduler is up, and that it and every worker have this release of "
        "inflowd, with the extras `train` and `cluster`"
        if search.scheduler
        else "If memory ran out, use fewer workers"
    )
    cause = f"{type(error).__name__}: {error}".rstrip(". :")
    return InflowdError(
        f"the search lost a task ({cause}). {fix}. The same command resumes where it stopped."
    )


def _duration(seconds: float) -> str:
    return f"{seconds / 60:.0f} min" if seconds >= 90 else f"{max(round(seconds, -1), 10):.0f} s"
