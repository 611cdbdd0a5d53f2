"""Stations that leave, are renamed or are removed, and a cycle run for a date long past."""

from datetime import date, timedelta

import pytest

from inflowd.store.lock import sole_daemon
from support.plant import STATION

DAY = date(2020, 10, 1)
RUN = ("run", "--once", "--today", "2020-10-02")
RENAMED = STATION.replace('"river"', '"dam/1"')
TABLES = (
    "SELECT own.name FROM sqlite_schema AS own, pragma_table_info(own.name) AS part "
    "WHERE own.type = 'table' AND part.name = 'station' AND own.name != 'packed_readings'"
)


def counts(plant, station):
    query = "SELECT count(*) FROM {} WHERE station = ?"
    found = {name: plant.column(query.format(name), station)[0] for name in plant.column(TABLES)}
    return {name: count for name, count in found.items() if count}


def test_a_station_that_leaves_the_config_leaves_the_latest_rows_until_it_returns(plant):
    plant.command(*RUN)
    assert "river has left the config" in plant.configure(stations=RENAMED).command(*RUN).err
    assert plant.column("SELECT station FROM latest_forecast") == ["dam/1"] * 38
    assert plant.column("SELECT DISTINCT station FROM latest_outlook") == ["dam/1"]
    assert not plant.query("SELECT * FROM alerts WHERE station = 'river' AND closed_at IS NULL")
    plant.configure().command(*RUN)
    assert plant.column("SELECT station FROM latest_forecast") == ["river"] * 38


@pytest.mark.parametrize("config_first", [True, False])
def test_a_renamed_station_keeps_its_rows_corrections_and_model(trained, config_first):
    trained.cycle(DAY)
    trained.command("readings", "exclude", "--from", DAY)
    trained.cycle(DAY)
    query = "SELECT model, q50, fallback_reason FROM latest_forecast"
    before, forecast = counts(trained, "river"), trained.query(query)
    if config_first:
        trained.configure(stations=RENAMED)
    result = trained.command("stations", "rename", "river", "dam/1")
    assert ("Now change its id" in result.out) != config_first
    assert (counts(trained, "river"), counts(trained, "dam/1")) == ({}, before)
    trained.configure(stations=RENAMED).cycle(DAY)
    assert trained.query(query) == forecast
    assert len(list((trained.config.state / "models").iterdir())) == 1


def test_a_rename_waits_for_the_daemon_and_discards_nothing_unasked(trained):
    trained.command(*RUN)
    trained.configure(stations=RENAMED).command(*RUN)
    rename, before = ("stations", "rename", "river", "dam/1"), counts(trained, "river")
    with sole_daemon(trained.config.state):
        assert "Stop it first" in trained.command(*rename, "--replace").err
    assert "--replace" in trained.command(*rename).err
    assert counts(trained, "river") == before
    assert "backup" in trained.command(*rename, "--replace").out
    assert trained.column("SELECT model FROM latest_forecast WHERE lead_days = 5") == ["blend"]


def test_a_removed_station_leaves_nothing_but_a_backup(trained):
    trained.command(*RUN)
    trained.command("readings", "set", "2020-09-01", "500")
    assert "still in" in trained.command("stations", "remove", "river").err
    trained.configure(stations=RENAMED).command(*RUN)
    other = counts(trained, "dam/1")
    assert 'did you mean "river"' in trained.command("stations", "remove", "rivr").err
    assert trained.command("stations", "remove", "river").status == 0
    assert (counts(trained, "river"), counts(trained, "dam/1")) == ({}, other)
    assert trained.query("PRAGMA foreign_key_check") == []
    assert not list(trained.config.state.glob("models/river"))
    assert list(trained.config.state.glob("backups/*/models/river/*/manifest.json"))


def test_a_past_date_neither_withdraws_nor_replaces_a_live_forecast(plant, river):
    plant.gauge(river.loc["2020" : str(DAY)])
    for later in (0, 1, 6):
        plant.cycle(DAY + timedelta(later))
    kept = ("forecasts", "forecast_history", "alerts")
    before = [plant.query(f"SELECT * FROM {name}") for name in kept]
    assert plant.gauge(river.loc["2020" : str(DAY)] + 1).command(*RUN).status == 0
    assert [plant.query(f"SELECT * FROM {name}") for name in kept] == before


def test_a_past_date_gets_the_readings_that_it_was_waiting_for(plant, river):
    plant.gauge(river.loc["2020":"2020-09-29"])
    for later in (0, 1):
        plant.cycle(DAY + timedelta(later))
    plant.gauge(river.loc["2020":]).command(*RUN)
    query = "SELECT DISTINCT data_through FROM {} ORDER BY issue_date"
    assert plant.column(query.format("forecasts")) == [str(DAY), "2020-09-29"]
    assert plant.column(query.format("forecast_history")) == ["2020-09-29"]
