import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from inflowd.page.axes import Axis, time_axis, value_axis
from inflowd.page.chart import Chart
from inflowd.page.facts import Daily
from inflowd.page.language import ENGLISH
from inflowd.page.normal import normal_range
from inflowd_models.maths.climate import TROPICAL_YEAR

quick = settings(max_examples=200, derandomize=True, deadline=None)


@quick
@given(st.lists(st.floats(-1e3, 5e5).map(lambda value: round(value, 6)), min_size=1, max_size=4))
def test_an_axis_holds_its_values_under_a_few_different_labels(values):
    axis = value_axis(ENGLISH, "", values)
    labels = [label for _, label in axis.ticks]
    assert (np.abs(axis.place(values) - 50) <= 50.001).all()
    assert 2 <= len(set(labels)) == len(labels) <= 8


@quick
@given(st.integers(-40_000, 30_000), st.integers(0, 60_000))
def test_any_span_of_days_gets_a_few_ticks_inside_it(first, span):
    places = [day for day, _ in time_axis(ENGLISH, first, first + span).ticks]
    assert 1 <= len(places) <= 10
    assert first <= min(places) <= max(places) <= first + span


def test_a_line_is_not_drawn_across_a_gap():
    chart = Chart("", Axis(0, 4, []), Axis(0, 10, []))
    chart.line(range(5), [0, 10, np.nan, np.nan, 5], "observed")
    assert chart.layers[0].path == "M0.00 100.00 25.00 0.00h0M100.00 50.00h0"


def test_the_normal_range_follows_the_season_and_ignores_this_years_flood():
    days = np.arange(7300)
    usual = 1000 + 500 * np.sin(2 * np.pi * days / TROPICAL_YEAR)
    flows = usual * np.random.default_rng(0).uniform(0.5, 1.5, len(days))
    flows[-200:] = 1e5
    shown = days[-180:]
    ratios = normal_range(Daily(days, flows), shown) / usual[shown, None]
    assert ratios.mean(axis=0) == pytest.approx([0.6, 1.4], abs=0.03)
    assert np.abs(ratios - [0.6, 1.4]).max() < 0.1


def test_two_earlier_years_make_no_normal_range():
    for years, is_known in ((2.5, False), (3.5, True)):
        days = np.arange(int(years * 365))
        assert np.isfinite(normal_range(Daily(days, days * 1.0), days[-1:])).all() == is_known
