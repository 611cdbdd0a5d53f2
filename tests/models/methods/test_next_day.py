from dataclasses import replace
from datetime import timedelta

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from inflowd_models.evaluation.next_day_scores import by_flow_range, next_day_scores
from inflowd_models.fitting.bundles import fit_bundle
from inflowd_models.fitting.choice import needed_for
from inflowd_models.forecast.doubts import apart_from_lateness
from inflowd_models.forecast.forecasting import forecast
from inflowd_models.forecast.rows import to_frame, to_rows
from inflowd_models.maths.arrays import MEDIAN, day_number
from inflowd_models.maths.scores import coverage
from inflowd_models.methods.next_day import Recipe
from inflowd_models.methods.registry import DEFAULT_MODELS, NEXT_DAY_MODELS
from inflowd_models.record.inputs import Rules
from inflowd_models.record.record import make_record
from support.plant import LAST_DAY, TRAINED_THROUGH

END = day_number(LAST_DAY)


def rain_fed_river():
    """Simulated: a day's rain arrives on the next, so only a model that reads it can know."""
    random, count = np.random.default_rng(0), 5 * 365
    rain = (random.exponential(8, count) * (random.random(count) < 0.5)).round(1)
    logs = np.convolve(np.r_[0, 0.05 * np.sqrt(rain)], 0.85 ** np.arange(60))[:count]
    flow = 50 * np.exp(logs + random.normal(0, 0.005, count))
    dates = pd.date_range(end=LAST_DAY, periods=count, name="date")
    return pd.DataFrame({"discharge": flow.round(3), "rainfall": rain}, dates)


RIVER = rain_fed_river()


def fitted_on(readings, names, rules=Rules()):  # noqa: B008
    record = make_record(readings).through(day_number(TRAINED_THROUGH))
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("inflowd_models.training.next_day.STARTS_PER_FOLD", 2)
        return fit_bundle(record, rules, names)


@pytest.fixture(scope="module")
def contenders():
    return fitted_on(RIVER, [*NEXT_DAY_MODELS, "blend"])


def made_on(bundle, readings=RIVER, day=END, **rules):
    return forecast(bundle, make_record(readings), np.atleast_1d(day), Rules(**rules))


def test_a_default_training_leaves_them_out_and_naming_one_beside_the_blend_fits_it():
    assert not set(NEXT_DAY_MODELS) & set(needed_for(None))
    assert set(needed_for(["idnn", "blend"])) == {*DEFAULT_MODELS, "idnn"}


def test_the_winner_is_official_at_lead_1_alone_and_no_lead_has_a_fallback_reason(contenders):
    rows = to_frame(made_on(contenders), "river")
    assert rows["model"].tolist() == ["idnn", *["blend"] * 37]
    assert rows["fallback_reason"].isna().all()


def test_every_contender_writes_one_row_and_none_joins_the_blend(contenders):
    rows = to_frame(made_on(contenders), "river", NEXT_DAY_MODELS)
    assert sorted(rows["model"]) == sorted(NEXT_DAY_MODELS)
    assert set(rows["lead_days"]) == {1}
    assert not set(contenders.models["blend"].parameters["weights"]) & set(NEXT_DAY_MODELS)


def test_a_contender_that_loses_is_not_official_and_leaves_no_reason(river):
    bundle = fitted_on(river, ["lagged_smoothed", "linear_anomaly"])
    assert bundle.validation["lagged_smoothed"][0] > bundle.validation["linear_anomaly"][0]
    made = made_on(bundle, river)
    assert made.outputs["lagged_smoothed"].usable[0, 0]
    assert (made.official[0, 0], made.reason[0, 0]) == ("linear_anomaly", None)


def test_the_winner_beats_persistence_on_unseen_days_and_its_band_holds(contenders):
    days, record = np.arange(day_number(TRAINED_THROUGH), END), make_record(RIVER)
    quantiles = made_on(contenders, day=days).outputs["idnn"].quantiles[:, 0]
    observed = record.truth(days + 1)
    assert next_day_scores(observed, quantiles[:, MEDIAN], record.truth(days))["PI"] > 0.95
    assert 0.8 < coverage(observed, quantiles) < 0.97


def test_a_contender_in_the_chain_is_missed_only_at_lead_1(contenders, light_bundle, river):
    chained = made_on(contenders, chain=("lagged",))
    assert chained.official[0, :2].tolist() == ["lagged", "blend"]
    assert not chained.reason.any()

    late = made_on(contenders, RIVER.iloc[:-1], chain=("lagged",))
    first, *later = map(apart_from_lateness, late.reason[0])
    assert first == "lagged was not used: it sees only 1 day past the last reading"
    assert not any(later)
    untrained = made_on(light_bundle, river, chain=("lagged",))
    assert "not among the trained models" in untrained.reason[0, 0]
    assert not untrained.reason[0, 1:].any()


@pytest.mark.parametrize(
    ("days", "why"),
    [
        (1, "50% of its 2 days of rainfall are missing"),
        (4, "there is no trusted rainfall for 2020-12-31"),
    ],
)
def test_a_winner_without_its_rainfall_gives_way_and_says_so_at_lead_1(contenders, days, why):
    readings = RIVER.copy()
    readings.loc[readings.index[-days:], "rainfall"] = np.nan
    made = made_on(contenders, readings)
    assert made.official[0, 0] != "idnn"
    assert made.reason[0, 0] == f"idnn was not used: {why}"
    assert not made.reason[0, 1:].any()


