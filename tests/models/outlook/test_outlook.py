from dataclasses import replace
from datetime import date

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from inflowd.store.models import bundle_folder, write_bundle
from inflowd_models.fitting.bundles import fit_bundle
from inflowd_models.fitting.outlook import fit_outlook
from inflowd_models.forecast.bundle import load_bundle
from inflowd_models.maths.arrays import MEDIAN, day_number
from inflowd_models.outlook.forecasting import issue, to_rows
from inflowd_models.outlook.methods import ARIMA, CLIMATOLOGY, MLP, MONTHLY_METHODS
from inflowd_models.outlook.months import Months, month_number, month_text, monthly_means
from inflowd_models.record.inputs import Rules
from inflowd_models.record.record import make_record
from support.plant import LAST_DAY

JUNE, DECEMBER = month_number("2020-06"), month_number("2020-12")


def without(series, *months):
    return replace(series, flows=np.where(np.isin(series.numbers, months), np.nan, series.flows))


def test_a_month_has_a_mean_once_it_is_over_and_four_fifths_of_its_days_are_real(river):
    river.loc["2020-09-01":"2020-09-07", "discharge"] = np.nan
    river.loc["2020-10-01":"2020-10-05", "discharge"] = np.nan
    river.loc["2020-10-20", "discharge"] = -5
    means = monthly_means(make_record(river), day_number(date(2020, 12, 30)))
    assert [month_text(month) for month in means][-3:] == ["2020-08", "2020-10", "2020-11"]
    october = river.loc["2020-10", "discharge"]
    assert means[month_number("2020-10")] == pytest.approx(october[october > 0].mean())


def test_every_model_gives_twelve_ordered_bands_and_the_best_is_official(outlook, months):
    made = issue(outlook, months, DECEMBER)
    assert set(made.quantiles) == set(MONTHLY_METHODS)
    for quantiles in made.quantiles.values():
        assert quantiles.shape == (12, 7)
        assert (np.diff(quantiles, prepend=0) > 0).all()
    best = min(outlook.validation, key=lambda name: np.mean(outlook.validation[name]))
    assert (made.official, made.reasons) == ([best] * 12, [None] * 12)


@pytest.mark.parametrize("name", [ARIMA, MLP])
def test_a_wet_spell_raises_the_coming_month_and_beats_climatology(outlook, months, name):
    wet = replace(months, flows=months.flows * np.where(months.numbers > JUNE, 1.5, 1))
    usual, raised = (issue(outlook, own, DECEMBER).quantiles for own in (months, wet))
    assert raised[name][0, MEDIAN] > usual[name][0, MEDIAN]
    assert (raised[CLIMATOLOGY] == usual[CLIMATOLOGY]).all()
    assert outlook.validation[name][0] < outlook.validation[CLIMATOLOGY][0]


def test_on_noise_cross_validation_finds_no_skill():
    noise = Months(0, np.random.default_rng(0).lognormal(size=360))
    validation = fit_outlook(noise).validation
    for name in (ARIMA, MLP):
        assert np.mean(validation[name]) > 0.98 * np.mean(validation[CLIMATOLOGY])


@settings(max_examples=15, derandomize=True, deadline=None, database=None)
@given(month=st.integers(JUNE, DECEMBER - 1), missing=st.integers(0, 2))
def test_later_months_change_no_outlook(outlook, months, month, missing):
    series = without(months, *range(month - missing + 1, month + 1))
    changed = replace(series, flows=series.flows * np.where(series.numbers > month, 9, 1))
    one, other = (to_rows(issue(outlook, own, month), outlook, "s") for own in (series, changed))
    assert one == other
    assert {row[4] for row in one} == set(MONTHLY_METHODS)


def test_an_outlook_refuses_a_month_before_its_training_ended(outlook, months):
    with pytest.raises(ValueError, match="after the issue month"):
        issue(outlook, months, JUNE - 1)


def test_a_bundle_learns_from_no_month_that_ends_after_its_record(river, months):
    record = make_record(river.loc[:"2020-06-29"])
    short = Months(JUNE - 40, months.at(np.arange(JUNE - 40, DECEMBER)))
    assert fit_bundle(record, Rules(), [], months=short).outlook.last_month == JUNE - 1
    assert fit_bundle(record, Rules(), []).outlook is None


def test_a_late_mean_widens_the_band_and_a_model_out_of_reach_gives_way(outlook, months):
    network_first = replace(outlook, ranking=[MLP, ARIMA, CLIMATOLOGY])
    late = issue(network_first, without(months, DECEMBER), DECEMBER)
    earlier = issue(outlook, months, DECEMBER - 1)
    assert (late.quantiles[ARIMA][:11] == earlier.quantiles[ARIMA][1:]).all()
    assert late.official == [*[MLP] * 11, ARIMA]
    assert late.reasons[11] == "monthly_mlp was not used: the last monthly mean is that of 2020-11"
    assert issue(network_first, months, DECEMBER + 30).official == [CLIMATOLOGY] * 12


def test_the_network_bridges_a_short_gap_and_gives_way_at_a_long_one(outlook, months):
    network_first = replace(outlook, ranking=[MLP, ARIMA, CLIMATOLOGY])
    assert issue(network_first, without(months, JUNE), DECEMBER).official[0] == MLP
    made = issue(network_first, without(months, JUNE, JUNE + 1, JUNE + 2), DECEMBER)
    assert made.official[0] == ARIMA
    assert "gap too long" in made.reasons[0]


def test_the_outlook_travels_in_the_bundle_and_a_damaged_network_spoils_only_itself(
    outlook_bundle, light_bundle, months, tmp_path
):
    assert outlook_bundle.version != light_bundle.version
    write_bundle(tmp_path, "river", outlook_bundle)
    folder = bundle_folder(tmp_path, "river", outlook_bundle.version)
    assert load_bundle(folder).outlook == outlook_bundle.outlook
    (folder / "monthly_mlp.tflite").write_bytes(b"damaged")
    damaged = replace(load_bundle(folder).outlook, ranking=[MLP, ARIMA, CLIMATOLOGY])
    made = issue(damaged, months, DECEMBER)
    assert made.official[0] == ARIMA
    assert "wrong checksum" in made.reasons[0]


@pytest.mark.parametrize(
    ("count", "fitted"), [(0, []), (35, []), (36, [CLIMATOLOGY]), (48, [CLIMATOLOGY, ARIMA])]
)
def test_a_short_series_gets_the_models_that_it_supports(months, count, fitted):
    found = fit_outlook(months.through(months.first + count - 1))
    assert list(found.models) == fitted
    assert found.skipped[MLP] == f"it needs 120 monthly means, and there are {count}"


@pytest.mark.parametrize("level", [0.0, 7.0])
def test_a_river_that_never_changes_is_forecast_to_stay(level):
    series = Months(0, np.full(60, level))
    found = fit_outlook(series)
    assert issue(found, series, 59).quantiles[found.ranking[0]] == pytest.approx(level, abs=1e-3)


def test_a_gauge_that_is_never_read_in_january_has_no_outlook(river):
    river.loc[river.index.month == 1] = np.nan
    found = fit_outlook(Months.of(monthly_means(make_record(river), day_number(LAST_DAY))))
    assert found.skipped[CLIMATOLOGY] == "it needs two means of every calendar month"
