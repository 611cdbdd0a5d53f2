"""`forecast`, `hindcast` and `analyze`."""

import json
import re
import subprocess
import sys

import pandas as pd
import pytest

from inflowd.training.extras import install_hint
from support.outside import shared
from support.plant import inflowd
from support.rivers import real_river


@pytest.fixture
def file(plant):
    return plant.folder / "river.csv"


@pytest.fixture
def no_tensorflow(monkeypatch):
    monkeypatch.setitem(sys.modules, "tensorflow", None)


def yardstick(river, hindcast):
    command = [sys.executable, shared("tools/yardstick.py"), river, hindcast]
    return json.loads(subprocess.run(command, capture_output=True, check=True).stdout)


def test_without_tensorflow_forecast_lacks_no_default_model(plant, file, no_tensorflow):
    result = inflowd("forecast", file, "--out", plant.folder / "out.csv")
    assert result.status == 0
    assert "TensorFlow" not in result.err
    rows = pd.read_csv(plant.folder / "out.csv")
    assert set(rows["model"]) == {"blend"}
    plant.cycle(pd.Timestamp("2020-12-31").date())
    assert list(rows.columns) == list(plant.query("SELECT * FROM forecasts")[0])
    assert list(rows["lead_days"]) == list(range(1, 39))
    assert set(rows["issue_date"]) == {"2020-12-31"}
    assert re.search(r"(?s)2021-02-07.*\* median.*next week", result.out)
    assert max(map(len, result.out.splitlines())) <= 80


def test_without_tensorflow_forecast_says_what_a_named_network_needs(file, no_tensorflow):
    result = inflowd("forecast", file, "--models", "cnn_q,damped_anomaly")
    assert result.status == 0 and "2021-02-07" in result.out
    assert "TensorFlow is not installed" in result.err and install_hint("train") in result.err


def test_without_tensorflow_train_says_how_to_install_it(plant, no_tensorflow, daily_only):
    for models, status in (("cnn_q", 1), ("cnn_q,damped_anomaly", 0)):
        result = plant.command("train", "--models", models)
        assert (result.status, install_hint("train") in result.err) == (status, True)


def test_hindcast_forecasts_on_every_test_day_and_scores_the_models(file, tmp_path, no_tensorflow):
    out, scores = tmp_path / "out.csv", tmp_path / "scores.csv"
    result = inflowd(
        "hindcast",
        file,
        "--out",
        out,
        "--scores",
        scores,
        "--test-from",
        "2019-07-01",
        "--horizon",
        10,
    )
    rows = pd.read_csv(out)
    assert len(rows) == 10 * len(pd.date_range("2019-07-01", "2020-12-31"))
    assert rows["is_official"].all()
    for name in ("climatology", "damped_anomaly", "pretrained", "blend", "MAPE", "KGE"):
        assert name in result.out
    assert "The second series (turbidity) helped" in result.out
    assert (
        result.out.splitlines()[-1]
        == "The forecast beats climatology at every lead, up to 10 days ahead."
    )
    observed = pd.read_csv(file, index_col="date")["discharge"]
    last = rows[rows["lead_days"] == 10]
    errors = last["q50"].to_numpy() / observed.reindex(last["target_date"]).to_numpy() - 1
    reported = pd.read_csv(scores).set_index(["model", "lead_days"])["mape"]["official", 10]
    assert reported == pytest.approx(100 * pd.Series(errors).abs().mean(), rel=1e-4)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--models", "cnn-q"], 'did you mean "cnn_q"'),
        (["--test-from", "2030-01-01"], "the record runs from 2016-01-03 to 2020-12-31"),
        (["--test-from", "1/2/2020"], "2024-03-31"),
        (["--out", "/no/such/folder/out.csv"], "Choose a folder that exists"),
        (["--models", "t2d", "--test-from", "2016-06-01"], "none of t2d could be fitted"),
    ],
)
def test_a_bad_command_line_gets_one_message(file, options, message):
    result = inflowd("hindcast", file, *options)
    assert result.status == 2
    assert message in " ".join(result.err.replace("│", " ").split())


def test_the_input_is_never_overwritten(file):
    before = file.read_bytes()
    assert inflowd("forecast", file, "--out", file).status == 2
    assert file.read_bytes() == before


def test_a_file_with_no_usable_discharge_is_refused(plant, river, file):
    plant.gauge(river[["turbidity"]])
    assert "no discharge" in inflowd("forecast", file).err
    plant.gauge(-river)
    assert "no usable discharge" in inflowd("analyze", file).err


def test_analyze_finds_the_frasers_lag_and_window(plant, file):
    fraser = real_river("fraser")
    plant.gauge(fraser.iloc[: int(0.7 * len(fraser))])
    out = inflowd("analyze", file).out
    assert "Lag: 31 days (r = 0.74" in out and "Window: 55 days" in out


def test_analyze_says_that_the_rule_does_not_apply_to_the_sacramento():
    assert "The lag rule does not apply" in inflowd("analyze", shared("rivers/sacramento.csv")).out


# The Madeira lacks 91 days of late 2016, which fall in the last 30% of these years.
@pytest.mark.parametrize(("name", "years"), [("grand_cane", "2004:2013"), ("madeira", "2009:2017")])
def test_the_official_forecast_has_no_holes_on_a_dry_river_or_across_a_long_gap(
    name, years, tmp_path, no_tensorflow
):
    river, out = tmp_path / "river.csv", tmp_path / "out.csv"
    readings = real_river(name).loc[slice(*years.split(":"))]
    readings.to_csv(river)
    tested = readings["discharge"].iloc[int(0.7 * len(readings)) :]
    assert (~(tested > 0)).sum() >= 91
    assert inflowd("hindcast", river, "--out", out).status == 0
    assert (pd.read_csv(out, usecols=["issue_date"]).value_counts() == 38).all()
    assert yardstick(river, out)["skill"] > 0
