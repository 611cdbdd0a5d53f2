"""Making weights from a folder of simulated rivers, and using them."""

import json

import numpy as np
import pandas as pd
import pytest

from inflowd_models.maths.network import forward, starting_weights
from inflowd_models.maths.tflite import to_tflite
from inflowd_models.methods.pretrained.rehearsal import _blurred
from inflowd_models.methods.runtime import run_network
from inflowd_models.pretraining.validation import basins, held_out_basins
from inflowd_models.record.simulation import simulated_catchment
from support.plant import LAST_DAY, inflowd


def some_weights(random):
    weights = starting_weights(5, 8, 6, 2, 3, random)
    return {name: own + random.normal(0, 0.2, own.shape) for name, own in weights.items()}


def test_the_gradients_are_those_of_finite_differences():
    random = np.random.default_rng(0)
    weights, rows, slope = (
        some_weights(random),
        random.normal(size=(9, 5)),
        random.normal(size=(9, 3)),
    )
    outputs, backward = forward(weights, rows)
    for name, gradient in backward(slope.copy()).items():
        step = 1e-7 * random.normal(size=gradient.shape)
        moved = forward(weights | {name: weights[name] + step}, rows)[0]
        assert ((moved - outputs) * slope).sum() == pytest.approx((gradient * step).sum(), rel=1e-3)


@pytest.mark.parametrize("batch", [1, 4])
def test_litert_gives_what_numpy_gives(batch):
    random = np.random.default_rng(0)
    members = [
        {name: own.astype(np.float16).astype(float) for name, own in some_weights(random).items()}
        for _ in range(2)
    ]
    rows = random.normal(size=(7, 5))
    expected = np.hstack([forward(own, rows)[0] for own in members])
    answer = run_network(to_tflite(members), rows, batch)
    assert answer.shape == (7, 2 * 3 + 8)
    np.testing.assert_allclose(answer[:, :6], expected, atol=1e-4)


def test_a_simulated_weather_forecast_has_the_trust_that_it_states():
    random = np.random.default_rng(0)
    anomaly, rows = random.normal(size=4000), np.arange(3000)
    said = _blurred(anomaly, rows, np.full((3000, 45), 0.6), random).anomaly[:, 0]
    assert np.corrcoef(said, anomaly[rows + 1])[0, 1] == pytest.approx(0.6, abs=0.04)
    assert np.polyfit(said, anomaly[rows + 1], 1)[0] == pytest.approx(1, abs=0.08)


def test_gauges_of_one_basin_are_held_out_together():
    alike = np.eye(30)
    for first in range(0, 30, 3):
        alike[first, first + 1] = alike[first + 1, first + 2] = 0.95
    alike = np.maximum(alike, alike.T)
    assert basins(alike) == [place // 3 * 3 for place in range(30)]
    held_out = held_out_basins(alike, ["fleet"] * 30, np.random.default_rng(0)).reshape(10, 3)
    assert sorted(held_out.sum(axis=1)) == [0] * 9 + [3]


def test_a_fleet_makes_weights_that_forecast_and_that_a_station_trains_from(plant):
    fleet, out = plant.folder / "fleet", plant.folder / "weights"
    fleet.mkdir()
    for seed in range(6):
        simulated_catchment(LAST_DAY, 6 * 365, seed).to_csv(fleet / f"river{seed}.csv")
    (fleet / "notes.txt").write_text("Ask the laboratory.")
    made = inflowd("pretrain", fleet, "--out", out, "--examples", 10_000)
    assert made.status == 0, made.err
    assert "Left out" in made.err and "notes.txt" in made.err
    card = json.loads((out / "pretrained.json").read_text())
    assert card["rivers"] == {"": 6} and card["rivers_of_the_trial"] < 6

    medians = []
    for options in ([], ["--pretrained", out]):
        rows = plant.folder / "rows.csv"
        assert (
            inflowd(
                "forecast",
                plant.folder / "river.csv",
                "--models",
                "pretrained",
                "--out",
                rows,
                *options,
            ).status
            == 0
        )
        medians.append(pd.read_csv(rows)["q50"])
    assert 0 < (medians[1] / medians[0] - 1).abs().max() < 0.5

    plant.configure('[forecast]\npretrained = "weights"')
    assert plant.command("train", "--models", "pretrained").status == 0
    (stored,) = plant.folder.glob("state/models/river/*/pretrained.tflite")
    assert stored.read_bytes() == (out / "pretrained.tflite").read_bytes()


def test_too_few_rivers_and_a_folder_with_no_weights_are_refused_with_the_fix(plant):
    few = inflowd("pretrain", plant.folder, "--out", plant.folder / "weights")
    assert few.status == 2 and "needs at least 5" in few.err
    assert "'river.csv': The discharge has no unit, so m³/s was assumed" in few.err
    wrong = inflowd("forecast", plant.folder / "river.csv", "--pretrained", plant.folder)
    assert wrong.status == 2 and "Name a folder that `inflowd pretrain` wrote" in wrong.err
    checked = plant.configure('[forecast]\npretrained = "nowhere"').command("check")
    assert checked.status == 2 and "forecast.pretrained" in checked.err
