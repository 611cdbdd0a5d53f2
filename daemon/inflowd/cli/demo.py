"""`inflowd demo`: the whole pipeline on a simulated river."""

import os
import shlex
import shutil
from datetime import UTC, timedelta
from pathlib import Path
from typing import Annotated

import typer

from inflowd.cli.demo_files import write_demo_files
from inflowd.cli.demo_gauge import demo_gauge
from inflowd.cli.display import note, print_forecast, showing_progress
from inflowd.cli.files import ReportLanguage
from inflowd.cli.report import write_report
from inflowd.cli.run import replay_station
from inflowd.cli.train import print_bundle
from inflowd.clock import system_clock
from inflowd.config import load_config
from inflowd.errors import InflowdError, InputError
from inflowd.page.language import language_named
from inflowd.readings.fetching import fetch_station
from inflowd.service.cycle import run_cycle
from inflowd.service.daemon import Daemon
from inflowd.service.process import serve
from inflowd.store.database import FILE_NAME, open_database
from inflowd.store.forecasts import SAMPLE_QUERY, official_rows
from inflowd.training.run import train_station
from inflowd_models.maths.arrays import YEAR
from inflowd_models.record.simulation import simulated_catchment, simulated_runs

YEARS, REPLAYED_DAYS = 8, 42
MARK = "# Written by `inflowd demo`. The river is simulated, and the gauge runs only with the demo."
CONFIG = """{mark}

[server]
listen = "{listen}"
language = "{language}"

[[stations]]
id = "simulated-river"
name = "Simulated river"
power_curve = [[2000, 300], [24000, 3500], [60000, 2100]]
thresholds = [
    {{ name = "Flood", kind = "flood", flow = 36000 }},
    {{ name = "Low water", kind = "low_flow", flow = 7500 }},
]

[[stations.sources]]
kind = "http"
url = "{url}/readings.csv?from={{start}}&to={{end}}"

[[stations.sources]]
kind = "http"
name = "simulated weather"
url = "{url}/weather.csv?from={{start}}&to={{end}}"
ahead = true
"""
REPORT = "report.html"


def demo(
    directory: Annotated[Path, typer.Option("--dir", help="Where to keep its files.")] = Path(
        "inflowd-demo"
    ),
    keep_serving: Annotated[
        bool, typer.Option("--serve", help="Then go on running as the daemon, until Ctrl-C.")
    ] = False,
    listen: Annotated[str, typer.Option(help="The address for --serve.")] = "127.0.0.1:9464",
    language: ReportLanguage = "en",
    only_files: Annotated[
        bool, typer.Option("--files", help="Only write the files that the tutorial starts from.")
    ] = False,
) -> None:
    """Run the whole pipeline on a simulated river, with no network."""
    from inflowd.page.documents import service_document

    words = language_named(language)
    now = system_clock()
    yesterday = now.astimezone(UTC).date() - timedelta(1)
    trained_through = yesterday - timedelta(REPLAYED_DAYS)
    print(
        "This river is SIMULATED, as is its weather. It shows how inflowd works, "
        "not how accurate it is.\n",
        flush=True,
    )
    if only_files:
        write_demo_files(directory, yesterday)
        return
    _make_room(directory)
    # A proxy in the environment must not be asked for the demo's own gauge.
    os.environ["no_proxy"] = f"127.0.0.1,{os.environ.get('no_proxy', '')}"
    river = simulated_catchment(yesterday + timedelta(YEAR), (YEARS + 1) * YEAR)
    runs = simulated_runs(river["rainfall"].iloc[-2 * YEAR :])
    with demo_gauge({"/readings.csv": river, "/weather.csv": runs}) as url:
        text = CONFIG.format(mark=MARK, url=url, listen=listen, language=words.code)
        (directory / "config.toml").write_text(text, encoding="utf-8")
        config = load_config(directory / "config.toml")
        (station,) = config.stations
        with open_database(config.state) as connection:
            note(f"Fetching {YEARS} years of flows, turbidity and rain from a gauge on loopback.")
            fetch_station(connection, config, station, trained_through, now)
            with showing_progress("Training") as progress:
                bundle = train_station(
                    connection, config, station, trained_through, None, now, progress
                )
            print_bundle(station.id, bundle)
            print(flush=True)
            fetch_station(connection, config, station, yesterday, now)
            replay_station(connection, config, station, trained_through, yesterday - timedelta(1))
            (outcome,) = run_cycle(connection, config, [station], now)
            if outcome.failure:
                raise InflowdError(outcome.failure)
            print(f"\nThe forecast of {yesterday} for the simulated river:")
            print_forecast(
                [dict(row) for row in official_rows(connection, station.id, str(yesterday))]
            )
        database = shlex.quote(str(directory / "state" / FILE_NAME))
        print(f'\nA query to try:\n  sqlite3 -box {database} "{SAMPLE_QUERY}"')
        print("And on a river of your own:\n  inflowd forecast FILE", flush=True)
        write_report(directory / REPORT, service_document(config, config.stations, words, now))
        if keep_serving:
            serve(Daemon(config))


def _make_room(directory: Path) -> None:
    """An earlier demo is replaced. Anything else is left alone."""
    config, state, report = (directory / name for name in ("config.toml", "state", REPORT))
    try:
        is_demo = config.is_file() and config.read_bytes().startswith(MARK.encode())
        if not is_demo and (config.exists() or state.exists()):
            raise InputError(f"{directory} has a config or state of its own. Choose another --dir.")
        if not is_demo and report.exists():
            raise InputError(f"{directory} has a {REPORT} of its own. Choose another --dir.")
        shutil.rmtree(state, ignore_errors=True)
        directory.mkdir(parents=True, exist_ok=True)
        config.write_text(MARK, encoding="utf-8")
    except OSError as error:
        raise InputError(
            f"cannot use {directory}: {error.strerror}. Choose another --dir."
        ) from None
