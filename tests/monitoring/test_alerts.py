"""Alerts as the daily cycle raises them."""

import re
import sqlite3
from contextlib import closing
from dataclasses import replace
from datetime import date, timedelta

from inflowd.issuing import days
from inflowd.service.daemon import Daemon
from support.plant import STATION, morning_after

DAY = date(2020, 8, 1)
OPEN = "SELECT kind FROM alerts WHERE closed_at IS NULL ORDER BY kind"


def run_days(plant, first, last):
    for later in range(first, last + 1):
        assert plant.cycle(DAY + timedelta(later))[0].failure is None


def write(plant, statement):
    with closing(sqlite3.connect(plant.config.state / "inflowd.db")) as connection, connection:
        connection.execute(statement)


def test_late_data_opens_one_alert_and_its_return_closes_it(trained, river):
    trained.gauge(river.loc[:"2020-08-01"])
    run_days(trained, 0, 5)
    assert "No discharge has come since 2020-08-01" in trained.command("status").out
    run_days(trained.gauge(river), 6, 6)
    assert trained.query("SELECT subject, opened_at, closed_at FROM alerts LIMIT 1") == [
        {
            "subject": "discharge",
            "opened_at": "2020-08-05T09:00:00Z",
            "closed_at": "2020-08-08T09:00:00Z",
        }
    ]
    assert trained.column("SELECT count(*) FROM alerts WHERE kind = 'data_late'") == [1]


def test_a_station_may_be_allowed_to_be_later_than_the_rest(trained, river):
    trained.configure(keys="late_days = 5").gauge(river.loc[:"2020-08-01"])
    run_days(trained, 5, 5)
    assert "data_late" not in trained.column(OPEN)
    run_days(trained, 6, 6)
    assert "data_late" in trained.column(OPEN)


def test_a_station_that_never_had_a_reading_is_late(plant):
    (plant.folder / "river.csv").unlink()
    assert plant.cycle(DAY)[0].failure
    assert plant.column(OPEN) == ["data_late"]


def test_a_biased_model_is_caught_long_before_its_last_lead_verifies(trained, monkeypatch):
    honest = days.forecast_days

    def biased(*arguments):
        for day in honest(*arguments):
            rows = [(*row[:6], *(1.25 * q for q in row[6:13]), *row[13:]) for row in day.rows]
            # Its forecast is the record of the reading that the day started from.
            rows = [
                old if old[4] == "persistence" else new
                for old, new in zip(day.rows, rows, strict=True)
            ]
            yield replace(day, rows=rows)

    monkeypatch.setattr(days, "forecast_days", biased)
    trained.command("replay", "--from", "2020-07-01", "--to", "2020-07-31")
    run_days(trained, 0, 1)
    assert trained.column(OPEN) == [], "replayed days page nobody"
    run_days(trained, 2, 10)
    (alert,) = trained.query("SELECT * FROM alerts")
    assert alert["kind"] == "bias_drift"
    assert re.search(r"1-day forecast was typically 2[3-7]% too high", alert["message"])


def test_a_fault_that_came_and_went_during_an_outage_pages_nobody(trained, river):
    run_days(trained, 0, 0)
    river.loc["2020-08-03":"2020-08-08", "discharge"] *= 2
    run_days(trained.gauge(river), 30, 30)
    assert trained.query("SELECT * FROM alerts") == []


def test_a_repeated_run_changes_nothing(trained, river):
    river.loc["2020-08-01":, "discharge"] *= 2
    run_days(trained.gauge(river), 0, 2)
    assert "level_jump" in trained.column(OPEN)
    with closing(sqlite3.connect(trained.config.state / "inflowd.db")) as connection:
        before = list(connection.iterdump())
        run_days(trained, 2, 2)
        assert list(connection.iterdump()) == before


def test_a_run_for_an_earlier_date_leaves_the_alerts_alone(trained, river):
    run_days(trained.gauge(river.loc[:"2020-08-01"]), 5, 5)
    before = trained.query("SELECT * FROM alerts")
    assert trained.command("run", "--once", "--today", "2020-07-20").status == 0
    assert before and trained.query("SELECT * FROM alerts") == before


def test_a_new_station_opens_no_alert_unless_it_is_still_untrained_the_next_day(plant):
    run_days(plant.configure("[training]"), 0, 0)
    assert plant.column(OPEN) == []
    run_days(plant, 1, 1)
    assert plant.column(OPEN) == ["fallback"]


def test_the_fallback_alert_closes_as_soon_as_a_model_is_trained(plant, light_bundle):
    run_days(plant, 0, 0)
    assert plant.column(OPEN) == ["fallback"]
    plant.install(light_bundle)
    write(plant, "UPDATE model_versions SET activated_at = '2020-08-03T00:00:00Z'")
    run_days(plant, 0, 0)
    assert plant.column(OPEN) == []


def test_a_threshold_alert_lasts_until_the_threshold_leaves_the_config(trained):
    trained.configure(keys='thresholds = [{name = "Spillway", kind = "flood", flow = 10}]')
    run_days(trained, 0, 1)
    assert trained.query("SELECT kind, subject FROM alerts") == [
        {"kind": "threshold", "subject": "Spillway"}
    ]
    run_days(trained.configure(), 1, 1)
    assert trained.column(OPEN) == []


def test_a_failed_training_is_reported_at_the_next_tick_until_one_goes_through(trained):
    daemon = Daemon(trained.config, lambda: morning_after(DAY))
    daemon.tick()
    add = (
        "INSERT INTO trainings (station, cause, started_at, finished_at, outcome, error) "
        "VALUES ('river', 'age', '2020-08-02T09:00:00Z', '2020-08-02T09:01:00Z', {})"
    )
    write(trained, add.format("'failed', 'out of memory'"))
    daemon.tick()
    daemon.tick()
    (alert,) = trained.query("SELECT * FROM alerts")
    assert (alert["kind"], alert["closed_at"]) == ("retraining_failed", None)
    assert "out of memory" in alert["message"]
    write(trained, add.format("'refused', NULL"))
    daemon.tick()
    assert trained.column(OPEN) == []


def test_the_alerts_of_a_station_that_left_the_config_close(plant):
    run_days(plant, 0, 0)
    plant.configure(stations=STATION.replace('"river"', '"other"'))
    Daemon(plant.config, lambda: morning_after(DAY)).tick()
    assert plant.column("SELECT station FROM alerts WHERE closed_at IS NULL") == ["other"]
