"""Many stations and many years: python benchmarks/scale.py {cycle,queue,scrape,memory}

cycle   A day for 150 stations, or --stations, with 20 years each, and a scrape of them.
queue   How soon a healthy station has its forecast, behind ten whose requests to its host hang.
scrape  A scrape of one station, before and after ten years of forecasts are stored.
memory  The memory of a daemon over 1,000 daily cycles, with a scrape after each.
"""

import os
import resource
import sqlite3
import statistics
import subprocess
import threading
import time
from argparse import Namespace
from collections.abc import Iterator
from contextlib import closing, contextmanager
from datetime import date, timedelta
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path

from fleet import (
    HEADING,
    INFLOWD,
    LAST_DAY,
    feed,
    fetch,
    make_fleet,
    measure,
    morning_after,
    river_of,
    run_one_of,
    trained_bundle,
    using,
)
from inflowd.config import Config
from inflowd.service.daemon import Daemon
from inflowd.store.database import FILE_NAME, open_database, read_database, transaction
from inflowd.web.server import web_server

YEARS, CYCLES, PATIENCE_SECONDS = 20, 1000, 30
WEB = '[[stations]]\nid = "{0}"\n[[stations.sources]]\nkind = "http"\nurl = "{1}/{0}"\n'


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


def cycle(folder: Path, flags: Namespace) -> None:
    through, river = LAST_DAY - timedelta(10), river_of(YEARS)
    config = make_fleet(folder, flags.stations, YEARS, trained_bundle(), through, file="{}.csv")
    # How many of the days up to the issue date each file holds, if it is written anew.
    feeds = {
        "a file of 20 years, with nothing in the cache": None,
        "that file, unchanged": None,
        "a file of 20 years that has changed": len(river),
        "its last 31 days": 31,
    }
    for later, (label, days) in enumerate(feeds.items(), 1):
        day = through + timedelta(later)
        if days:
            feed(config, river.loc[: str(day)].iloc[-days:])
        os.sync()
        usage = measure("run", "--once", "--today", day + timedelta(1), "--config", config.path)
        with read_database(config.state) as connection:
            assert all(is_issued(connection, station.id, day) for station in config.stations)
        print(f"{flags.stations:,} stations, each reading {label}: {usage}", flush=True)
    time_scrapes(config, f"{flags.stations:,} stations")


def is_issued(connection: sqlite3.Connection, station: str, day: date) -> bool:
    """With that day's reading."""
    query = (
        "SELECT 1 FROM forecast_days WHERE station = ?1 AND ?2 = issue_date AND ?2 = data_through"
    )
    return bool(connection.execute(query, (station, str(day))).fetchall())


@contextmanager
def gauges(body: bytes) -> Iterator[str]:
    """A service on loopback that never answers for a station with "hung" in its name."""
    done = threading.Event()

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self) -> None:
            if "hung" in self.path:
                done.wait()
            else:
                self.wfile.write(b"HTTP/1.0 200 OK\r\n\r\n" + body)

    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        try:
            yield f"http://127.0.0.1:{server.server_port}"
        finally:
            done.set()
            server.shutdown()


def queue(folder: Path, flags: Namespace) -> None:
    os.environ["no_proxy"] = "127.0.0.1"
    make_fleet(folder / "now", 1, YEARS, trained_bundle(), LAST_DAY - timedelta(2))
    with gauges(river_of(YEARS).iloc[-400:].to_csv().encode()) as address:
        print(f"The healthy station: {wait_behind_ten(folder / 'now', address, None)}")
        if flags.release:
            (folder / "release").mkdir()
            waited = wait_behind_ten(folder / "release", address, using(flags.release))
            print(f"In the release, untrained: {waited}")


def wait_behind_ten(folder: Path, address: str, environment: dict[str, str] | None) -> str:
    path, healthy = folder / "config.toml", WEB.format("station-0", address)
    run = [*INFLOWD, "run", "--config", path, "--today"]
    quietly = {"env": environment, "stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
    path.write_text(HEADING + healthy)
    subprocess.run([*run, str(LAST_DAY), "--once"], check=True, **quietly)
    hung = "".join(WEB.format(f"hung-{number}", address) for number in range(10))
    path.write_text(HEADING + hung + healthy)
    start = time.perf_counter()
    with (
        subprocess.Popen([*run, str(LAST_DAY + timedelta(1))], **quietly) as process,
        closing(sqlite3.connect(folder / "state" / FILE_NAME)) as connection,
    ):
        try:
            while (seconds := time.perf_counter() - start) < PATIENCE_SECONDS:
                assert process.poll() is None
                if is_issued(connection, "station-0", LAST_DAY):
                    return f"stored {seconds:.1f} s after the daemon was started"
                time.sleep(0.05)
        finally:
            process.terminate()
    return f"not stored after {PATIENCE_SECONDS} s"


def scrape(folder: Path, flags: Namespace) -> None:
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


def memory(folder: Path, flags: Namespace) -> None:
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
    run_one_of(__doc__, cycle, queue, scrape, memory)
