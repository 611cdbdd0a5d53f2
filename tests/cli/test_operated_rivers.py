"""`forecast` and `hindcast` on steady, negative and misdated records."""

from datetime import date

import numpy as np
import pandas as pd
import pytest

from inflowd.issuing.screening import stray_days
from support.plant import inflowd


@pytest.fixture
def flow(river):
    return river[["discharge"]].iloc[-800:].copy()


@pytest.fixture
def run(tmp_path):
    def command(flow, name="forecast", *options):
        flow.to_csv(tmp_path / "in.csv", index_label="date")
        files = tmp_path / "in.csv", "--out", tmp_path / "out.csv"
        result = inflowd(name, *files, "--models", "persistence,damped_anomaly", *options)
        assert result.status == 0, result.err
        return result.err, pd.read_csv(tmp_path / "out.csv")

    return command


@pytest.mark.parametrize("days", [44, 800])
def test_a_steady_flow_is_flagged_aloud_and_stays_in_the_band(run, flow, days):
    flow.iloc[-days:] = 4500
    said, rows = run(flow)
    assert f"on {days - 1} days" in said and "--steady-flows" in said
    assert ((rows["q05"] < 4500) & (rows["q95"] > 4500)).all()
    said, rows = run(flow, "forecast", "--steady-flows")
    assert "Flagged" not in said and set(rows["data_through"]) == {"2020-12-31"}
    assert ((rows["q05"] < 4500) & (rows["q95"] > 4500)).all()


def test_negative_inflows_are_counted_and_one_far_below_the_noise_is_flagged(run, flow):
    flow["discharge"] = np.random.default_rng(0).normal(4, 6, len(flow)).round(1)
    flow.iloc[-10], flow.iloc[-3:] = -500, [[-2.5], [-0.7], [-3.6]]
    said, rows = run(flow)
    assert "slightly negative" in said and "2020-12-22" in said
    assert set(rows["data_through"]) == {"2020-12-31"} and (rows["q05"] >= 0).all()


@pytest.mark.parametrize("name", ["forecast", "hindcast"])
@pytest.mark.parametrize("year", [2002, 2023, 2162])
def test_a_mistyped_year_is_left_out(run, flow, name, year):
    day = pd.Timestamp("2020-03-10")
    said, rows = run(flow.rename({day: day.replace(year=year)}), name)
    assert f"mistyped: {year}-03-10" in said
    assert rows["issue_date"].max() == "2020-12-31" and rows["issue_date"].min() > "2020-04"


def test_a_gauge_that_comes_back_after_years_is_believed(flow):
    flow.loc[pd.Timestamp("2023-06-05")] = 900
    assert stray_days(flow, date(2023, 6, 6)) == set()
