"""Replay three years of yearly retraining: python benchmarks/retraining.py FRASER.csv

The real daemon runs under a clock that steps a week at a time, and starts its real child processes.
At the end, a challenger fitted on shuffled targets meets the champion.
"""

import argparse
import os
import tempfile
import time
from contextlib import suppress
from datetime import UTC, datetime, timedelta
from pathlib import Path
from unittest.mock import patch

import numpy as np
import pandas as pd
import psutil

from inflowd.config import Config, load_config
from inflowd.readings.fetching import fetch_station
from inflowd.service.cycle import run_cycle
from inflowd.service.daemon import Daemon
from inflowd.store.database import Connection, open_database
from inflowd.store.readings import require_record
from inflowd.training.child import resident_megabytes
from inflowd.training.judging import champion_of, judge
from inflowd.training.run import train_station
from inflowd_models.fitting.bundles import fit_bundle
from inflowd_models.methods.examples import Examples
from inflowd_models.methods.registry import DEFAULT_MODELS

YEARS = 3
STEP = timedelta(7)
CONFIG = """
[training]
every_days = 357  # 51 weeks, so that the weekly clock comes round within the year
cool_down_days = 357

[[stations]]
id = "river"

[[stations.sources]]
kind = "file"
path = "river.csv"
"""


def wait_for_training(daemon: Daemon, connection: Connection) -> None:
    """Meanwhile, time a daily cycle beside it."""
    process, config = daemon.retrainer.job.process, daemon.config
    start, peak, cycle = time.perf_counter(), 0.0, None
    while process.poll() is None:
        with suppress(psutil.Error):
            peak = max(peak, resident_megabytes(psutil.Process(process.pid)))
        if cycle is None and time.perf_counter() - start > 1:
            began = time.perf_counter()
            run_cycle(connection, config, config.stations, daemon.clock())
            cycle = time.perf_counter() - began
        time.sleep(0.25)
    print(
        f"{daemon.clock():%Y-%m-%d}: trained in {time.perf_counter() - start:.0f} s and "
        f"{peak:,.0f} MB; a daily cycle beside it took {cycle or np.nan:.2f} s",
        flush=True,
    )


def shuffled_verdict(
    connection: Connection, config: Config, names: list[str], now: datetime
) -> str:
    (station,) = config.stations
    record = require_record(connection, station, now.date())
    champion, targets = champion_of(connection, config, station), Examples.targets
    with patch.object(
        Examples, "targets", lambda *given: np.random.default_rng(0).permutation(targets(*given))
    ):
        shuffled = fit_bundle(
            record.through(champion.trained_through), config.rules(station), names
        )
    verdict = judge(shuffled, champion, record, config, station)
    return f"{verdict.decision}. {verdict.reason}"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("file", type=Path, help="A daily record: date,discharge, and any others.")
    parser.add_argument("--since", help="Use no reading before this day.")
    parser.add_argument("--models", default=",".join(DEFAULT_MODELS), help="As for `train`.")
    arguments = parser.parse_args()
    names = arguments.models.split(",")
    readings = pd.read_csv(arguments.file, index_col=0, parse_dates=True).loc[arguments.since :]
    end = readings.index[-1].to_pydatetime().replace(hour=9, tzinfo=UTC) + timedelta(1)
    now = end - YEARS * 52 * STEP
    print(f"{os.cpu_count()} cores, load {os.getloadavg()[0]:.1f} at the start")
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        readings.to_csv(folder / "river.csv")
        (folder / "config.toml").write_text(CONFIG, encoding="utf-8")
        config = load_config(folder / "config.toml")
        daemon = Daemon(config, lambda: now)
        with open_database(config.state) as connection:
            (station,), eve = config.stations, now.date() - timedelta(1)
            fetch_station(connection, config, station, eve, now)
            train_station(connection, config, station, eve, names, now, lambda *_: None)
            while now <= end:
                daemon.tick()
                if daemon.retrainer.job:
                    wait_for_training(daemon, connection)
                    daemon.tick()
                now += STEP
            for query in (
                "SELECT date(started_at), cause, outcome, error FROM trainings",
                "SELECT date(decided_at), version, decision, reason FROM model_decisions",
                "SELECT bundle_version, min(issue_date), max(issue_date), count(*) "
                "FROM forecast_days GROUP BY 1 ORDER BY 2",
            ):
                print(*(tuple(row) for row in connection.execute(query)), sep="\n", end="\n\n")
            print(f"Shuffled targets: {shuffled_verdict(connection, config, names, end)}")


if __name__ == "__main__":
    main()
