"""Kills, a full disk, and getting the state back from a backup."""

import re
import resource
import sqlite3
import subprocess
import sys
from contextlib import closing
from datetime import date, timedelta

from inflowd.service.cycle import run_cycle
from inflowd.store.database import open_database
from support.outside import PROJECT
from support.plant import morning_after
from support.service import QUICK_TICKS, eventually, http_get, running, set_clock

DAY = date(2020, 8, 1)
NEXT = DAY + timedelta(1)
DAYS = "SELECT DISTINCT issue_date FROM forecasts"


def test_a_few_kills_leave_whole_days_and_the_same_forecasts():
    command = [sys.executable, PROJECT / "benchmarks/kills.py", "--kills", "4", "--baselines"]
    done = subprocess.run(command, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    assert "4 kills" in done.stdout


def test_a_full_database_fails_the_day_whole_and_says_why(trained):
    trained.cycle(DAY)
    config = trained.config
    with open_database(config.state) as connection:
        (pages,) = connection.execute("PRAGMA page_count").fetchone()
        connection.execute(f"PRAGMA max_page_count = {pages + 3}")
        (outcome,) = run_cycle(connection, config, config.stations, morning_after(NEXT))
    assert "Free some disk space" in outcome.failure
    assert trained.column(DAYS) == [str(DAY)]


def test_the_daemon_outlives_a_disk_that_takes_no_writes_and_then_catches_up(trained):
    trained.configure(QUICK_TICKS)
    with running(trained, morning_after(DAY)) as service:
        eventually(lambda: service.metric("inflowd_cycle_failed") == [0])
        limits = resource.prlimit(service.process.pid, resource.RLIMIT_FSIZE)
        resource.prlimit(service.process.pid, resource.RLIMIT_FSIZE, (40_000, limits[1]))
        set_clock(trained.folder, morning_after(NEXT))
        eventually(lambda: service.metric("inflowd_cycle_failed") == [1])
        assert service.metric("inflowd_forecast_cubic_meters_per_second")
        assert "has space" in service.log and "Traceback" not in service.log
        resource.prlimit(service.process.pid, resource.RLIMIT_FSIZE, limits)
        set_clock(trained.folder, morning_after(NEXT) + timedelta(minutes=1))
        eventually(lambda: service.metric("inflowd_cycle_failed") == [0])
        assert http_get(f"{service.url}/healthz").ok
    assert trained.column(DAYS) == [str(DAY), str(NEXT)]
    assert trained.column("PRAGMA integrity_check") == ["ok"]


def restore(backup, state):
    """Run the lines of the manual that touch files."""
    manual = (PROJECT / "docs/guides/install.md").read_text()
    block = re.search(r"## Restore\n.*?```sh\n(.*?)```", manual, re.DOTALL)[1]
    lines = re.findall(r"^sudo ((?:mv|cp) .*)", block, re.MULTILINE)
    assert len(lines) == 2
    script = "\n".join(lines).replace("/var/lib/inflowd", str(state))
    subprocess.run(["bash", "-ec", script], env={"BACKUP": str(backup)}, check=True)


def test_a_backup_taken_in_the_middle_of_a_write_restores_as_the_manual_says(trained, tmp_path):
    trained.cycle(DAY)
    state, tomorrow = trained.config.state, f"SELECT * FROM forecasts WHERE issue_date = '{NEXT}'"
    with open_database(state) as connection:
        # Committed but still only in the log, and then a change that is never committed.
        connection.execute("UPDATE fetches SET failures = 7")
        connection.execute("BEGIN IMMEDIATE")
        connection.execute("DELETE FROM forecasts")
        result = trained.command("backup", tmp_path / "copy")
        connection.execute("ROLLBACK")
    assert (result.status, result.out, result.err) == (0, f"{tmp_path / 'copy'}\n", "")
    trained.cycle(NEXT)
    undisturbed = trained.query(tomorrow)

    restore(tmp_path / "copy", state)
    assert trained.column(DAYS) == [str(DAY)]
    assert trained.column("SELECT failures FROM fetches") == [7]
    trained.cycle(NEXT)
    assert trained.query(tomorrow) == undisturbed
    assert trained.column("PRAGMA journal_mode") == ["wal"]


def test_a_backup_overwrites_nothing_and_needs_a_database(plant):
    result = plant.command("backup")
    assert (result.status, plant.config.state.exists()) == (1, False)
    plant.cycle(DAY)
    assert plant.command("backup", plant.folder).status == 2
    assert plant.command("backup", plant.config_path / "copy").status == 1
    assert len({plant.command("backup").out for _ in range(3)}) == 3


def test_a_backup_reports_a_damaged_model_and_leaves_an_old_schema_as_it_is(trained):
    next(trained.config.state.glob("models/*/*/manifest.json")).write_text("{")
    with closing(sqlite3.connect(trained.config.state / "inflowd.db")) as connection:
        connection.execute("PRAGMA user_version = 0")
    result = trained.command("backup")
    assert result.status == 0 and "damaged" in result.err
    assert trained.column("PRAGMA user_version") == [0]
