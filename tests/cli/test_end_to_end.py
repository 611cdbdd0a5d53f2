"""The real command, in processes of its own."""

import os
import re
import shutil
import subprocess
import sys

import pandas as pd
import pytest

from inflowd.store.models import station_folder
from support.outside import program
from support.plant import Plant, inflowd
from support.rivers import real_river
from support.service import eventually, http_get, samples

# Importing any of these fails, as it does in a base install.
WITHOUT_TRAINING = (
    "import sys; sys.modules.update(dict.fromkeys(['tensorflow', 'keras', 'statsmodels']));"
    "from inflowd.cli.main import main; main()"
)


def base_install(plant, *arguments):
    return [sys.executable, "-c", WITHOUT_TRAINING, *arguments, "--config", str(plant.config_path)]


@pytest.fixture(scope="module")
def trained(tmp_path_factory):
    plant = Plant(tmp_path_factory.mktemp("fraser")).configure(keys='chain = ["cnn_qt"]')
    result = plant.gauge(real_river("fraser")).command(
        "train", "--through", "1975-12-31", "--models", "cnn_qt"
    )
    assert result.status == 0, result.err
    return plant


@pytest.fixture
def fraser(trained, tmp_path):
    return Plant(shutil.copytree(trained.folder, tmp_path / "copy"))


def test_a_daemon_without_tensorflow_serves_cnn_qt_as_the_hindcast_does(fraser):
    command = base_install(fraser, "run", "--today", "1977-05-02")
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as daemon:
        try:
            address = next(
                found for line in daemon.stderr if (found := re.search(r"http://[\d.:]+", line))
            )[0]
            issued = "inflowd_last_forecast_timestamp_seconds"
            eventually(
                lambda: samples(http_get(f"{address}/metrics").text, issued, station="river")
            )
            assert http_get(f"{address}/healthz").status_code == 200
        finally:
            daemon.terminate()
        daemon.communicate()
    assert daemon.returncode == 0

    query = "SELECT model, model_version, q05, q50, q95 FROM latest_forecast"
    shell = [program("sqlite3"), "-csv", fraser.config.state / "inflowd.db", query]
    served = [line.split(",") for line in subprocess.check_output(shell, text=True).splitlines()]
    assert [row[0] for row in served] == ["cnn_qt"] * 38

    out = fraser.folder / "hindcast.csv"
    inflowd(
        "hindcast",
        fraser.folder / "river.csv",
        "--out",
        out,
        "--models",
        "cnn_qt",
        "--test-from",
        "1976-01-01",
    )
    rows = pd.read_csv(out, dtype={"model_version": str}).query("issue_date == '1977-05-01'")
    assert list(rows["model_version"]) == [row[1] for row in served]
    assert rows[["q05", "q50", "q95"]].to_numpy().tolist() == [
        list(map(float, row[2:])) for row in served
    ]


def official_after_a_run(plant):
    subprocess.run(
        base_install(plant, "run", "--once", "--today", "1977-05-02"),
        check=True,
        capture_output=True,
    )
    rows = plant.query("SELECT model, fallback_reason FROM latest_forecast")
    assert len(rows) == 38
    return tuple(rows[20].values())


def test_with_the_sediment_cut_off_the_next_model_answers_and_says_why(fraser):
    assert official_after_a_run(fraser) == ("cnn_qt", None)
    fraser.gauge(real_river("fraser")[["discharge"]])
    reason = "cnn_qt was not used: there is no trusted sediment for 1977-05-01"
    assert official_after_a_run(fraser) == ("damped_anomaly", reason)


def test_with_the_model_file_truncated_the_next_model_answers_and_says_why(fraser):
    (path,) = station_folder(fraser.config.state, "models", "river").glob("*/cnn_qt.tflite")
    path.write_bytes(path.read_bytes()[:1000])
    reason = "cnn_qt was not used: its file cnn_qt.tflite is damaged (wrong checksum)"
    assert official_after_a_run(fraser) == ("damped_anomaly", reason)
    assert reason in fraser.command("status").out


def test_units_are_printed_even_in_an_ascii_locale(plant):
    plant.cycle(pd.Timestamp("2020-10-01").date())
    ascii_only = os.environ | {"LC_ALL": "C", "PYTHONUTF8": "0", "PYTHONCOERCECLOCALE": "0"}
    assert "m³/s".encode() in subprocess.check_output(base_install(plant, "status"), env=ascii_only)
