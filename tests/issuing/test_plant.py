from datetime import date
from statistics import NormalDist

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from inflowd.errors import InputError
from inflowd.issuing.plant import save_power_and_chances, threshold_warnings
from inflowd.store.database import open_database, transaction
from inflowd_models.maths.arrays import LEVELS, NORMAL_QUANTILES, QUANTILE_COLUMNS
from inflowd_models.water.distribution import chance_of, members, output_at, power_of

ISSUED = date(2020, 12, 20)
PEAKED = [(0, 0), (20_000, 3000), (40_000, 1000)]
QUANTILES = 20_000 * np.exp(0.2 * NORMAL_QUANTILES)


def threshold(flow, kind="flood", more=""):
    return f'thresholds = [{{ name = "Gate", kind = "{kind}", flow = {flow}{more} }}]'


def warnings_of(plant):
    config = plant.config
    with open_database(config.state) as connection:
        return threshold_warnings(connection, config.stations[0], str(ISSUED))


def test_the_chance_of_passing_a_quantile_is_what_its_level_says():
    flows = members(QUANTILES)
    assert [chance_of(flows, "low_flow", own) for own in QUANTILES] == pytest.approx(LEVELS)
    assert [chance_of(flows, "flood", own) for own in QUANTILES] == pytest.approx(1 - LEVELS)


def test_chances_between_and_beyond_the_quantiles_follow_a_lognormal_river():
    for score in np.arange(-3, 3.1, 0.25):
        chance = chance_of(members(QUANTILES), "low_flow", 20_000 * np.exp(0.2 * score))
        assert chance == pytest.approx(NormalDist().cdf(score), abs=0.012)


def test_a_rising_curve_keeps_the_flows_quantiles():
    _, *band = power_of(members(QUANTILES), [(0, 0), (100_000, 10_000)])
    assert band == pytest.approx(QUANTILES / 10, rel=1e-3)


def test_a_curve_that_falls_in_a_flood_matches_a_simulation_of_the_river():
    outputs = output_at(np.random.default_rng(0).lognormal(np.log(20_000), 0.2, 400_000), PEAKED)
    expected, *band = power_of(members(QUANTILES), PEAKED)
    assert expected == pytest.approx(outputs.mean(), rel=0.005)
    assert band == pytest.approx(np.quantile(outputs, LEVELS), rel=0.01)
    # The median flow gives the peak output, which the plant will almost never reach.
    assert band[3] < 0.92 * output_at(QUANTILES[3], PEAKED)


def test_output_is_nothing_below_the_curve_and_level_above_it():
    flows = np.array([99, 100, 150, 900])
    assert output_at(flows, [(100, 10), (200, 30)]).tolist() == [0, 10, 20, 30]


def test_a_dry_bed_is_below_any_low_flow_and_gives_no_power():
    flows = members(np.array([0, 0, 0, 0, 0, 2, 5.0]))
    assert chance_of(flows, "low_flow", 1e-6) == 0.75
    assert power_of(flows, PEAKED)[1:5].tolist() == [0] * 4


@settings(max_examples=150, derandomize=True, deadline=None)
@given(st.lists(st.integers(0, 10**7), min_size=7, max_size=7))
def test_any_forecast_gives_ordered_flows_and_outputs_within_the_curve(hundredths):
    flows = members(np.sort(hundredths) / 100)
    expected, *band = power_of(flows, PEAKED)
    assert (np.diff(flows, prepend=0) >= -1e-9).all()
    assert (np.diff([0, *band, 3000]) >= 0).all()
    assert 0 <= expected <= 3000


def test_the_cycle_stores_power_and_chances_from_the_official_forecast(plant):
    plant.configure(keys=f"power_curve = [[0, 0], [1e6, 1e5]]\n{threshold(17000)}").cycle(ISSUED)
    rows = plant.query(
        "SELECT * FROM latest_forecast JOIN power_forecasts USING (station, issue_date, lead_days, "
        "target_date) JOIN threshold_forecasts USING (station, issue_date, lead_days, target_date)"
    )
    assert len(rows) == 38
    assert any(0.05 < row["probability"] < 0.95 for row in rows)
    for row in rows:
        assert row["mw90"] == pytest.approx(row["q90"] / 10, rel=1e-3)
        under = sum(row[name] < 17000 for name in QUANTILE_COLUMNS)
        assert [0, *LEVELS][under] - 1e-9 <= 1 - row["probability"] <= [*LEVELS, 1][under] + 1e-9


