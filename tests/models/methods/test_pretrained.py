"""The shipped network, on a station's first weeks and after tuning."""

import json
import shutil
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from inflowd_models.fitting.bundles import fit_bundle, fit_untrained
from inflowd_models.fitting.choice import FORMER_DEFAULTS, service_models
from inflowd_models.forecast.bundle import bundle_files, load_bundle
from inflowd_models.forecast.forecasting import forecast
from inflowd_models.maths.arrays import MEDIAN
from inflowd_models.maths.scores import coverage, pinball
from inflowd_models.methods.pretrained import weights
from inflowd_models.methods.pretrained.features import network_inputs
from inflowd_models.methods.pretrained.serving import situation_of
from inflowd_models.methods.registry import DEFAULT_MODELS
from inflowd_models.record.inputs import Inputs, Rules
from inflowd_models.record.record import make_record
from inflowd_models.record.simulation import simulated_river
from support.plant import LAST_DAY
from support.rivers import real_river

RIVER = simulated_river(LAST_DAY, 6 * 365)[["discharge"]]
RECORD = make_record(RIVER)
LAST = np.array([RECORD.last_day])


@pytest.fixture(scope="module")
def tuned():
    return fit_bundle(RECORD.through(RECORD.last_day - 200), Rules())


def untrained_forecast(readings, rules=Rules()):  # noqa: B008
    record = make_record(readings)
    day = record.last_day
    return forecast(fit_untrained(record, day, rules), record, np.array([day]), rules)


def test_the_shipped_files_are_under_three_megabytes():
    sizes = [(weights.SHIPPED / name).stat().st_size for name in (weights.NETWORK, weights.CARD)]
    assert sum(sizes) < 3e6


@pytest.mark.parametrize("horizon", [1, 38, 180])
@pytest.mark.parametrize("days", [14, 100, 366, 2000])
def test_an_untrained_station_gets_it_at_any_horizon_from_two_weeks_of_record(days, horizon):
    made = untrained_forecast(RIVER.iloc[-days:], Rules(horizon=horizon))
    assert made.official.tolist() == [["pretrained"] * horizon]
    assert made.quantiles[0, 0, MEDIAN] == pytest.approx(RIVER["discharge"].iloc[-1], rel=0.1)


def test_the_band_allows_for_seasons_that_a_short_record_has_not_seen():
    inside = []
    for name in ("madeira", "tucurui", "fish"):
        flow = real_river(name)[["discharge"]]
        for end in np.linspace(400, 0.65 * len(flow), 30).astype(int):
            made = untrained_forecast(flow.iloc[end - 30 : end]).quantiles[0]
            inside.append(coverage(flow["discharge"].to_numpy()[end : end + 38], made))
    assert 0.82 < np.nanmean(inside) < 0.96


def test_under_two_weeks_of_record_leave_persistence():
    assert set(untrained_forecast(RIVER.iloc[-13:]).official.ravel()) == {"persistence"}


@pytest.mark.parametrize("flow", [0.0, 2500.0])
def test_a_river_that_has_never_moved_is_forecast_to_stay(flow):
    readings = pd.DataFrame({"discharge": flow}, RIVER.index[-60:])
    record = make_record(readings, may_be_steady=True)
    made = forecast(fit_untrained(record, record.last_day, Rules()), record, LAST, Rules())
    np.testing.assert_allclose(made.quantiles[0, :7, MEDIAN], flow, rtol=0.1, atol=1e-3)


def test_a_few_weeks_of_a_real_river_give_an_honest_band():
    river, inside = real_river("north_fork")[["discharge"]].iloc[:5000], []
    for end in range(400, 4900, 75):
        later = river["discharge"].to_numpy()[end : end + 38]
        inside.append(coverage(later, untrained_forecast(river.iloc[end - 28 : end]).quantiles[0]))
    assert 0.8 < np.mean(inside) < 0.97


def test_untuned_it_beats_damped_anomaly_on_a_real_river_that_it_never_saw():
    record = make_record(real_river("fish").iloc[:5000])
    bundle = fit_untrained(record, record.first_day + 3500, Rules())
    days = np.arange(bundle.trained_through, record.last_day - 38, 5)
    outputs = forecast(bundle, record, days, Rules()).outputs
    observed = record.truth(days[:, None] + np.arange(1, 39))
    own, reference = (
        pinball(observed, outputs[name].quantiles) for name in ("pretrained", "damped_anomaly")
    )
    assert own < 0.95 * reference


