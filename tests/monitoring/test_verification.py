from datetime import date, timedelta

import numpy as np
import pandas as pd
import pytest

from inflowd.monitoring.verification import score_models
from inflowd.store.scores import watched, window
from inflowd_models.fitting.expectation import WATCHED_LEADS
from inflowd_models.maths import scores

DAY = date(2020, 8, 1)
OBSERVED = "SELECT DISTINCT observed FROM verification WHERE target_date = '2020-08-02'"
NEXT_DAY = "SELECT * FROM scores WHERE model = 'official' AND lead_days = 1 ORDER BY origin"


def test_a_forecast_is_scored_when_its_reading_comes_and_again_when_that_is_revised(trained, river):
    trained.cycle(DAY)
    assert trained.query("SELECT * FROM verification") == []
    trained.cycle(DAY + timedelta(1))
    assert trained.column(OBSERVED) == [river.loc["2020-08-02", "discharge"]]

    river.loc["2020-08-02", "discharge"] = revised = river.loc["2020-08-02", "discharge"] + 500
    trained.gauge(river).cycle(DAY + timedelta(1))
    (pair,) = trained.query("SELECT * FROM verification WHERE is_official")
    # `observed` keeps the place that it had before there was a mean.
    *released, mean = trained.query("SELECT * FROM forecasts LIMIT 1")[0]
    assert list(pair) == [*released, "observed", mean]
    assert trained.query(NEXT_DAY)[0]["mae"] == pytest.approx(abs(pair["q50"] - revised))


@pytest.mark.parametrize("factor", [np.nan, 10, -1])
def test_a_filled_or_flagged_day_is_never_a_truth(trained, river, factor):
    trained.cycle(DAY)
    trained.cycle(DAY + timedelta(1))
    river.loc["2020-08-02", "discharge"] *= factor
    trained.gauge(river).cycle(DAY + timedelta(2))
    assert trained.column("SELECT DISTINCT target_date FROM verification") == ["2020-08-03"]


def test_live_and_replayed_scores_are_apart_and_agree_with_the_view(trained):
    trained.configure("[alerts]\nscore_days = 10")
    trained.command("replay", "--from", "2020-07-10", "--to", "2020-07-31")
    for later in range(4):
        trained.cycle(DAY + timedelta(later))
    assert [(row["origin"], row["pairs"]) for row in trained.query(NEXT_DAY)] == [
        ("live", 3),
        ("replay", 10),
    ]
    pairs = pd.DataFrame(trained.query("SELECT * FROM verification"))
    for row in trained.query("SELECT * FROM scores"):
        first = str(date.fromisoformat(row["through"]) - timedelta(9))
        own = pairs[
            (pairs.is_official == 1 if row["model"] == "official" else pairs.model == row["model"])
            & (pairs.origin == row["origin"])
            & (pairs.lead_days == row["lead_days"])
            & pairs.target_date.between(first, row["through"])
        ]
        assert row["pairs"] == len(own)
        assert row["mae"] == pytest.approx((own.q50 - own.observed).abs().mean())
    assert "Verified: live forecasts" in trained.command("status").out


@pytest.mark.parametrize("lowest", [50, 0])
def test_the_rolling_scores_are_the_projects_own(lowest):
    random = np.random.default_rng(1)
    observed = np.r_[lowest, np.nan, random.uniform(50, 150, 38)]
    bands = {name: np.sort(random.uniform(0, 200, (40, 3))) for name in ("mlp", "climatology")}
    bands["mlp"][5:9] = bands["climatology"][20:25] = np.nan
    median, shared = bands["mlp"][:, 1], observed + 0 * bands["mlp"][:, 1]
    shared += 0 * bands["climatology"][:, 1]
    simple = scores.mae, scores.mape, scores.rmse, scores.nse, scores.bias
    expected = [
        35,
        *(score(observed, median) for score in simple),
        scores.coverage(observed, bands["mlp"]),
        1 - scores.mae(shared, median) / scores.mae(shared, bands["climatology"][:, 1]),
        np.nan,
    ]
    np.testing.assert_allclose(np.array(score_models(observed, bands)["mlp"], float), expected)


def test_every_watched_lead_is_read_from_its_index_alone(trained):
    for lead in WATCHED_LEADS:
        query = f"EXPLAIN QUERY PLAN SELECT model, q50 FROM forecasts WHERE {watched(lead)}"
        for name, value in window("river", "live", lead, 18000, 90).items():
            query = query.replace(f":{name}", f"'{value}'")
        assert "COVERING INDEX watched_forecasts" in trained.query(query)[0]["detail"]


def test_retention_drops_old_unofficial_rows_only_and_ignores_a_wrong_clock(trained, river):
    trained.configure("[storage]\nkeep_unofficial_days = 3\n[schedule]\ncatch_up_days = 0")
    trained.gauge(river.loc[:"2020-08-01"]).command(
        "replay", "--from", "2020-07-25", "--to", "2020-07-31"
    )
    official = "SELECT * FROM forecasts WHERE is_official AND origin = 'replay'"
    before = trained.query(official)
    trained.cycle(date(2035, 1, 1))
    oldest = "SELECT min(issue_date) FROM forecasts WHERE NOT is_official"
    assert trained.column(oldest) == ["2020-07-29"]
    assert trained.query(official) == before
    trained.command("replay", "--from", "2020-07-25", "--to", "2020-07-25")
    assert trained.column(oldest) == ["2020-07-25"]
