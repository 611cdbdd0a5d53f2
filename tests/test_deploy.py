"""What is in deploy/, tried with the real programs, and installed only in a test's folder."""

import json
import os
import re
import socket
import subprocess
import sys
import sysconfig
from contextlib import contextmanager, suppress
from datetime import date, timedelta
from pathlib import Path

import requests

from support.outside import PROJECT, program
from support.plant import Plant, morning_after
from support.service import QUICK_TICKS, eventually, http_get, running, set_clock

DEPLOY = PROJECT / "deploy"
DAY = date(2020, 8, 1)


def run(*command, **options):
    return subprocess.run(command, capture_output=True, text=True, **options)


def test_the_rules_pass_their_own_tests():
    for arguments in (
        ("check", "config", "prometheus.yml"),
        ("test", "rules", "inflowd.rules.test.yml"),
    ):
        done = run(program("promtool"), *arguments, cwd=DEPLOY / "prometheus")
        assert done.returncode == 0, done.stdout + done.stderr


def test_the_unit_is_valid_and_hardened(tmp_path):
    analyze, unit = program("systemd-analyze"), DEPLOY / "inflowd.service"
    done = run(analyze, "security", "--offline=true", unit)
    assert float(re.search(r"Overall exposure level for \S+ ([\d.]+)", done.stdout)[1]) <= 2.0
    # The check wants the program to exist.
    here = unit.read_text().replace("/opt/inflowd/current/bin", sysconfig.get_path("scripts"))
    (tmp_path / unit.name).write_text(here)
    done = run(analyze, "verify", "--man=no", tmp_path / unit.name)
    assert (done.returncode, done.stderr) == (0, "")


@contextmanager
def prometheus(folder, target):
    """The shipped config and rules, aimed at the target and in a hurry. Gives a way to query it."""
    config = (DEPLOY / "prometheus/prometheus.yml").read_text()
    config = config.replace("127.0.0.1:9464", target.removeprefix("http://"))
    config = config.replace("interval: 1m", "interval: 1s")
    config = config.replace("inflowd.rules.yml", str(DEPLOY / "prometheus/inflowd.rules.yml"))
    (folder / "prometheus.yml").write_text(f"global: {{evaluation_interval: 1s}}\n{config}")
    with socket.create_server(("127.0.0.1", 0)) as spare:
        address = f"127.0.0.1:{spare.getsockname()[1]}"

    def query(expression):
        with suppress(requests.ConnectionError):
            reply = http_get(f"http://{address}/api/v1/query", query=expression)
            assert reply.status_code in (200, 503), reply.text
            return reply.json()["data"]["result"] if reply.ok else None

    command = [program("prometheus"), "--config.file=prometheus.yml", "--storage.tsdb.path=data"]
    command.append(f"--web.listen-address={address}")
    with subprocess.Popen(command, cwd=folder, stderr=subprocess.DEVNULL) as process:
        try:
            yield query
        finally:
            process.kill()


def test_a_real_prometheus_answers_every_query_and_fires_when_the_gauge_goes_silent(trained, river):
    trained.configure(
        QUICK_TICKS + '[alerts]\nwebhook_url = "${NOT_SET_SO_NEVER_CALLED}"',
        'thresholds = [{name = "Spillway", kind = "flood", flow = 400000}]',
    ).gauge(river.loc[: str(DAY)])
    for earlier in (3, 2, 1):
        trained.cycle(DAY - timedelta(earlier))
    with (
        running(trained, morning_after(DAY)) as service,
        prometheus(trained.folder, service.url) as query,
    ):
        eventually(lambda: query("inflowd_cycle_failed == 0"))
        assert query('ALERTS{alertstate="firing"}') == []
        set_clock(trained.folder, morning_after(DAY + timedelta(3)))
        (alert,) = eventually(lambda: query('ALERTS{alertname="InflowdDataLate"}'))
        assert (alert["metric"]["alertstate"], alert["metric"]["station"]) == ("firing", "river")

        scraped = http_get(f"{service.url}/metrics").text
        done = run(program("promtool"), "check", "metrics", input=scraped)
        assert (done.returncode, done.stdout + done.stderr) == (0, "")

        rules = (DEPLOY / "prometheus/inflowd.rules.yml").read_text()
        for expression in re.findall(r"expr: (.*)", rules):
            assert query(expression) is not None
            for name in re.findall(r"inflowd_\w+", expression):
                assert query(name), name
        dashboard = json.loads((DEPLOY / "grafana-dashboard.json").read_text())
        for target in (own for panel in dashboard["panels"] for own in panel["targets"]):
            expression = target["expr"]
            for name, value in {"$station": "river", "$origin": "live", "$lead": "1"}.items():
                expression = expression.replace(name, value)
            assert query(expression), expression
        stations = dashboard["templating"]["list"][1]["query"]
        series, label = re.fullmatch(r"label_values\((\w+), (\w+)\)", stations).groups()
        assert query(series)[0]["metric"][label] == "river"


def test_the_script_installs_under_a_prefix_and_upgrades_after_a_backup(tmp_path, river):
    run(sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", tmp_path, cwd=PROJECT)
    (wheel,) = tmp_path.glob("*.whl")
    root = tmp_path / "root"
    # The dependencies are borrowed from this environment, so that no network is needed. So is
    # pip, which each new environment would otherwise take seconds to unpack.
    python = tmp_path / "python"
    python.write_text(
        f'#!/bin/sh\n[ "$2" != venv ] || set -- "$@" --without-pip\nexec "{sys.executable}" "$@"\n'
    )
    python.chmod(0o755)
    environment = os.environ | {
        "PYTHON": str(python),
        "PYTHONPATH": str(Path(requests.__file__).parents[1]),
        **dict.fromkeys(["PIP_NO_DEPS", "PIP_NO_INDEX", "PIP_IGNORE_INSTALLED"], "1"),
        "PIP_COMPILE": "0",
    }

    def install():
        return run(DEPLOY / "install.sh", "--root", root, "--package", wheel, env=environment)

    done = install()
    assert done.returncode == 0, done.stderr
    assert "inflowd" in run(root / "usr/local/bin/inflowd", "--version", env=environment).stdout
    plant, current = Plant(root / "etc/inflowd"), root / "opt/inflowd/current"
    assert plant.config.state == root / "var/lib/inflowd"
    assert plant.config.state.stat().st_mode & 0o777 == 0o750
    if os.geteuid() == 0:
        assert f"inflowd:x:{plant.config.state.stat().st_uid}:" in (root / "etc/passwd").read_text()
    plant.gauge(river.loc["2020-06-01":], "readings.csv").cycle(DAY)
    first, config = current.resolve(), plant.config_path.read_text()

    plant.config_path.write_text(f"mistake = 1\n{config}")
    done = install()
    assert done.returncode == 1 and "mistake is not a known key" in done.stderr
    assert list(first.parent.iterdir()) == [first] == [current.resolve()]

    plant.config_path.write_text(config)
    done = install()
    assert done.returncode == 0, done.stderr
    assert current.resolve() != first == (current.parent / "previous").resolve()
    assert plant.config_path.read_text() == config
    (backup,) = root.glob("var/backups/inflowd/*/inflowd.db")
    rows = run(program("sqlite3"), backup, "SELECT count(*) FROM latest_forecast")
    assert rows.stdout == "38\n"
