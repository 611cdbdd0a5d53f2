"""A plant's installation in a temporary folder, and the command line run against it."""

import io
import sqlite3
from contextlib import closing, redirect_stderr, redirect_stdout
from dataclasses import dataclass
from datetime import UTC, date, datetime, time, timedelta
from pathlib import Path

from inflowd.cli.main import main
from inflowd.config import load_config
from inflowd.readings.fetching import fetch_station
from inflowd.service.cycle import run_cycle
from inflowd.store.database import open_database, read_database, transaction
from inflowd.store.models import activate, register, write_bundle
from inflowd.store.readings import load_readings

# The simulated river of the `river` fixture, and the part of it that `bundle` was fitted on.
LAST_DAY = date(2020, 12, 31)
TRAINED_THROUGH = date(2020, 6, 30)

STATION = """
[[stations]]
id = "river"
{keys}
[[stations.sources]]
kind = "file"
path = "river.csv"
"""


@dataclass
class Result:
    status: int
    out: str
    err: str


def inflowd(*arguments):
    out, err = io.StringIO(), io.StringIO()
    with redirect_stdout(out), redirect_stderr(err):
        try:
            main([str(argument) for argument in arguments])
        except SystemExit as end:
            status = end.code or 0
    return Result(status, out.getvalue(), err.getvalue())


def morning_after(issue_date):
    return datetime.combine(issue_date + timedelta(1), time(9), UTC)


@dataclass
class Plant:
    folder: Path

    @property
    def config_path(self):
        return self.folder / "config.toml"

    @property
    def config(self):
        return load_config(self.config_path)

    def configure(self, sections="", keys="", stations=STATION):
        """`sections` go before the station, and `keys` inside it."""
        if "[training]" not in sections:
            # Or every daemon on an untrained station would start a real training.
            sections += "\n[training]\ntrain_new_stations = false"
        text = f'[server]\nlisten = "127.0.0.1:0"\n{sections}\n{stations.replace("{keys}", keys)}'
        self.config_path.write_text(text, encoding="utf-8")
        return self

    def gauge(self, readings, name="river.csv"):
        readings.to_csv(self.folder / name)
        return self

    def install(self, bundle, station="river"):
        write_bundle(self.config.state, station, bundle)
        with open_database(self.config.state) as connection, transaction(connection):
            register(connection, station, bundle, "2020-07-01T00:00:00Z")
            activate(connection, station, bundle.version, "2020-07-01T00:00:00Z")
        return self

    def cycle(self, issue_date, now=None):
        config = self.config
        with open_database(config.state) as connection:
            return run_cycle(connection, config, config.stations, now or morning_after(issue_date))

    def fetch(self, through, now=None):
        """The first station's sources, with no forecast. Returns their faults."""
        config, now = self.config, now or morning_after(through)
        with open_database(config.state) as connection:
            return fetch_station(connection, config, config.stations[0], through, now)

    def readings(self):
        config = self.config
        with read_database(config.state) as connection:
            return load_readings(connection, config.stations[0])

    def command(self, *arguments):
        return inflowd(*arguments, "--config", self.config_path)

    def query(self, sql, *values):
        with closing(sqlite3.connect(self.config.state / "inflowd.db")) as connection:
            connection.row_factory = sqlite3.Row
            return [dict(row) for row in connection.execute(sql, values)]

    def column(self, sql, *values):
        return [next(iter(row.values())) for row in self.query(sql, *values)]
