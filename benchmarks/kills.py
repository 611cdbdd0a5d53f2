"""SIGKILL at random moments of the cycle: python benchmarks/kills.py [--kills 200]

The cycle takes in new and revised readings, catches up several days over a month's
end, verifies, and opens an alert. After each kill the database must be sound and hold only whole
days. After a restart it must equal, table for table, that of a run which nobody disturbed.
"""

import argparse
import logging
import os
import random
import shutil
import signal
import sqlite3
import sys
import tempfile
import time
from collections import Counter
from contextlib import closing
from datetime import date, timedelta
from pathlib import Path
from typing import Any

from fleet import describe_machine, make_fleet, morning_after, river_of, trained_bundle
from inflowd.config import Config
from inflowd.service.cycle import run_cycle
from inflowd.store.database import FILE_NAME, open_database
from inflowd_models.fitting.bundles import fit_bundle
from inflowd_models.record.inputs import Rules
from inflowd_models.record.record import make_record

ISSUE_DATE = date(2020, 12, 2)
YEARS = 3
Tables = dict[str, set[tuple[Any, ...]]]


def cycle(config: Config) -> None:
    with open_database(config.state) as connection:
        outcomes = run_cycle(connection, config, config.stations, morning_after(ISSUE_DATE))
    assert not any(outcome.failure for outcome in outcomes), outcomes


def cycle_in_child(config: Config, seconds: float | None) -> bool:
    """Whether it was killed before it finished. Forked, so that no kill is spent on imports."""
    if (child := os.fork()) == 0:
        try:
            cycle(config)
            os._exit(0)
        finally:
            os._exit(1)
    if seconds is not None:
        time.sleep(seconds)
        os.kill(child, signal.SIGKILL)
    status = os.waitstatus_to_exitcode(os.waitpid(child, 0)[1])
    assert status in (0, -signal.SIGKILL), "the cycle failed by itself"
    return status != 0


def tables_of(config: Config) -> Tables:
    # Read-only, so that looking does not do the restart's recovery for it.
    uri = f"{(config.state / FILE_NAME).as_uri()}?mode=ro"
    with closing(sqlite3.connect(uri, uri=True)) as connection:
        assert connection.execute("PRAGMA integrity_check").fetchall() == [("ok",)]
        names = connection.execute("SELECT name FROM sqlite_schema WHERE type = 'table'").fetchall()
        return {name: set(connection.execute(f"SELECT * FROM {name}")) for (name,) in names}


def check_whole_days(found: Tables, undisturbed: Tables) -> None:
    days = {row[:2] for row in found["forecast_days"]}
    assert found["forecasts"] == {row for row in undisturbed["forecasts"] if row[:2] in days}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--kills", type=int, default=200)
    parser.add_argument("--baselines", action="store_true", help="Train no networks.")
    options = parser.parse_args()
    describe_machine()
    logging.disable(logging.WARNING)
    river, chance = river_of(YEARS), random.Random(0)
    bundle = (
        fit_bundle(make_record(river.iloc[:-365]), Rules(), [])
        if options.baselines
        else trained_bundle()
    )
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        config = make_fleet(folder, 2, YEARS, bundle, ISSUE_DATE - timedelta(4), history_days=2)
        river.loc[str(ISSUE_DATE - timedelta(5)) :, "discharge"] *= 1.5
        river.to_csv(folder / "river.csv")
        shutil.copytree(config.state, folder / "before")

        def start_over() -> None:
            shutil.rmtree(config.state)
            shutil.copytree(folder / "before", config.state)

        start = time.perf_counter()
        cycle_in_child(config, None)
        duration, undisturbed = time.perf_counter() - start, tables_of(config)
        assert undisturbed["alerts"] and undisturbed["reading_history"]
        stages: Counter[int] = Counter()
        while stages.total() < options.kills:
            start_over()
            if not cycle_in_child(config, chance.uniform(0, duration)):
                continue
            found = tables_of(config)
            check_whole_days(found, undisturbed)
            stages[len(undisturbed["forecast_days"]) - len(found["forecast_days"])] += 1
            cycle(config)
            found = tables_of(config)
            if differing := [name for name in found if found[name] != undisturbed[name]]:
                sys.exit(f"After kill {stages.total()}, these tables differ: {differing}")
    print(f"{stages.total()} kills in a cycle of {duration:.2f} s: all sound, whole and the same.")
    print(f"Kills by the number of days left to write: {dict(sorted(stages.items()))}")


if __name__ == "__main__":
    main()