def test_tuning_changes_the_forecast_a_little_and_the_model_leads_the_blend(tuned):
    fitted = tuned.models["pretrained"]
    bare = replace(fitted, parameters=fitted.parameters | {"last_layer": None})
    with_layer, without = (
        forecast(replace(tuned, models=tuned.models | {"pretrained": own}), RECORD, LAST, Rules())
        .outputs["pretrained"]
        .quantiles
        for own in (fitted, bare)
    )
    assert 0 < np.abs(with_layer / without - 1).max() < 0.2
    assert np.mean(tuned.models["blend"].parameters["weights"]["pretrained"]) > 0.3


def test_one_model_is_official_at_every_lead_and_its_median_has_no_step(tuned):
    made = forecast(tuned, RECORD, np.arange(RECORD.last_day - 200, RECORD.last_day, 5), Rules())
    assert set(made.official.ravel()) == {"blend"}
    assert np.abs(np.diff(np.log(made.quantiles[:, 4:, MEDIAN]), 2)).max() < 0.01


def test_new_weights_leave_a_stored_bundles_forecast_as_it_was(tuned, tmp_path, monkeypatch):
    for name, content in bundle_files(tuned).items():
        (tmp_path / name).write_bytes(content)
    before = forecast(tuned, RECORD, LAST, Rules()).quantiles
    monkeypatch.setattr(weights, "SHIPPED", tmp_path / "gone")
    after = forecast(load_bundle(tmp_path), RECORD, LAST, Rules()).quantiles
    np.testing.assert_array_equal(after, before)


def test_the_inputs_of_format_1_stay_as_stored_networks_expect_them():
    """If this fails, the change needs a new FORMAT_VERSION, with the old code kept for the old."""
    days = np.arange(len(RIVER))
    rain = 20 * (np.sin(days**1.5) ** 8) * (1.2 + np.cos(days / 58.1))
    series = {
        "discharge": 3 + np.convolve(rain, 0.8 ** np.arange(30))[: len(days)],
        "rainfall": rain,
        "temperature": 5 - 12 * np.cos(days / 58.1) + 3 * np.sin(days),
    }
    record = make_record(pd.DataFrame(series, RIVER.index))
    stored = fit_untrained(record, record.last_day, Rules()).models["pretrained"].parameters
    statistics = {name: np.array(own) for name, own in stored["statistics"].items()}
    situation = situation_of(Inputs(record, LAST, Rules()), stored["weather"])
    (row,) = network_inputs(statistics, situation)[0]
    assert (weights.FORMAT_VERSION, len(row)) == (1, 272)
    assert row @ np.cos(np.arange(len(row))) == pytest.approx(-9.0079, abs=1e-3)


def test_damaged_weights_are_named_and_the_other_models_go_on(tmp_path):
    for name in (weights.NETWORK, weights.CARD):
        shutil.copy(weights.SHIPPED / name, tmp_path)
    card = json.loads((tmp_path / weights.CARD).read_text())
    (tmp_path / weights.CARD).write_text(json.dumps(card | {"sha256": "0"}))
    bundle = fit_untrained(RECORD, RECORD.last_day, Rules(pretrained=tmp_path))
    assert "wrong checksum" in bundle.skipped["pretrained"]
    assert bundle.ranking[0][0] == "damped_anomaly"


def test_the_service_fits_the_papers_networks_only_with_turbidity_or_on_request():
    cloudy = make_record(simulated_river(LAST_DAY, 400))
    assert service_models(RECORD, Rules(), None, False) == set(DEFAULT_MODELS)
    assert service_models(cloudy, Rules(), None, False) == {*DEFAULT_MODELS, "cnn_q", "cnn_qt"}
    assert "mlp" in service_models(RECORD, Rules(chain=("mlp",)), None, False)


def test_a_retraining_keeps_a_chosen_set_and_brings_the_first_releases_default_up_to_date(tuned):
    chosen = replace(tuned, models={}, skipped={"persistence": "", "t2d": ""})
    assert service_models(RECORD, Rules(), chosen, False) == {"persistence", "t2d"}
    former = dict.fromkeys({*FORMER_DEFAULTS, *DEFAULT_MODELS} - {"pretrained"}, "")
    released = replace(tuned, models={}, skipped=former, is_weekly=False)
    assert service_models(RECORD, Rules(), released, False) == set(DEFAULT_MODELS)
