import HydroErr
import numpy as np
import pytest

from inflowd_models.evaluation.scoring import skills
from inflowd_models.maths import scores
from inflowd_models.maths.arrays import NORMAL_QUANTILES


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(
    ("ours", "theirs"),
    [
        (scores.mae, HydroErr.mae),
        (scores.rmse, HydroErr.rmse),
        (scores.nrmse, HydroErr.nrmse_mean),
        (scores.mape, HydroErr.mape),
        (scores.nse, HydroErr.nse),
        (scores.kge, HydroErr.kge_2009),
        (scores.bias, lambda made, seen: 100 * HydroErr.me(made, seen) / seen.mean()),
    ],
)
def test_scores_agree_with_hydroerr(ours, theirs, seed):
    random = np.random.default_rng(seed)
    observed = random.lognormal(5, 0.6, 300)
    forecast = observed * random.lognormal(0.1, 0.3, 300)
    expected = theirs(forecast, observed)
    with_gaps = np.r_[observed, np.nan, 7], np.r_[forecast, 7, np.nan]
    assert ours(*with_gaps) == pytest.approx(expected)


def test_mape_is_left_out_where_a_flow_is_near_zero():
    assert np.isnan(scores.mape(np.array([0.01, 10, 20]), np.array([1.0, 10, 20])))


def test_a_score_with_no_pairs_or_no_variance_is_unknown():
    assert np.isnan(scores.mae(np.array([np.nan]), np.array([1.0])))
    assert np.isnan(scores.nse(np.ones(5), np.arange(5.0)))


def test_pinball_loss_and_coverage_by_hand():
    quantiles = np.array([[1.0, 2, 3, 4, 5, 6, 7]] * 3)
    assert scores.pinball(np.array([4.0]), quantiles[:1]) == pytest.approx(2 * 0.6 / 7)
    assert scores.coverage(np.array([7.0, 7.1, np.nan]), quantiles) == 0.5


def test_the_true_quantiles_have_the_least_pinball_loss():
    observed = np.random.default_rng(0).normal(size=20_000)
    losses = [scores.pinball(observed, NORMAL_QUANTILES * width) for width in (0.8, 1, 1.2)]
    assert np.argmin(losses) == 1


def test_skills_interval_allows_for_errors_that_last_for_months():
    random = np.random.default_rng(0)
    reference = np.ones((1800, 1))
    daily = 0.8 + random.normal(0, 0.2, (1800, 1))
    lasting = 0.8 + np.repeat(random.normal(0, 0.2, (20, 1)), 90, axis=0)
    narrow, wide = (skills(losses, reference)[1] for losses in (daily, lasting))
    assert narrow.low < 0.2 < narrow.high
    assert wide.high - wide.low > 5 * (narrow.high - narrow.low)


def test_a_short_period_gets_no_interval():
    skill = skills(np.ones((100, 1)), np.full((100, 1), 2.0))[1]
    assert skill.value == 0.5
    assert np.isnan(skill.low)
