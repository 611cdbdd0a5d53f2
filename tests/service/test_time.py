"""The daemon's tick under an injected clock."""

import threading
from datetime import UTC, date, datetime, timedelta

import pytest
from apscheduler.schedulers import base

from inflowd.service import ticking
from inflowd.service.daemon import Daemon
from support.plant import morning_after
from support.service import PATIENCE, eventually

DAY = date(2020, 8, 1)
DAYS = "SELECT issue_date, origin FROM forecast_days ORDER BY issue_date"
LATEST = "SELECT DISTINCT issue_date FROM latest_forecast"


def tick_at(plant, moments):
    daemon = Daemon(plant.config)
    for moment in moments:
        daemon.clock = lambda moment=moment: moment
        daemon.tick()
        assert daemon.fault is None and not any(own.failure for own in daemon.failed.values())


@pytest.mark.parametrize(
    ("zone", "daily_at", "change", "made_at"),
    [
        # Midnight did not exist, and 23:00 came twice.
        ("America/Sao_Paulo", "00:00", date(2018, 11, 4), ["03:00", "03:00", "02:00"]),
        ("America/Sao_Paulo", "23:30", date(2019, 2, 16), ["01:30", "01:30", "02:30"]),
        ("Europe/Lisbon", "01:30", date(2020, 3, 29), ["01:30", "01:00", "00:30"]),
        ("Europe/Lisbon", "01:30", date(2020, 10, 25), ["00:30", "00:30", "01:30"]),
        ("UTC", "06:00", date(2020, 2, 29), ["06:00", "06:00", "06:00"]),
    ],
)
def test_each_day_gets_one_forecast_across_a_change_of_time_or_a_leap_day(
    plant, river, zone, daily_at, change, made_at
):
    plant.gauge(river.loc[str(change - timedelta(40)) :])
    plant.configure(f'[schedule]\ndaily_at = "{daily_at}"', f'timezone = "{zone}"')
    start = morning_after(change - timedelta(3))
    tick_at(plant, (start + timedelta(minutes=30 * step) for step in range(4 * 48 - 6)))
    days = plant.query("SELECT * FROM forecast_days ORDER BY issue_date")[1:4]
    assert [(day["issue_date"], day["origin"]) for day in days] == [
        (str(change + timedelta(later)), "live") for later in (-2, -1, 0)
    ]
    assert [day["created_at"][11:16] for day in days] == made_at
    assert plant.query("SELECT * FROM forecast_history") == []


def test_thirty_days_of_outage_are_caught_up_and_marked_as_replay(trained):
    tick_at(trained, [morning_after(DAY)])
    tick_at(trained, [morning_after(DAY + timedelta(31))])
    assert [day["origin"] for day in trained.query(DAYS)] == ["live", *["replay"] * 30, "live"]
    assert trained.query("SELECT * FROM alerts") == []


@pytest.mark.parametrize("jump", [2, 20, 4000])
def test_a_clock_that_ran_ahead_and_came_back_leaves_nothing_in_the_future(trained, river, jump):
    trained.configure("[schedule]\ncatch_up_days = 5\n[training]\nautomatic = false")
    trained.gauge(river.loc[: str(DAY)])
    now, ahead = morning_after(DAY), str(DAY + timedelta(jump))
    tick_at(trained, [now])
    before = trained.query("SELECT * FROM latest_forecast")
    tick_at(trained, [now + timedelta(jump), now + timedelta(hours=1)])
    assert trained.query("SELECT * FROM latest_forecast") == before
    assert trained.column("SELECT DISTINCT issue_date FROM forecast_history") == [ahead]
    assert trained.query("SELECT * FROM alerts WHERE closed_at IS NULL") == []
    tick_at(trained.gauge(river), [now + timedelta(1)])
    assert trained.column(LATEST) == ["2020-08-02"]


@pytest.mark.parametrize("jump", [1, 20, 18_000])
def test_a_clock_that_fell_behind_changes_no_forecast(trained, jump):
    now = morning_after(DAY)
    tick_at(trained, [now])
    before = trained.query("SELECT * FROM forecasts")
    tick_at(trained, [now - timedelta(jump)])
    assert trained.query("SELECT * FROM forecasts") == before
    assert trained.column("SELECT kind FROM alerts") == ["no_forecast"]
    tick_at(trained, [now - timedelta(jump), now + timedelta(1)])
    assert trained.column("SELECT id FROM alerts WHERE closed_at IS NULL") == []
    assert trained.column(LATEST) == ["2020-08-02"]


@pytest.mark.parametrize("years", [-30, 30])
def test_the_scheduler_keeps_ticking_when_the_clock_jumps(monkeypatch, years):
    class Jumped(datetime):
        @classmethod
        def now(cls, tz=None):
            return datetime.now(tz) + timedelta(365 * years)

    ticks = threading.Semaphore(0)
    ticker = ticking.Ticker(0.02, ticks.release)
    try:
        assert ticks.acquire(timeout=PATIENCE)
        monkeypatch.setattr(base, "datetime", Jumped)
        monkeypatch.setattr(ticking, "system_clock", lambda: Jumped.now(UTC))
        for _ in range(10):
            eventually(lambda: ticker.keep_time() or ticks.acquire(blocking=False))
    finally:
        ticker.stop()
