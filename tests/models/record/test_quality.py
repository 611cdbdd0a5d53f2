import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from inflowd_models.record.inputs import Inputs, Rules
from inflowd_models.record.quality import FROZEN, IMPOSSIBLE, SPIKE, UNCONFIRMED, flag
from inflowd_models.record.record import fill_gaps, make_record
from support.rivers import RIVERS, real_river


@pytest.fixture
def flow(river):
    return river["discharge"].to_numpy().copy()


def flagged(values, variable="discharge"):
    standing = flag(variable, values).standing
    return {int(index): int(standing[index]) for index in np.flatnonzero(standing)}


@pytest.mark.parametrize("value", [-1, -9999, 1e9, np.inf])
def test_an_impossible_value_is_flagged(flow, value):
    flow[400] = value
    assert flagged(flow) == {400: IMPOSSIBLE}


@pytest.mark.parametrize("factor", [10, 0.1, 0])
def test_a_leap_is_held_for_a_day_and_flagged_if_the_river_comes_back(flow, factor):
    flow[400] *= factor
    assert flagged(flow[:401]) == {400: UNCONFIRMED}
    assert flagged(flow) == {400: SPIKE}


def test_a_leap_that_lasts_is_believed(flow):
    flow[400:] *= 10
    assert flagged(flow[:402]) == {}


def test_a_frozen_sensor_is_flagged_from_its_second_day_once_it_is_clear(flow):
    flow[400:420] = flow[400]
    assert flagged(flow[:403]) == {}
    assert flagged(flow) == dict.fromkeys(range(401, 420), FROZEN)


def test_a_long_freeze_does_not_excuse_the_next(flow):
    flow[400:700], flow[900:907] = flow[400], flow[900]
    assert flagged(flow)[906] == FROZEN


def test_a_dry_bed_and_a_lone_rainy_day_are_not_faults(flow):
    flow[400:] *= np.exp(-0.3 * np.arange(len(flow) - 400))
    assert flagged(flow.round()) == {}
    rain = np.zeros(1000)
    rain[700] = 120
    assert flagged(rain, "rainfall") == {}


@settings(max_examples=60, derandomize=True, deadline=None, database=None)
@given(
    st.lists(st.sampled_from([0, 1, 1, 1, 10, 0.1, -1, np.nan]), min_size=2, max_size=25), st.data()
)
def test_the_flags_known_on_a_day_do_not_depend_on_later_days(factors, data):
    values = np.r_[100 + np.sin(np.arange(200)), 100 * np.array(factors)]
    day = data.draw(st.integers(200, len(values) - 1))
    whole = flag("discharge", values)
    known_then = (whole.since <= day) & (day < whole.until)
    assert (known_then[: day + 1] == (flag("discharge", values[: day + 1]).standing > 0)).all()


def test_only_short_gaps_with_both_ends_are_filled():
    nan = np.nan
    row = np.array([[nan, 1, nan, nan, 4, nan, nan, nan, 8, nan]])
    np.testing.assert_allclose(fill_gaps(row, 2), [[nan, 1, 2, 3, 4, nan, nan, nan, 8, nan]])


def test_a_gap_is_filled_only_once_its_far_end_is_read(river):
    river.iloc[1000:1003] = np.nan
    record = make_record(river)
    inputs = Inputs(record, record.first_day + np.array([1002, 1003]), Rules())
    assert list(inputs.late_days) == [3, 0]
    before, after = river["discharge"].iloc[[999, 1003]]
    assert inputs.window("discharge", 1)[0] == before
    np.testing.assert_allclose(inputs.window("discharge", 5)[1], np.linspace(before, after, 5))
    assert np.isnan(record.truth(record.first_day + np.arange(1000, 1003))).all()


@pytest.mark.parametrize("name", RIVERS)
def test_real_rivers_get_few_flags_and_none_on_a_flood_peak(name):
    readings = real_river(name).asfreq("D")
    flags = make_record(readings).flags
    assert np.any([own.reason > 0 for own in flags.values()], axis=0).mean() < 0.005
    flow = readings["discharge"].dropna()
    peaks = readings.index.get_indexer(flow.groupby(flow.index.year).idxmax())
    assert not flags["discharge"].reason[peaks].any()


@pytest.mark.parametrize("name", [name for name in RIVERS if name != "grand_cane"])
def test_slips_and_freezes_put_into_real_rivers_are_caught(name):
    flow = real_river(name).asfreq("D")["discharge"].to_numpy(float)
    days = np.arange(500, len(flow) - 20, len(flow) // 12)
    days = days[flow[days] > 0.2 * np.nanmean(flow)]
    for factor in (10, 0.1):
        slipped = flow.copy()
        slipped[days] *= factor
        assert (flag("discharge", slipped).standing[days] == SPIKE).mean() >= 0.8
    frozen = flow.copy()
    frozen[days[:, None] + np.arange(14)] = flow[days, None]
    assert (flag("discharge", frozen).standing[days + 1] == FROZEN).all()


def test_a_confirmed_reading_is_never_flagged_in_any_part_of_the_record(river):
    river.iloc[400, 0] *= 10
    day = make_record(river).first_day + 400
    assert make_record(river).flags["discharge"].standing[400] == SPIKE
    record = make_record(river, {"discharge": [day]})
    for part in (record, record.through(day), record.through(day + 5), record.part(100, 500)):
        assert part.known("discharge", np.array([day]), np.array([day + 1])) == river.iloc[400, 0]
        assert not part.flags["discharge"].reason.any()


def test_a_steady_run_that_was_confirmed_may_go_on_but_the_next_is_flagged(flow):
    flow[400:440], flow[900:920] = flow[400], flow[900]
    standing = flag("discharge", flow, np.isin(np.arange(len(flow)), range(400, 410))).standing
    assert list(np.flatnonzero(standing)) == list(range(901, 920))


def test_steady_flows_may_be_normal_but_a_steady_turbidity_is_not(river):
    river.iloc[400:440] = river.iloc[400].to_numpy()
    record = make_record(river, may_be_steady=True).part(0, 500)
    assert not record.flags["discharge"].reason.any()
    assert record.flags["turbidity"].reason[439] == FROZEN


def test_the_noise_of_a_water_balance_is_a_flow_and_a_missing_value_code_is_not():
    flow = np.random.default_rng(0).normal(60, 80, 1000).round(1)
    flow[[500, 600, 700, 800]] = -99, -999, -5000, -1
    assert (flow < 0).sum() > 200
    impossible = np.flatnonzero(flag("discharge", flow).standing == IMPOSSIBLE)
    assert list(impossible[impossible > 10]) == [500, 600, 700]
    assert (flag("turbidity", flow).standing[flow < 0] == IMPOSSIBLE).all()


def test_minus_one_is_a_code_at_a_gauge_that_gives_no_other_negative_flow():
    flow = np.abs(np.random.default_rng(0).normal(0, 5, 1000))
    flow[500:503] = -1
    assert (flag("discharge", flow).standing[500:503] == IMPOSSIBLE).all()