def test_a_changed_config_replaces_the_days_rows_and_leaves_earlier_days(plant):
    plant.configure(keys=f"power_curve = [[0, 0], [1e6, 1e5]]\n{threshold(100)}")
    plant.cycle(date(2020, 12, 19))
    plant.cycle(ISSUED)
    plant.configure(keys=threshold(200)).cycle(ISSUED)
    assert plant.column("SELECT DISTINCT issue_date FROM power_forecasts") == ["2020-12-19"]
    assert plant.column("SELECT flow FROM threshold_forecasts WHERE lead_days = 1") == [100, 200]


def test_an_unchanged_day_is_not_written_again_and_a_deleted_one_is_cleared(plant):
    plant.configure(keys=f"power_curve = [[0, 0], [1e6, 1e5]]\n{threshold(100)}").cycle(ISSUED)
    (station,) = plant.config.stations
    with open_database(plant.config.state) as connection, transaction(connection):
        save_power_and_chances(connection, station, str(ISSUED))
        assert connection.total_changes == 0
        connection.execute("DELETE FROM forecasts")
        save_power_and_chances(connection, station, str(ISSUED))
    assert (
        plant.query("SELECT 1 FROM power_forecasts UNION SELECT 1 FROM threshold_forecasts") == []
    )


def test_a_warning_needs_a_chance_above_its_probability_on_a_day_that_is_near_enough(plant):
    plant.cycle(ISSUED)
    (flow,) = plant.column("SELECT q50 FROM latest_forecast WHERE lead_days = 20")
    plant.configure(keys=threshold(round(flow + 0.5))).cycle(ISSUED)
    chances = plant.query("SELECT * FROM threshold_forecasts ORDER BY lead_days")
    first = next(row for row in chances if row["probability"] > 0.5)
    assert f"passes 50% on {first['target_date']}" in warnings_of(plant)["Gate"]
    for more, is_raised in (
        (f", alert_within_days = {first['lead_days']}", True),
        (f", alert_within_days = {first['lead_days'] - 1}", False),
        (f", alert_probability = {max(row['probability'] for row in chances)}", False),
    ):
        assert bool(warnings_of(plant.configure(keys=threshold(flow, more=more)))) == is_raised


def test_a_likely_low_flow_opens_an_alert(plant):
    plant.configure(keys=threshold(400_000, "low_flow")).cycle(ISSUED)
    (alert,) = plant.query("SELECT * FROM alerts WHERE kind = 'threshold'")
    assert 'below "Gate" (400,000 m³/s)' in alert["message"]


@pytest.mark.parametrize(
    ("keys", "fix"),
    [
        ("power_curve = [[100, 5]]", "give two or more"),
        ("power_curve = [100, 5]", "write pairs"),
        ("power_curve = [[200, 5], [100, 9]]", "the flow 100 follows 200"),
        ("power_curve = [[0, 0], [100, -9]]", r"power_curve\[2\]\[2\].*greater than or equal"),
        ("power_curve = [[0, 0], [inf, 9]]", "finite"),
        (threshold(100, "high"), "'flood' or 'low_flow'"),
        (threshold("nan"), "flow"),
        (threshold(100, more=", alert_probability = 50"), "less than or equal to 1"),
        (threshold(100, more=", alert_probabilty = 0.5"), 'did you mean "alert_probability"'),
        (threshold(1)[:-1] + ', { name = "Gate", kind = "flood", flow = 2 }]', "two have the name"),
    ],
)
def test_a_bad_curve_or_threshold_is_refused_with_its_fix(plant, keys, fix):
    with pytest.raises(InputError, match=fix):
        _ = plant.configure(keys=keys).config
