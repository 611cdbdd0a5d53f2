from dataclasses import replace

import numpy as np
import pytest

from inflowd_models.fitting.ranking import ALLOWANCES, ranking_of
from inflowd_models.forecast.forecasting import forecast
from inflowd_models.maths.arrays import day_number
from inflowd_models.record.inputs import Rules
from inflowd_models.record.record import make_record
from support.plant import LAST_DAY

CHAIN = Rules(chain=("cnn_qt", "cnn_q"))


def outcome(bundle, readings, rules=CHAIN):
    made = forecast(bundle, make_record(readings), np.array([day_number(LAST_DAY)]), rules)
    assert np.isfinite(made.quantiles).all()
    return made.official[0, 0], made.reason[0, 0]


def with_cnn_qt(bundle, **changes):
    return replace(
        bundle, models=bundle.models | {"cnn_qt": replace(bundle.models["cnn_qt"], **changes)}
    )


def test_the_first_of_the_chain_is_official_when_it_can_run(bundle, river):
    river.iloc[-10:-7] = np.nan
    assert outcome(bundle, river) == ("cnn_qt", None)


def test_with_no_chain_the_order_is_that_of_the_validation_scores(bundle, river):
    models = {name: fitted for name, fitted in bundle.models.items() if name != "blend"}
    ranking = [[name for name in order if name != "blend"] for order in bundle.ranking]
    days = np.array([day_number(LAST_DAY)])
    made = forecast(
        replace(bundle, models=models, ranking=ranking), make_record(river), days, Rules()
    )
    reference = np.array(bundle.validation["damped_anomaly"])
    losses = {
        name: np.mean(bundle.validation[name] / reference) * ALLOWANCES.get(name, 1)
        for name in models
    }
    assert ranking == ranking[:1] * 38
    order = [name for name in ranking[0] if name != "persistence"]
    assert order == sorted(order, key=losses.get)
    assert list(made.official[0]) == [min(models, key=losses.get)] * 38


@pytest.mark.parametrize(
    ("missing", "why"),
    [
        (slice(-4, None), "there is no trusted turbidity for 2020-12-31"),
        (slice(-20, -10), "of turbidity have a gap too long to fill"),
        (slice(-200, -1, 2), "of turbidity are missing"),
    ],
)
def test_a_model_whose_inputs_are_lacking_gives_way(bundle, river, missing, why):
    river.iloc[missing, 1] = np.nan
    model, reason = outcome(bundle, river)
    assert model == "cnn_q"
    assert reason.startswith("cnn_qt was not used: ") and why in reason


def test_a_second_series_may_be_allowed_to_run_behind(bundle, river):
    river.iloc[-2:, 1] = np.nan
    assert outcome(bundle, river) == ("cnn_qt", None)
    assert outcome(bundle, river, replace(CHAIN, max_held_days=2)) == ("cnn_qt", None)
    assert outcome(bundle, river, replace(CHAIN, max_held_days=1))[0] == "cnn_q"


def test_a_stale_discharge_leaves_only_the_baselines(bundle, river):
    model, reason = outcome(bundle, river.iloc[:-20])
    assert model == "damped_anomaly"
    assert "cnn_qt was not used: the last trusted discharge is 20 days old" in reason


def test_a_gauge_that_has_been_silent_for_months_gets_climatology(bundle, river):
    assert outcome(bundle, river.iloc[:-150], Rules())[0] == "climatology"


@pytest.mark.parametrize(("last_loss", "first"), [(12, "climatology"), (9, "persistence")])
def test_the_last_lead_decides_between_the_last_resorts(last_loss, first):
    losses = {"damped_anomaly": [1, 8], "climatology": [10, 10], "persistence": [1, last_loss]}
    ranking = ranking_of({name: np.array(own) for name, own in losses.items()}, is_short=False)
    assert [order[:2] for order in ranking] == [["damped_anomaly", first]] * 2


def test_a_network_that_the_runtime_rejects_gives_way(bundle, river):
    model, reason = outcome(
        with_cnn_qt(bundle, network=bundle.models["cnn_qt"].network[:500]), river
    )
    assert model == "cnn_q"
    assert "LiteRT cannot run its network" in reason


@pytest.mark.parametrize(
    ("discharge_range", "why"),
    [([1e7, 2e7], "implausibly"), ([0, np.inf], "not finite")],
)
def test_an_output_that_cannot_be_right_gives_way(bundle, river, discharge_range, why):
    parameters = bundle.models["cnn_qt"].parameters
    ranges = parameters["ranges"] | {"discharge": discharge_range}
    model, reason = outcome(with_cnn_qt(bundle, parameters=parameters | {"ranges": ranges}), river)
    assert model == "cnn_q"
    assert why in reason


def test_a_pinned_model_that_was_not_trained_is_explained(light_bundle, river):
    model, reason = outcome(light_bundle, river, Rules(chain=("cnn_qt", "t2d")))
    assert (model, reason) == ("t2d", "cnn_qt was not used: it is not among the trained models")