def test_the_arima_correction_bridges_a_gap_among_the_days_before_the_networks_own(contenders):
    readings = RIVER.copy()
    readings.iloc[-19:-9] = np.nan
    assert made_on(contenders, readings).outputs["lagged_arima"].usable[0, 0]


def test_idnn_is_fitted_on_rainfall_that_other_models_pass_over(river):
    rain = np.random.default_rng(0).exponential(5, len(river)).round(1)
    assert "idnn" in fitted_on(river.assign(rainfall=rain), ["idnn"]).models


def test_a_record_that_cannot_support_them_says_why(river):
    assert "rainfall" in fitted_on(river, ["idnn"]).skipped["idnn"]
    assert "1,095 days" in fitted_on(RIVER.iloc[-700:], ["lagged"]).skipped["lagged"]
    dry = RIVER.assign(discharge=0.0)
    assert fitted_on(dry, ["lagged"]).skipped["lagged"] == "the discharge never changes"


@settings(max_examples=15, derandomize=True, deadline=None, database=None)
@given(days_in=st.integers(0, 170), gap=st.integers(0, 3))
def test_later_flow_and_rain_change_no_next_day_forecast(contenders, days_in, gap):
    issue_date = TRAINED_THROUGH + timedelta(days_in)
    end, readings = RIVER.index.get_loc(pd.Timestamp(issue_date)) + 1, RIVER.copy()
    readings.iloc[end - 1 - gap : end - 1] = np.nan
    changed = readings.copy()
    changed.iloc[end:] = (changed.iloc[end:] + 1) * np.random.default_rng(gap).lognormal()
    one, other = (
        to_rows(made_on(contenders, own, day_number(issue_date)), "river", NEXT_DAY_MODELS)
        for own in (readings, changed)
    )
    assert one == other
    assert gap or len(one) == len(NEXT_DAY_MODELS)


def test_lagged_arima_adds_the_forecast_of_its_networks_last_error(contenders):
    fitted = contenders.models["lagged_arima"]
    plain_band = {"unrest": [0], "band": [[0] * 7]}

    def median(ar, day):
        arima = fitted.parameters["arima"] | {"ar": ar, "ma": []}
        changed = replace(fitted, parameters=fitted.parameters | plain_band | {"arima": arima})
        bundle = replace(contenders, models=contenders.models | {"lagged_arima": changed})
        flow = made_on(bundle, day=day).outputs["lagged_arima"].quantiles[0, 0, MEDIAN]
        return np.log(flow + fitted.parameters["offset"])

    last_error = np.log(RIVER["discharge"].iloc[-1] + fitted.parameters["offset"]) - median(
        [], END - 1
    )
    assert median([0.5], END) - median([], END) == pytest.approx(0.5 * last_error, abs=1e-6)


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("lagged", [8, 16]),
        ("lagged_differences", [8, 16, 8]),
        ("lagged_seasons", [8, 16, 1, 0, 0, 0]),
        ("lagged_smoothed", [(8 + 2 + 0.5) / 1.75, (16 + 4 + 1) / 1.75]),
        ("idnn", [8, 16, 3, 5]),
    ],
)
def test_each_case_has_the_papers_inputs(name, expected):
    flows, rain = np.array([[1.0, 2, 4, 8, 16]]), np.array([[0.0, 3, 5]])
    columns = Recipe(name, 2, [1, 0.5, 0.25]).columns(flows, rain, np.array([END]))
    assert columns[0] == pytest.approx(expected)


def test_the_papers_scores_agree_with_hydroerr_and_with_a_worked_example():
    import HydroErr

    observed, forecast_, previous = np.array([[2.0, 4, 6, 12], [3, 4, 4, 11], [1, 2, 4, 6]])
    scores = next_day_scores(*(np.r_[own, np.nan] for own in (observed, forecast_, previous)), 2)
    assert scores == pytest.approx(
        {
            "R²": HydroErr.r_squared(forecast_, observed),
            "RMSE": HydroErr.rmse(forecast_, observed),
            "MAE": 1,
            "%SEP": 100 * 1.5**0.5 / 6,
            "E1": HydroErr.nse_mod(forecast_, observed, j=1),
            "E2": HydroErr.nse(forecast_, observed),
            "ARV": 6 / 56,
            "PI": 1 - 6 / 45,
            "AIC": np.log10(1.5) + 1,
            "BIC": np.log10(1.5) + np.log10(4) / 2,
            "days": 4,
        }
    )


def test_the_flow_ranges_share_out_every_day_even_on_a_river_that_is_mostly_dry():
    rising = np.arange(1000.0)
    days = [scores["days"] for scores in by_flow_range(rising, rising + 1, rising - 1).values()]
    assert days == [800, 150, 40, 10]
    dry = (rising - 900).clip(0)
    assert sum(scores["days"] for scores in by_flow_range(dry, dry, dry).values()) == 1000
