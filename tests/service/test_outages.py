"""A day without a forecast is told of, whatever its cause."""

import os
from datetime import date, timedelta

import pytest

from inflowd.service.daemon import Daemon
from inflowd.store import database
from inflowd.web.routes import health, metrics
from support.plant import morning_after
from support.service import samples
from support.webhook import receiving

DAY = date(2020, 8, 1)
NEXT = DAY + timedelta(1)
as_root = pytest.mark.skipif(os.geteuid() != 0, reason="it takes root to give files away")


@pytest.fixture
def hook(trained, monkeypatch):
    with receiving(trained, monkeypatch) as server:
        yield server


def test_a_damaged_page_reaches_everything_and_so_does_its_mend(trained, hook):
    trained.cycle(DAY)
    path = trained.config.state / "inflowd.db"
    sound = path.read_bytes()
    (page,) = trained.column("SELECT rootpage FROM sqlite_schema WHERE name = 'readings'")
    path.write_bytes(sound[: 4096 * (page - 1)] + bytes(4096) + sound[4096 * page :])
    daemon = Daemon(trained.config, lambda: morning_after(NEXT))
    for _ in range(2):
        daemon.tick()
        daemon.send_alerts()
    reply = health(daemon, {})
    assert reply.status == 503 and b"Restore" in reply.body
    assert samples(metrics(daemon, {}).body.decode(), "inflowd_database_up") == [0]
    assert "service_failed" in trained.command("status").out
    assert "damaged" in (checked := trained.command("check")).out and checked.status == 1

    path.write_bytes(sound)
    daemon.reload()
    daemon.tick()
    daemon.send_alerts()
    assert health(daemon, {}).status == 200
    opened, closed = (body for *_, body in hook.calls)
    assert (opened["kind"], opened["event"]) == ("service_failed", "opened")
    assert (closed["id"], closed["event"]) == (opened["id"], "closed")


@pytest.mark.parametrize("is_readable", [True, False])
def test_what_opened_after_a_restored_backup_is_closed(trained, river, hook, tmp_path, is_readable):
    state, former = trained.config.state, tmp_path / "former"
    trained.gauge(river.loc[: str(DAY)]).cycle(DAY)
    trained.command("backup", tmp_path / "copy")
    trained.command("run", "--once", "--today", "2020-08-05")
    (page,) = trained.column("SELECT rootpage FROM sqlite_schema WHERE name = 'readings'")
    with (state / "inflowd.db").open("r+b") as file:
        file.seek(4096 * (page - 1) * is_readable)
        file.write(bytes(4096))
    trained.command("run", "--once", "--today", "2020-08-06")
    opened = {body["kind"]: body["id"] for *_, body in hook.calls}
    assert list(opened) == ["data_late", "service_failed"]

    state.rename(former)
    (tmp_path / "copy").rename(state)
    for wrong in (state, tmp_path / "nowhere"):
        assert trained.command("alerts", "reconcile", wrong).status == 2
    for _ in range(2):
        assert trained.command("alerts", "reconcile", former).status == (0 if is_readable else 1)
    trained.gauge(river).command("run", "--once", "--today", "2020-08-06")
    lost = ["service_failed", "data_late"] if is_readable else ["service_failed"]
    told = [(body["event"], body["id"]) for *_, body in hook.calls[2:]]
    assert told == [("closed", opened[kind]) for kind in lost]


def test_what_closed_after_a_restored_backup_can_page_again(trained, river, hook, tmp_path):
    state, former, once = trained.config.state, tmp_path / "former", ("run", "--once", "--today")
    trained.gauge(river.loc[: str(DAY)]).command(*once, "2020-08-05")
    trained.command("backup", tmp_path / "copy")
    trained.gauge(river).command(*once, "2020-08-05")
    state.rename(former)
    (tmp_path / "copy").rename(state)
    assert "data_late" in trained.command("alerts", "reconcile", former).out
    trained.gauge(river.loc[: str(DAY)]).command(*once, "2020-08-05")
    first, closed, again = (body for *_, body in hook.calls)
    assert (closed["event"], again["event"]) == ("closed", "opened") and again["id"] > first["id"]


def test_runs_on_an_unwritable_database_tell_the_webhook_once(trained, hook, monkeypatch):
    trained.cycle(DAY)
    connect = database._connect
    with monkeypatch.context() as patch:
        # As SQLite itself opens a file that belongs to someone else.
        patch.setattr(database, "_connect", lambda path, mode: connect(path, "ro"))
        for _ in range(2):
            assert trained.command("run", "--once", "--today", "2020-08-03").status == 1
        assert "readonly" in trained.command("check").out
    assert trained.command("run", "--once", "--today", "2020-08-03").status == 0
    assert [body["event"] for *_, body in hook.calls] == ["opened", "closed"]


def test_one_stations_failure_is_an_alert_and_no_reason_to_restart(trained, monkeypatch):
    daemon = Daemon(trained.config, lambda: morning_after(DAY))
    with monkeypatch.context() as patch:
        patch.setattr("inflowd.service.cycle.issue_live", lambda *_: 1 / 0)
        daemon.tick()
    assert health(daemon, {}).status == 200
    assert "ZeroDivisionError" in trained.command("alerts").out
    daemon.clock = lambda: morning_after(DAY) + timedelta(hours=1)
    daemon.tick()
    assert trained.command("alerts").out == "No alert is open.\n"


@as_root
def test_root_leaves_its_files_to_the_owner_of_the_state_and_no_others(plant, tmp_path):
    state, outside = plant.config.state, tmp_path / "roots-own"
    state.mkdir()
    os.chown(state, 61001, 61001)
    outside.touch()
    (state / "link").symlink_to(outside)
    plant.command("run", "--once", "--today", "2020-08-02")
    plant.command("backup")
    assert {path.lstat().st_uid for path in state.rglob("*")} == {61001}
    assert outside.stat().st_uid == 0

    os.chown(state / "inflowd.db", 0, 0)
    assert "chown" in plant.command("status").out
    assert "chown" in (checked := plant.command("check")).out and checked.status == 1


def test_in_the_journal_each_line_has_its_priority(plant, monkeypatch):
    monkeypatch.setenv("JOURNAL_STREAM", "8:1")
    (plant.folder / "river.csv").unlink()
    lines = plant.command("run", "--once").err.splitlines()
    assert {line[:3] for line in lines} == {"<3>", "<4>"}
    assert lines[-1].startswith("<3>inflowd: no forecast")


def test_a_mistyped_year_does_not_make_a_dead_gauge_look_fresh(plant):
    with (plant.folder / "river.csv").open("a") as file:
        file.write("2162-04-01,820,100\n")
    said = plant.command("check").out
    assert "out of place, from 2162-04-01" in said and "up to 2020-12-31, which is" in said
