"""Each model trained and then evaluated, on a simulated river that turbidity leads."""

from dataclasses import replace
from datetime import date

import numpy as np
import pytest

from inflowd_models.fitting.blend import fit_weights
from inflowd_models.fitting.bundles import fit_bundle
from inflowd_models.forecast.forecasting import forecast
from inflowd_models.maths import scores
from inflowd_models.maths.arrays import MEDIAN, day_number
from inflowd_models.methods.examples import FOLDS, Examples
from inflowd_models.methods.paper_networks import CHOSEN_IN_THE_PAPER
from inflowd_models.methods.registry import BLEND, METHODS, NEXT_DAY_MODELS, REFERENCES
from inflowd_models.record.inputs import Rules
from inflowd_models.record.record import make_record
from inflowd_models.record.simulation import simulated_river
from support.plant import LAST_DAY, TRAINED_THROUGH

LIGHT = ["linear_anomaly", "blend"]
WHOLE_HORIZON = [name for name in (*METHODS, BLEND) if name not in NEXT_DAY_MODELS]


def last_forecast(bundle, readings, rules=Rules(), day=LAST_DAY):  # noqa: B008
    return forecast(bundle, make_record(readings), np.array([day_number(day)]), rules)


@pytest.fixture(scope="module")
def unseen(bundle):
    """Forecasts and observations for six years of the same kind of river, with other weather."""
    record = make_record(simulated_river(date(2027, 12, 31), 8 * 365, seed=1))
    days = record.days[-6 * 365 :: 5]
    return forecast(bundle, record, days, Rules()), record.truth(days[:, None] + np.arange(1, 39))


@pytest.mark.parametrize("name", WHOLE_HORIZON)
def test_each_model_gives_ordered_quantiles_that_follow_the_river(unseen, name):
    made, observed = unseen
    quantiles = made.outputs[name].quantiles
    assert made.outputs[name].usable.mean() > 0.9
    assert np.nanmin(quantiles) >= 0
    assert np.nanmin(np.diff(quantiles)) >= 0
    assert scores.kge(observed[:, 19], quantiles[:, 19, MEDIAN]) > 0.3
    assert 0.7 < scores.coverage(observed, quantiles) < 0.99


@pytest.mark.parametrize(
    ("better", "worse"),
    [
        ("damped_anomaly", "climatology"),
        ("damped_anomaly", "persistence"),
        ("cnn_qt", "cnn_q"),
        ("linear_anomaly", "damped_anomaly"),
        ("cnn_anomaly", "damped_anomaly"),
        ("forest_anomaly", "damped_anomaly"),
        ("blend", "damped_anomaly"),
    ],
)
def test_a_model_that_knows_more_does_better(unseen, better, worse):
    made, observed = unseen
    first, second = (
        scores.pinball(observed, made.outputs[own].quantiles) for own in (better, worse)
    )
    assert first < 0.97 * second


def test_the_papers_networks_have_the_papers_sizes():
    assert CHOSEN_IN_THE_PAPER["cnn_q"].size(75, 1, 1) == 44_537
    assert CHOSEN_IN_THE_PAPER["cnn_qt"].size(75, 2, 1) == 8_773


def test_cnn_anomaly_keeps_working_without_its_second_series(bundle):
    record = make_record(simulated_river(date(2027, 12, 31), 8 * 365, seed=1)[["discharge"]])
    days = record.days[-6 * 365 :: 5]
    outputs = forecast(bundle, record, days, Rules()).outputs
    observed = record.truth(days[:, None] + np.arange(1, 39))
    own, reference = (outputs[name].quantiles for name in ("cnn_anomaly", "damped_anomaly"))
    assert np.isfinite(own).all()
    assert scores.pinball(observed, own) < 1.05 * scores.pinball(observed, reference)


def test_late_readings_shift_the_forecast_to_their_true_distance(bundle, river):
    on_time = last_forecast(bundle, river.iloc[:-4], day=date(2020, 12, 27))
    late = last_forecast(bundle, river.iloc[:-4])
    for name in ("cnn_anomaly", "cnn_qt", "damped_anomaly"):
        assert late.outputs[name].usable.all()
        np.testing.assert_allclose(
            late.outputs[name].quantiles[0, :-4], on_time.outputs[name].quantiles[0, 4:]
        )
    assert np.ptp(late.quantiles[0, 0]) > 1.5 * np.ptp(on_time.quantiles[0, 0])


