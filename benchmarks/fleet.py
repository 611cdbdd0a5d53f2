"""Trained stations on a simulated river, for the benchmarks that measure time and memory."""

import argparse
import logging
import os
import platform
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass, replace
from datetime import UTC, date, datetime, timedelta
from multiprocessing import get_context
from pathlib import Path
from urllib.request import ProxyHandler, build_opener

import pandas as pd

from inflowd.config import Config, load_config
from inflowd.issuing.days import replay_days
from inflowd.readings.fetching import fetch_station
from inflowd.readings.source_names import settings_digest
from inflowd.service.cycle import run_cycle
from inflowd.store.database import Connection, open_database, transaction
from inflowd.store.models import activate, register, write_bundle
from inflowd.store.readings import require_record
from inflowd_models.fitting.bundles import fit_bundle
from inflowd_models.fitting.choice import service_models
from inflowd_models.forecast.bundle import Bundle, bundle_files, load_bundle
from inflowd_models.maths.arrays import day_number
from inflowd_models.outlook.months import Months, monthly_means
from inflowd_models.record.inputs import Rules
from inflowd_models.record.record import make_record
from inflowd_models.record.simulation import simulated_river

_DIRECT = build_opener(ProxyHandler({}))
LAST_DAY = date(2020, 12, 31)
INFLOWD = (sys.executable, "-m", "inflowd")
STATION = '[[stations]]\nid = "{0}"\n[[stations.sources]]\nkind = "file"\npath = "{1}"\n'
HEADING = '[server]\nlisten = "127.0.0.1:0"\n[training]\nautomatic = false\n'


@dataclass(frozen=True)
class Usage:
    seconds: float
    cpu_seconds: float
    megabytes: float

    def __str__(self) -> str:
        return f"{self.seconds:.2f} s ({self.cpu_seconds:.2f} s of CPU), {self.megabytes:.0f} MB"


def describe_machine() -> None:
    print(
        f"{platform.machine()}, {os.cpu_count()} cores, Python {platform.python_version()}, "
        f"load {os.getloadavg()[0]:.1f}",
        flush=True,
    )


