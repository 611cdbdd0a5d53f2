"""Stations wait for their own sources, and for nobody else's."""

import os
import threading
from contextlib import contextmanager
from datetime import date, timedelta
from itertools import count

import pytest

from inflowd.service import rota
from inflowd.service.daemon import Daemon
from inflowd.store import database
from support.gauge_server import Answer, GaugeServer
from support.plant import STATION, morning_after
from support.service import eventually

DAY = date(2020, 8, 1)
SECTIONS = "[training]\nautomatic = false\n[schedule]\nretry_minutes = 0.005"
WEB = (
    '[[stations]]\nid = "{0}"\n[[stations.sources]]\nkind = "http"\nretries = 0\nurl = "{1}/{0}"\n'
)
ABOVE = '[[stations.sources]]\nkind = "station"\nstation = "{}"\n'


@pytest.fixture
def gauge(plant, river):
    """Paths with "slow" in them are answered once `go` is set, and those with "hung" never."""
    readings = river.loc["2020-06-01":]
    plant.gauge(readings)

    def respond(call):
        if "slow" in call.path:
            server.go.wait()
        return Answer(fault="hang") if "hung" in call.path else readings.to_csv()

    with GaugeServer(respond) as server:
        server.go = threading.Event()
        yield server
        server.go.set()


def on(gauge, *names):
    return "".join(WEB.format(name, gauge.url) for name in names)


@contextmanager
def ticking(plant, stations):
    plant.configure(SECTIONS, stations=stations)
    with database.open_database(plant.config.state):
        pass
    daemon = Daemon(plant.config, lambda: morning_after(DAY))
    tick = threading.Thread(target=daemon.tick)
    tick.start()
    try:
        yield daemon
    finally:
        daemon.stopping.set()
        tick.join()
    assert daemon.fault is None


def issued(plant, day=DAY):
    return set(plant.column("SELECT station FROM forecast_days WHERE issue_date = ?", str(day)))


def test_ten_that_hang_hold_up_neither_a_file_nor_their_own_service(plant, gauge, monkeypatch):
    monkeypatch.setattr(rota, "SLOW_SECONDS", 0.05)
    hung = [f"hung-{number}" for number in range(10)]
    with ticking(plant, on(gauge, *hung, "well") + STATION) as daemon:
        eventually(lambda: issued(plant) == {"well", "river"})
        # Nor the next day's forecast, though it is still the same tick.
        daemon.clock = lambda: morning_after(DAY + timedelta(1))
        eventually(lambda: issued(plant, DAY + timedelta(1)) == {"well", "river"})
    assert sum("hung" in call.path for call in gauge.calls) == len(hung)


@pytest.mark.parametrize(("seconds", "most"), [(600, rota.AT_ONCE), (0, rota.MOST_OPEN)])
def test_a_host_is_asked_only_so_much_at_once(plant, gauge, monkeypatch, seconds, most):
    monkeypatch.setattr(rota, "SLOW_SECONDS", seconds)
    with ticking(plant, on(gauge, *(f"hung-{number}" for number in range(20))) + STATION):
        eventually(lambda: issued(plant) and len(gauge.calls) >= most)
    assert len(gauge.calls) == most


def test_a_station_waits_for_the_one_above_it_alone(plant, gauge):
    below = STATION.replace('"river"', '"below"') + ABOVE.format("slow")
    with ticking(plant, on(gauge, "hung", "slow") + below + STATION):
        eventually(lambda: issued(plant))
        assert issued(plant) == {"river"}
        gauge.go.set()
        eventually(lambda: issued(plant) == {"river", "slow", "below"})
    last = "SELECT max(date) FROM readings WHERE station = 'below' AND source = 'station'"
    assert plant.column(last) == [str(DAY)]


def test_a_reload_does_not_wait_for_a_source_that_hangs(plant, gauge):
    with ticking(plant, on(gauge, "hung")) as daemon:
        eventually(lambda: gauge.calls)
        plant.configure(SECTIONS, stations=on(gauge, "hung").replace("/hung", "/mended"))
        daemon.reload()
        eventually(lambda: issued(plant) == {"hung"})


def test_one_run_asks_together_and_reports_in_the_configs_order(plant, river):
    together = threading.Barrier(2, timeout=30)

    def respond(call):
        together.wait()
        return river.loc["2020-06-01":].to_csv() if "well" in call.path else Answer(status=404)

    with GaugeServer(respond) as gauge:
        outcomes = plant.configure(stations=on(gauge, "well", "lost") + STATION).cycle(DAY)
    assert [(own.station, bool(own.failure)) for own in outcomes] == [
        ("well", False),
        ("lost", True),
        ("river", False),
    ]


def test_a_tick_ends_though_its_slow_stations_are_always_due_again(plant, river):
    """Each answer waits for the other station to ask, so one of them is always waiting."""
    turn = threading.Condition()

    def respond(call):
        with turn:
            turn.notify_all()
            turn.wait(1)
        return river.loc["2020-06-01":"2020-07-30"].to_csv()

    with GaugeServer(respond) as gauge, ticking(plant, on(gauge, "one", "two")) as daemon:
        seconds = count()
        daemon.clock = lambda: morning_after(DAY) + timedelta(seconds=next(seconds))
        eventually(lambda: b'count{task="tick"} 1' in daemon.process_metrics())


def test_the_cache_loses_what_is_no_longer_used(plant):
    folder, run = plant.config.state / "cache", ("run", "--once", "--today", "2020-08-02")
    plant.command(*run)
    used = set(folder.iterdir())
    entry = f"past-{'0' * 24}.gz"
    for name in (entry, f"{entry}draft_1", "notes.txt"):
        (folder / name).touch()
    for path in folder.iterdir():
        os.utime(path, (0, 0))
    plant.command(*run)
    assert used and set(folder.iterdir()) == used | {folder / "notes.txt"}
