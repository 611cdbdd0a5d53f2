"""One training of a station: search, fit, judge against the champion, store."""

import time
from collections.abc import Collection
from dataclasses import dataclass
from datetime import date, datetime, timedelta

from inflowd.clock import Clock, stamp
from inflowd.config import Config, Station
from inflowd.errors import InflowdError
from inflowd.store import trainings
from inflowd.store.database import Connection
from inflowd.store.months import station_months
from inflowd.store.readings import require_record
from inflowd.store.searches import chosen_settings
from inflowd.training.judging import Champion, Verdict, champion_of, judge, shortcoming
from inflowd.training.promotion import forced, settle
from inflowd.training.search import Search, run_search
from inflowd_models.evaluation.contest import last_day_to_fit
from inflowd_models.fitting.bundles import Progress, fit_bundle
from inflowd_models.fitting.choice import service_models
from inflowd_models.fitting.search.choosing import Choice
from inflowd_models.fitting.search.grids import fitters_for
from inflowd_models.forecast.bundle import Bundle
from inflowd_models.forecast.misfit import growth_of
from inflowd_models.maths.arrays import to_date
from inflowd_models.record.record import Record


@dataclass(frozen=True)
class Request:
    """`cause` is manual, schedule, drift, retry, record or first.

    With no `names` the service's default models are fitted, and with `force` on every day; they
    then serve whatever their score.
    """

    through: date
    names: Collection[str] | None
    cause: str = "manual"
    is_full: bool = False
    seed: int = 0
    workers: int | None = None
    scheduler: str | None = None
    force: bool = False


@dataclass(frozen=True)
class Result:
    """`record` is what the bundle was fitted on, and `searched` the models with found settings."""

    bundle: Bundle
    verdict: Verdict
    record: Record
    choices: list[Choice]
    searched: list[str]


def train_station(
    connection: Connection,
    config: Config,
    station: Station,
    through: date,
    names: Collection[str] | None,
    now: datetime,
    progress: Progress,
) -> Bundle:
    """A quick training by hand."""
    return run_training(connection, config, station, Request(through, names), now, progress).bundle


def run_training(
    connection: Connection,
    config: Config,
    station: Station,
    request: Request,
    now: datetime,
    progress: Progress,
) -> Result:
    began = time.monotonic()

    def clock() -> datetime:
        return now + timedelta(seconds=time.monotonic() - began)

    with trainings.training_lock(config.state, station.id):
        trainings.fail_training(connection, station.id, trainings.VANISHED, stamp(now))
        record = require_record(connection, station, request.through)
        last = to_date(record.last_day)
        trainings.start_training(connection, station.id, request.cause, last, stamp(now))
        try:
            return _train(connection, config, station, request, record, clock, progress)
        except KeyboardInterrupt:
            trainings.forget_training(connection, station.id)
            raise
        except Exception as error:
            kind = "" if isinstance(error, InflowdError) else f"{type(error).__name__}: "
            trainings.fail_training(connection, station.id, f"{kind}{error}", stamp(clock()))
            raise


def _train(
    connection: Connection,
    config: Config,
    station: Station,
    request: Request,
    record: Record,
    clock: Clock,
    progress: Progress,
) -> Result:
    rules, champion = config.rules(station), champion_of(connection, config, station)
    earlier = champion.bundle if champion and request.cause != "manual" else None
    names = request.names or service_models(record, rules, earlier, request.is_full)
    fitted_on = record
    is_outgrown = (
        champion and champion.bundle and growth_of(champion.bundle, record, record.last_day)
    )
    if champion and not (request.force or is_outgrown or shortcoming(champion, rules, names)):
        most = config.training.trial_days
        fitted_on = record.through(last_day_to_fit(record, champion.trained_through, most))

    choices = []
    if request.is_full:
        search = Search(request.seed, request.workers, request.scheduler)
        choices = run_search(
            connection, station.id, fitted_on, rules, names, search, clock, progress
        )
    settings = chosen_settings(connection, station.id, to_date(fitted_on.last_day))
    settings |= {choice.model: choice.settings for choice in choices}
    bundle = fit_bundle(
        fitted_on,
        rules,
        names,
        seed=request.seed,
        progress=progress,
        fitters=fitters_for(settings),
        months=station_months(connection, station.id, fitted_on),
    )

    verdict = _as_history(bundle, champion) or judge(bundle, champion, record, config, station)
    verdict = forced(verdict) if request.force else verdict
    verdict = settle(connection, config, station, bundle, champion, verdict, clock())
    return Result(bundle, verdict, fitted_on, choices, [n for n in settings if n in bundle.models])


def _as_history(bundle: Bundle, champion: Champion | None) -> Verdict | None:
    """Whoever trains through an earlier day wants to replay, not to make today's forecast older."""
    if champion is None or champion.revision or bundle.trained_through >= champion.trained_through:
        return None
    first, last = to_date(bundle.trained_through), to_date(champion.trained_through - 1)
    return Verdict(
        "historic",
        f"It has seen less than {champion.version}, which is in service, so it serves only "
        f"replays from {first} to {last}.",
    )
