"""The daemon with real weather forecasts, as they were issued."""

from dataclasses import replace
from datetime import date, timedelta

import numpy as np
import pandas as pd
import pytest

from inflowd.monitoring.metrics import render_metrics
from inflowd.page.documents import service_document
from inflowd.page.language import language_named
from inflowd.service.daemon import Daemon
from inflowd_models.evaluation.hindcast import run_hindcast
from inflowd_models.forecast.forecasting import forecast
from inflowd_models.maths.arrays import QUANTILE_COLUMNS, day_number
from inflowd_models.record.inputs import Rules
from inflowd_models.record.outside import runs_of
from inflowd_models.record.record import make_record
from support.gauge_server import Answer, GaugeServer
from support.outside import shared
from support.plant import STATION, Plant, morning_after

FIRST = date(2023, 1, 2)
DAYS = [FIRST + timedelta(count) for count in range(12)]
SILENT = DAYS[3:10]
MODELS = ["pretrained", "blend"]
GEFS = '[[stations.sources]]\nkind = "http"\nname = "gefs"\nahead = true\nretries = 0\nurl = "{}"\n'


@pytest.fixture(scope="module")
def furnas():
    """Its readings, the runs that the plant will get, and the hindcast with them."""
    readings = pd.read_csv(shared("catchments/furnas.csv"), index_col="date", parse_dates=True)
    readings = readings["2014" : str(DAYS[-1])]
    runs = pd.read_csv(shared("catchments/furnas.gefs.csv"), parse_dates=["issue_date"])
    runs = runs[~runs["issue_date"].dt.date.isin(SILENT)]
    record = replace(make_record(readings), runs=tuple(runs_of("gefs", runs)))
    return readings, runs, run_hindcast(record, Rules(), MODELS, day_number(FIRST))


class Service:
    """Furnas's daemon, with an archive of runs and a server that has only the day's own."""

    def __init__(self, folder, server, furnas):
        self.readings, self.runs, made = furnas
        self.plant, self.server = Plant(folder), server
        stations = STATION + GEFS.format(server.url)
        self.plant.configure("[training]\nautomatic = false", stations=stations).install(
            made.bundle
        )
        self.runs[self.runs["issue_date"] < str(FIRST)].to_csv(folder / "past.csv", index=False)
        assert self.plant.command("import", "--ahead", folder / "past.csv").status == 0
        self.daemon = Daemon(self.plant.config, lambda: self.now)

    def tick(self, day, hours=0, has_run=True):
        run = self.runs[self.runs["issue_date"] == str(day)]
        answer = run.to_csv(index=False) if has_run and len(run) else Answer(status=404)
        self.server.respond = lambda call: answer
        self.plant.gauge(self.readings[: str(day)])
        self.now = morning_after(day) + timedelta(hours=hours)
        self.daemon.tick()
        assert not self.daemon.fault and not self.daemon.failed
        return pd.DataFrame(self.plant.query("SELECT * FROM latest_forecast"))

    def page(self, language="en"):
        config = self.plant.config
        return service_document(config, config.stations, language_named(language), self.now)


@pytest.fixture
def service(tmp_path, furnas):
    with GaugeServer() as server:
        yield Service(tmp_path, server, furnas)


def test_day_by_day_it_writes_the_hindcasts_numbers_through_a_week_without_runs(service, furnas):
    made = furnas[2]
    expected, days = made.forecasts.quantiles, made.forecasts.issue_days
    plain = forecast(made.bundle, replace(made.record, runs=()), days, Rules()).quantiles
    moved = np.abs(expected / plain - 1).max(axis=(1, 2))
    assert (moved[:3] > 0.02).all() and (moved[-2:] > 0.02).all()

    for row, day in enumerate(DAYS):
        rows = service.tick(day)
        assert set(rows["issue_date"]) == {str(day)}
        assert (rows[list(QUANTILE_COLUMNS)].to_numpy() == expected[row]).all(), day
        if day == SILENT[-1]:
            assert "gefs: rainfall was not used" in rows["fallback_reason"][0]
            assert "fallback" in service.plant.column(
                "SELECT kind FROM alerts WHERE closed_at IS NULL"
            )
            assert (
                'inflowd_run_unused{station="river",source="gefs",series="rainfall"} 1'
                in render_metrics(service.plant.config).decode()
            )
            assert "No weather forecast went into" in service.page()
    assert rows["fallback_reason"].isna().all()
    assert "is expected in the next 7 days" in service.page()
    assert "O que a previsão do tempo mudou" in service.page("pt-BR")


def test_a_run_that_comes_late_brings_a_reissue(service, furnas):
    expected = furnas[2].forecasts.quantiles[0]
    before = service.tick(FIRST, has_run=False)[list(QUANTILE_COLUMNS)].to_numpy()
    after = service.tick(FIRST, hours=1)[list(QUANTILE_COLUMNS)].to_numpy()
    assert (before != expected).any() and (after == expected).all()
    assert service.plant.query("SELECT * FROM forecast_history")