def test_no_training_row_shares_a_target_with_a_held_out_one(river):
    examples = Examples(make_record(river), Rules())
    leads = np.arange(1, 46)
    for fold in range(FOLDS):
        held_out = examples.days[examples.fold == fold, None] + leads
        training = examples.days[examples.training_rows(fold, 45), None] + leads
        assert len(training) > 0.45 * len(examples)
        assert not np.intersect1d(held_out, training).size


def test_the_blend_shares_its_weight_by_lead_and_gives_a_useless_model_none():
    random = np.random.default_rng(0)
    observed = random.normal(100, 10, (2000, 38))

    def model(error):
        return (observed + error * random.normal(size=observed.shape))[..., None] + np.arange(-3, 4)

    growing = np.linspace(1, 10, 38)
    held_out = {
        "early": model(growing),
        "late": model(growing[::-1]),
        "useless": model(50),
        "damped_anomaly": model(30),
    }
    weights = fit_weights(held_out, observed, np.arange(2000))
    assert set(weights) == {"early", "late"}
    assert weights["early"][0] > 0.8 and weights["late"][-1] > 0.8
    np.testing.assert_allclose(weights["early"] + weights["late"], 1)


@pytest.mark.parametrize("delay", [0, 2])
def test_calibration_widens_a_band_that_the_river_keeps_leaving(light_bundle, delay):
    readings = simulated_river(date(2030, 12, 31), 12 * 365, seed=2)
    readings["discharge"] *= np.random.default_rng(0).lognormal(
        0, 0.03 + 0.01 * delay, len(readings)
    )
    record = replace(make_record(readings), delays={"discharge": delay})
    days = record.days[-4 * 365 :: 3]
    outputs = forecast(light_bundle, record, days, Rules()).outputs
    observed = record.truth(days + 2)
    raw, calibrated = (scores.coverage(observed, outputs[name].quantiles[:, 1]) for name in LIGHT)
    assert raw < 0.8
    assert calibrated == pytest.approx(0.9, abs=0.06)


@pytest.mark.parametrize(
    ("days", "models"),
    [
        (1, {"persistence"}),
        (200, {"persistence", "pretrained"}),
        (400, {*REFERENCES, "pretrained"}),
        (900, {*REFERENCES, "pretrained", "seasonal_persistence", "t2d"}),
    ],
)
def test_a_short_record_gets_what_it_supports_and_says_why_not_more(river, days, models):
    readings = river.iloc[-days:]
    bundle = fit_bundle(make_record(readings), Rules(), WHOLE_HORIZON)
    assert set(bundle.models) == models
    assert (
        bundle.skipped["cnn_anomaly"] == f"it needs 1,095 days of discharge, and there are {days}"
    )
    quantiles = last_forecast(bundle, readings).quantiles
    assert (np.diff(quantiles) >= 0).all()
    assert quantiles[0, -1, -1] > 1.2 * quantiles[0, -1, 0]


@pytest.mark.parametrize("level", [0.0, 0.5])
def test_a_river_that_never_changes_is_still_forecast(river, level):
    readings = river[["discharge"]] * 0 + level
    made = last_forecast(fit_bundle(make_record(readings), Rules(), LIGHT), readings)
    np.testing.assert_allclose(made.quantiles[..., MEDIAN], level, atol=1e-3)


def test_a_longer_horizon_than_was_trained_for_is_covered_by_the_baselines(light_bundle, river):
    made = last_forecast(light_bundle, river, Rules(horizon=120))
    assert np.isfinite(made.quantiles).all()
    assert made.reason[0, -1] is not None


def test_fitting_twice_gives_the_same_bundle(light_bundle, river):
    record = make_record(river).through(day_number(TRAINED_THROUGH))
    assert fit_bundle(record, Rules(), light_bundle.models).version == light_bundle.version


def test_a_blend_names_its_members_and_records_one_that_is_missing(bundle, river):
    weights = bundle.models["blend"].parameters["weights"]
    whole = last_forecast(bundle, river)
    assert whole.outputs["blend"].version[0].split(":")[1] == "+".join(sorted(weights))
    assert not whole.reason.any()

    lost = max(weights, key=lambda name: sum(weights[name]))
    models = bundle.models | {lost: replace(bundle.models[lost], fault="its file is damaged")}
    partial = last_forecast(replace(bundle, models=models), river)
    assert lost not in partial.outputs["blend"].version[0]
    assert f"{lost}: its file is damaged" in partial.reason[0, -1]
    assert np.isfinite(partial.quantiles).all()
