"""The daemon as a process: systemd's protocol, signals, and other users."""

import os
import signal
import subprocess
import tempfile
from datetime import date, timedelta
from pathlib import Path

import pytest

from support.gauge_server import Answer, GaugeServer
from support.outside import program
from support.plant import STATION, Plant, morning_after
from support.service import PATIENCE, QUICK_TICKS, eventually, http_get, running, set_clock

DAY = date(2020, 8, 1)
NOW = morning_after(DAY)
WATCHDOG = {"WATCHDOG_USEC": "300000"}


def has_forecast(service, station="river"):
    return service.metric("inflowd_fallback", station=station)


def test_it_is_ready_alive_and_stoppable_while_its_first_fetch_hangs(plant):
    with GaugeServer(lambda call: Answer(fault="hang")) as gauge:
        source = f'kind = "http"\nurl = "{gauge.url}"\ntimeout_seconds = 300'
        plant.configure(stations=f'[[stations]]\nid = "river"\n[[stations.sources]]\n{source}')
        with running(plant, NOW, WATCHDOG, "process.STOP_SECONDS = 0.2") as service:
            eventually(lambda: gauge.calls)
            for _ in range(3):
                service.heard("WATCHDOG=1")
            assert http_get(f"{service.url}/healthz").text == "ok\n"
            service.process.terminate()
            service.heard("STOPPING=1")
            assert service.process.wait(PATIENCE) == 0


def test_the_watchdog_is_left_to_bite_when_the_tick_has_stalled(plant):
    stall = "daemon.STALL_SECONDS = 0.5; daemon.Daemon.tick = lambda _: daemon.time.sleep(600)"
    with running(plant, NOW, WATCHDOG, stall) as service:
        eventually(lambda: http_get(f"{service.url}/healthz").status_code == 503)
        service.notices.settimeout(0.5)
        with pytest.raises(TimeoutError):
            for _ in range(100):
                service.heard("WATCHDOG=1")


def test_sighup_takes_a_good_config_and_outlives_a_bad_one(trained):
    with running(trained, NOW) as service:
        eventually(lambda: has_forecast(service))
        for bad in ("[alerts]\nlate_dayz = 3", '[storage]\ndirectory = "elsewhere"'):
            trained.configure(bad)
            service.process.send_signal(signal.SIGHUP)
            service.heard("RELOADING=1")
            assert "reload was refused" in service.heard("READY=1")
            assert service.metric("inflowd_config_reload_failed") == [1]
            assert has_forecast(service)
        assert "late_dayz" in service.log and "takes a restart" in service.log

        trained.configure(stations=STATION + STATION.replace('"river"', '"second"'))
        service.process.send_signal(signal.SIGHUP)
        assert service.heard("READY=1").endswith(f"STATUS=Serving on {service.url}")
        eventually(lambda: has_forecast(service, "second"))
        assert service.metric("inflowd_config_reload_failed") == [0]

        service.process.terminate()
        assert service.process.wait(PATIENCE) == 0
        assert "Traceback" not in service.log


def test_a_second_daemon_refuses_to_start_until_the_first_is_dead(trained):
    with running(trained, NOW) as first:
        command = [*first.process.args[:1], "-m", "inflowd", "run", "--config", trained.config_path]
        second = subprocess.run(command, capture_output=True, text=True, timeout=PATIENCE)
        assert second.returncode == 1
        assert f"(process {first.process.pid}) is already running" in second.stderr
    with running(trained, NOW) as third:
        assert http_get(f"{third.url}/healthz").ok


@pytest.mark.skipif(os.geteuid() != 0, reason="only root can act as another user")
def test_a_member_of_the_group_reads_the_forecasts_and_cannot_change_or_hold_them_up(river):
    readers, newest = 61001, "SELECT max(issue_date) FROM latest_forecast;"
    with tempfile.TemporaryDirectory() as folder:
        plant = Plant(Path(folder)).configure(QUICK_TICKS).gauge(river.loc["2020-06-01":])
        plant.folder.chmod(0o755)
        plant.config.state.mkdir()
        os.chown(plant.config.state, -1, readers)
        plant.config.state.chmod(0o2750)
        shell = [program("sqlite3"), "-init", os.devnull, plant.config.state / "inflowd.db"]
        member = {"user": 61002, "group": 61002, "extra_groups": [readers], "text": True}

        def ask(sql, **who):
            return subprocess.run([*shell, sql], capture_output=True, **{**member, **who})

        with running(plant, NOW) as service:
            eventually(lambda: has_forecast(service))
            assert ask(newest).stdout == "2020-08-01\n"
            assert "readonly" in ask("DELETE FROM forecasts").stderr
            assert "unable to open" in ask(newest, extra_groups=[]).stderr

            pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
            with subprocess.Popen(shell, **pipes, **member) as reader:
                print(f"BEGIN; {newest}", file=reader.stdin, flush=True)
                assert reader.stdout.readline() == "2020-08-01\n"
                set_clock(plant.folder, NOW + timedelta(1))
                eventually(lambda: ask(newest).stdout == "2020-08-02\n")
                assert reader.communicate(newest)[0] == "2020-08-01\n"
            service.process.terminate()
            service.process.wait(PATIENCE)
        assert ask(newest).stdout == "2020-08-02\n"
        assert "readonly" in ask("DELETE FROM forecasts").stderr

        # Leaving this block kills the daemon outright.
        with running(plant, NOW + timedelta(2)) as service:
            eventually(lambda: ask(newest).stdout == "2020-08-03\n")
        assert ask(newest).stdout == "2020-08-03\n"
