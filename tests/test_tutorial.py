"""The tutorial's commands are run as written, on free ports, but for the installation."""

import csv
import os
import re
import signal
import socket
import sqlite3
import subprocess
import sys
from contextlib import closing, suppress
from pathlib import Path

import pytest

from support.outside import PROJECT, program
from support.plant import inflowd


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as server:
        return str(server.getsockname()[1])


def tutorial_script():
    page = (PROJECT / "docs/tutorial.md").read_text("utf-8")
    installation, *steps = re.findall(r"```sh\n(.*?)```", page, re.DOTALL)
    assert "pip install ." in installation
    listen = """sed -i 's/^# listen =/listen =/; s/9464/PORT/' config.toml\ninflowd check"""
    script = "".join(steps).replace("9464", "PORT").replace("inflowd check", listen)
    return script.replace("PORT", free_port()).replace("8464", free_port())


def test_the_tutorial_goes_from_a_file_to_a_corrected_forecast_with_weather(tmp_path):
    program("curl")
    # Its reader has the base install.
    (tmp_path / "sitecustomize.py").write_text(
        "import sys\nsys.modules.update(tensorflow=None, statsmodels=None)"
    )
    path = f"{Path(sys.executable).parent}:{os.environ['PATH']}"
    environment = os.environ | {"PATH": path, "PYTHONPATH": str(tmp_path), "no_proxy": "127.0.0.1"}
    with (tmp_path / "log").open("w") as log:
        shell = subprocess.Popen(
            ["bash", "-ec", tutorial_script() + "wait"],
            cwd=tmp_path,
            env=environment,
            stdout=log,
            stderr=log,
            start_new_session=True,
        )
        try:
            status = shell.wait(300)
        finally:
            with suppress(ProcessLookupError):
                os.killpg(shell.pid, signal.SIGKILL)
    said = (tmp_path / "log").read_text("utf-8")
    assert status == 0, said
    assert "it follows a leap" in said and "\nok\n" in said
    rows = csv.reader(line for line in said.splitlines() if line.startswith("my-plant,"))
    mistyped, corrected = (float(row[9]) for row in rows if row[2] == "1")
    assert mistyped > 16_000 and corrected == pytest.approx(12_000, rel=0.1)
    with closing(sqlite3.connect(tmp_path / "inflowd-demo/tutorial/state/inflowd.db")) as stored:
        assert stored.execute("SELECT count(*) FROM weather_effects").fetchone() == (1,)
        reasons = stored.execute("SELECT DISTINCT model, fallback_reason FROM latest_forecast")
        assert reasons.fetchall() == [("blend", None)]


def test_the_tutorials_files_replace_nobodys(tmp_path):
    (tmp_path / "upstream.csv").write_text("mine")
    result = inflowd("demo", "--files", "--dir", tmp_path)
    assert result.status == 2 and "upstream.csv exists already" in result.err
    assert [path.name for path in tmp_path.iterdir()] == ["upstream.csv"]