def run_one_of(description: str, *parts: Callable[[Path, argparse.Namespace], None]) -> None:
    """Run the part that the command line names, in a temporary folder."""
    named = {part.__name__: part for part in parts}
    parser = argparse.ArgumentParser(
        description=description, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("part", choices=named)
    parser.add_argument("--stations", type=int, default=150, help="for `cycle`")
    parser.add_argument("--release", type=Path, help="a checkout to measure next, as the peer")
    flags = parser.parse_args()
    describe_machine()
    logging.disable(logging.WARNING)
    # An installed package has its bytecode, which a checkout gets on its first run.
    os.environ.pop("PYTHONDONTWRITEBYTECODE", None)
    with tempfile.TemporaryDirectory() as folder:
        named[flags.part](Path(folder), flags)
    script = flags.release and flags.release / "benchmarks" / Path(sys.argv[0]).name
    if script and f"def {flags.part}(" in script.read_text():
        print("The release, by its own benchmark and with its own default models:", flush=True)
        subprocess.run([sys.executable, script, flags.part], env=using(flags.release), check=True)


def using(checkout: Path) -> dict[str, str]:
    """An environment in which Python runs that checkout's inflowd."""
    folders = (str(checkout.resolve() / name) for name in ("daemon", "models"))
    environment = os.environ | {"PYTHONPATH": os.pathsep.join(folders)}
    if kept := environment.get("BENCHMARK_CACHE"):
        environment["BENCHMARK_CACHE"] = str(Path(kept) / "release")
    return environment


def measure(*arguments: object) -> Usage:
    return measure_command(*INFLOWD, *arguments)


def measure_command(*arguments: object) -> Usage:
    """Run a command to its end, and give its time and peak memory."""
    # A forked child inherits its parent's peak, so a small process does the starting.
    starter = (
        "import resource, subprocess, sys;"
        "subprocess.run(sys.argv[1:], check=True, stdout=subprocess.DEVNULL);"
        "used = resource.getrusage(resource.RUSAGE_CHILDREN);"
        "print(used.ru_utime + used.ru_stime, used.ru_maxrss)"
    )
    start = time.perf_counter()
    command = [sys.executable, "-S", "-c", starter, *map(str, arguments)]
    done = subprocess.run(command, capture_output=True, text=True)
    seconds = time.perf_counter() - start
    if done.returncode:
        sys.exit(done.stderr)
    cpu_seconds, kilobytes = map(float, done.stdout.split())
    return Usage(seconds, cpu_seconds, kilobytes * 1024 / 1e6)


def fetch(url: str) -> bytes:
    with _DIRECT.open(url) as reply:
        return reply.read()


def morning_after(issue_date: date) -> datetime:
    return datetime(issue_date.year, issue_date.month, issue_date.day, 9, tzinfo=UTC) + timedelta(1)


def river_of(years: int) -> pd.DataFrame:
    return simulated_river(LAST_DAY, 55 * 366).iloc[-round(years * 365.25) :]


def trained_bundle(age_days: int = 365) -> Bundle:
    """The service's default models, fitted on ten years, and kept in the folder BENCHMARK_CACHE."""
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(os.environ.get("BENCHMARK_CACHE", scratch)) / f"bundle-{age_days}"
        if not folder.exists():
            # Elsewhere, or TensorFlow's freed memory would hide a leak in what is measured here.
            with ProcessPoolExecutor(1, get_context("spawn")) as pool:
                files = pool.submit(_train, age_days).result()
            folder.mkdir(parents=True)
            for name, content in files.items():
                (folder / name).write_bytes(content)
        return load_bundle(folder)


def _train(age_days: int) -> dict[str, bytes]:
    readings = river_of(55).iloc[:-age_days]
    whole = make_record(readings)
    months = Months.of(monthly_means(whole, whole.last_day))
    record = make_record(readings.iloc[-3652:])
    names = service_models(record, Rules(), None, is_full=False)
    return bundle_files(fit_bundle(record, Rules(), names, months=months))


def write_config(folder: Path, stations: int, file: str) -> Config:
    names = (f"station-{number}" for number in range(stations))
    listed = (STATION.format(name, file.format(name)) for name in names)
    (folder / "config.toml").write_text(HEADING + "".join(listed))
    return load_config(folder / "config.toml")


def feed(config: Config, readings: pd.DataFrame) -> None:
    """Write every station's file, as if an hour ago."""
    text, then = readings.to_csv(), time.time() - 3600
    for path in {config.path.parent / station.sources[0].path for station in config.stations}:
        path.write_text(text)
        os.utime(path, (then, then))


def make_fleet(
    folder: Path,
    stations: int,
    years: int,
    bundle: Bundle,
    through: date,
    history_days: int = 130,
    file: str = "river.csv",
) -> Config:
    """Stations that have run live up to `through`, and whose file goes on to `LAST_DAY`.

    With `{}` in the name of the `file`, each has its own.
    """
    folder.mkdir(parents=True, exist_ok=True)
    config, now = write_config(folder, stations, file), morning_after(through)
    feed(config, river_of(years))
    first = config.stations[0]
    with open_database(config.state) as connection:
        _install(connection, config, first.id, bundle)
        fetch_station(connection, config, first, through, now)
        days = range(day_number(through) - history_days, day_number(through))
        replay_days(
            connection, config, first, require_record(connection, first, through), days, now
        )
        for table in ("forecasts", "forecast_days"):
            connection.execute(f"UPDATE {table} SET origin = 'live'")
        (outcome,) = run_cycle(connection, config, [first], now)
        assert outcome.failure is None, outcome.failure
        # Nothing here has to outlive a crash.
        connection.executescript("PRAGMA journal_mode = MEMORY; PRAGMA synchronous = OFF")
        for number, station in enumerate(config.stations[1:], 1):
            _install(connection, config, station.id, _own_copy(bundle, number))
            _copy_station(connection, first.id, station.id)
            digest = settings_digest(station.sources[0])
            query = "UPDATE fetches SET settings = ? WHERE station = ?"
            connection.execute(query, (digest, station.id))
        connection.execute("PRAGMA journal_mode = WAL")
    return config


def _own_copy(bundle: Bundle, number: int) -> Bundle:
    """Padding makes each station's networks its own, so that no cache can serve two stations."""
    models = {
        name: replace(fitted, network=fitted.network and fitted.network + bytes(number))
        for name, fitted in bundle.models.items()
    }
    return replace(bundle, models=models)


def _install(connection: Connection, config: Config, station: str, bundle: Bundle) -> None:
    write_bundle(config.state, station, bundle)
    with transaction(connection):
        register(connection, station, bundle, "2000-01-01T00:00:00Z")
        activate(connection, station, bundle.version, "2000-01-01T00:00:00Z")


def _copy_station(connection: Connection, source: str, target: str) -> None:
    tables = connection.execute(
        "SELECT tables.name, group_concat(columns.name) FROM sqlite_schema AS tables, "
        "pragma_table_info(tables.name) AS columns "
        "WHERE tables.type = 'table' AND tables.name != 'model_versions' GROUP BY 1"
    ).fetchall()
    with transaction(connection):
        for table, columns in tables:
            if columns.startswith("station,"):
                connection.execute(
                    f"INSERT INTO {table} SELECT ?{columns.removeprefix('station')} "
                    f"FROM {table} WHERE station = ?",
                    (target, source),
                )
