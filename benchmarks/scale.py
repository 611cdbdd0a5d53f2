"""Many stations and many years: python benchmarks/scale.py {cycle,scrape,memory}

cycle   One day for 150 stations with 20 years each, and a scrape of them.
scrape  A scrape of one station, before and after ten years of forecasts are stored.
memory  The memory of a daemon over 1,000 daily cycles, with a scrape after each.
"""

import os
import resource
import statistics
import time
from datetime import timedelta
from pathlib import Path

from fleet import (
    LAST_DAY,
    fetch,
    make_fleet,
    measure,
    morning_after,
    river_of,
    run_one_of,
    trained_bundle,
)
from inflowd.config import Config
from inflowd.service.daemon import Daemon
from inflowd.store.database import FILE_NAME, open_database, transaction
from inflowd.web.server import web_server

STATIONS, YEARS, CYCLES = 150, 20, 1000


def time_scrapes(config: Config, label: str) -> None:
    # Or the kernel would still be writing out what was just stored.
    os.sync()
    with web_server(Daemon(config)) as address:
        times = []
        for _ in range(201):
            start = time.perf_counter()
            body = fetch(f"{address}/metrics")
            times.append(1000 * (time.perf_counter() - start))
    lines, size = body.count(b"\n"), (config.state / FILE_NAME).stat().st_size / 1e6
    print(
        f"Scrape of {label} ({lines:,} lines, database {size:,.0f} MB): first {times[0]:.0f} ms, "
        f"then median {statistics.median(times[1:]):.1f} ms, slowest {max(times[1:]):.1f} ms",
        flush=True,
    )


def cycle(folder: Path) -> None:
    through = LAST_DAY - timedelta(10)
    config = make_fleet(folder, STATIONS, YEARS, trained_bundle(), through)
    river = river_of(YEARS)
    feeds = {"its whole history": len(river), "its last 31 days": 31}
    for later, (feed, days) in enumerate(feeds.items(), 1):
        day = through + timedelta(later)
        river.loc[: str(day)].iloc[-days:].to_csv(folder / "river.csv")
        usage = measure("run", "--once", "--today", day + timedelta(1), "--config", config.path)
        print(f"{STATIONS} stations, each reading {feed}: {usage}", flush=True)
    time_scrapes(config, f"{STATIONS} stations")


def scrape(folder: Path) -> None:
    config = make_fleet(folder, 1, YEARS, trained_bundle(), LAST_DAY)
    time_scrapes(config, "one station with 130 days of forecasts")
    # Only their number matters here, so the stored days are copied back in time.
    with open_database(config.state) as connection, transaction(connection):
        for table in ("forecasts", "forecast_days"):
            names = [row["name"] for row in connection.execute(f"PRAGMA table_info({table})")]
            shifted = [
                f"date({name}, :shift)" if name.endswith(("_date", "_through")) else name
                for name in names
            ]
            connection.executemany(
                f"INSERT INTO {table} SELECT {', '.join(shifted)} FROM {table} "
                "WHERE issue_date >= :first",
                [
                    {"shift": f"-{131 * copy} days", "first": str(LAST_DAY - timedelta(130))}
                    for copy in range(1, 28)
                ],
            )
    time_scrapes(config, "one station with ten years of forecasts")


def resident_megabytes() -> float:
    pages = int(Path("/proc/self/statm").read_text().split()[1])
    return pages * resource.getpagesize() / 1e6


def memory(folder: Path) -> None:
    first = LAST_DAY - timedelta(CYCLES)
    config = make_fleet(folder, 1, 6, trained_bundle(CYCLES), first, history_days=0)
    daemon = Daemon(config)
    with web_server(daemon) as address:
        for done in range(1, CYCLES + 1):
            daemon.clock = lambda done=done: morning_after(first + timedelta(done))
            daemon.tick()
            assert not (daemon.fault or daemon.failed)
            fetch(f"{address}/metrics")
            if done in (10, 100) or done % 250 == 0:
                print(f"After {done} cycles: {resident_megabytes():.1f} MB", flush=True)
    with open_database(config.state) as connection:
        assert connection.execute("SELECT count(*) FROM forecast_days").fetchone()[0] == CYCLES + 1


if __name__ == "__main__":
    run_one_of(__doc__, cycle, scrape, memory)
