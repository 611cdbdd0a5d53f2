"""`inflowd run` and `inflowd replay`."""

import gc
from datetime import date
from itertools import count
from typing import Annotated

import typer

from inflowd.cli.common import DEFAULT_CONFIG, ConfigPath, StationId, date_option, stations_of
from inflowd.cli.display import note, showing_progress
from inflowd.clock import issue_date_at, system_clock
from inflowd.config import Config, Station, load_config
from inflowd.errors import InflowdError, InputError
from inflowd.issuing.days import replay_days
from inflowd.monitoring.verification import verify
from inflowd.readings.fetching import fetch_station
from inflowd.service.daemon import Daemon
from inflowd.service.once import run_once
from inflowd.service.process import serve
from inflowd.store.database import Connection, open_database
from inflowd.store.forecasts import count_untrained_replays
from inflowd.store.readings import require_record
from inflowd_models.maths.arrays import day_number


def run(
    once: Annotated[bool, typer.Option("--once", help="Run one cycle and end.")] = False,
    today: Annotated[date | None, date_option("Act as if this were the stations' date.")] = None,
    config_path: ConfigPath = DEFAULT_CONFIG,
) -> None:
    """Fetch, forecast and store each day, and serve the metrics."""
    config = load_config(config_path)
    # What is loaded by now stays, and every full collection would go through it again.
    if not gc.get_freeze_count():
        gc.freeze()
    if not once:
        serve(Daemon(config, today=today))
        return
    outcomes = run_once(config, system_clock, today)
    if failed := [outcome.station for outcome in outcomes if outcome.failure]:
        raise InflowdError(f"no forecast for {', '.join(failed)}; the lines above say why.")


def replay(
    first: Annotated[date, date_option("The first issue date.", "--from")],
    last: Annotated[date, date_option("The last issue date.", "--to")],
    station: StationId = None,
    config_path: ConfigPath = DEFAULT_CONFIG,
) -> None:
    """Forecast past days from the readings up to each. Live forecasts are left as they are."""
    config = load_config(config_path)
    stations = stations_of(config, station)
    if first > last:
        raise InputError(f"--from {first} is after --to {last}. Swap them.")
    yesterday = max(issue_date_at(system_clock(), own.zone) for own in stations)
    if last > yesterday:
        raise InputError(f"--to {last} is not over yet. Choose {yesterday} or earlier.")
    failed = []
    with open_database(config.state) as connection:
        for own in stations:
            try:
                replay_station(connection, config, own, first, last)
            except InflowdError as error:
                note(f"{own.id}: {error}")
                failed.append(own.id)
    if failed:
        raise InflowdError(f"no replay for {', '.join(failed)}; the lines above say why.")


def replay_station(
    connection: Connection, config: Config, station: Station, first: date, last: date
) -> None:
    now = system_clock()
    fetch_station(connection, config, station, last, now)
    record = require_record(connection, station, last)
    days = range(max(day_number(first), record.first_day), day_number(last) + 1)
    done = count()
    with showing_progress(f"Replaying {station.id}") as progress:
        written = replay_days(
            connection,
            config,
            station,
            record,
            days,
            now,
            lambda: progress("days", next(done), len(days)),
        )
    verify(connection, config, station)
    print(
        f"{station.id}: replayed {first} to {last}; "
        f"{written} of {len(days)} days were new or changed."
    )
    if untrained := count_untrained_replays(connection, station.id, first, last):
        note(
            f"{untrained} of them come from untuned models, because none was trained only on "
            f"earlier days. To replay them all, first run `inflowd train --through {first}`."
        )
