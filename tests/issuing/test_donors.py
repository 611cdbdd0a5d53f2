from datetime import date

import numpy as np
import pytest

from inflowd.config.donor import is_only_borrowed
from inflowd.store.database import open_database
from inflowd_models.fitting.bundles import fit_bundle, fit_untrained
from inflowd_models.forecast.forecasting import forecast
from inflowd_models.forecast.transposition import mean_ratios, scaling_day
from inflowd_models.maths.arrays import day_number
from inflowd_models.record.inputs import Rules
from inflowd_models.record.record import make_record
from support.plant import LAST_DAY, STATION, TRAINED_THROUGH

NEW = STATION.replace("river", "new").replace("{keys}", 'donor = "river"')
ROWS = "SELECT * FROM forecasts WHERE station = ? AND issue_date = ? AND is_official = 1"


@pytest.fixture
def pair(plant, light_bundle, river):
    """`new` has one year of the donor's own flows, at a quarter of the size."""
    plant.configure("[schedule]\ncatch_up_days = 0", stations=STATION + NEW)
    return plant.install(light_bundle).gauge(river.loc["2019-07":] / 4, "new.csv")


def official(plant, station, day=LAST_DAY):
    return plant.query(f"{ROWS} ORDER BY lead_days", station, day.isoformat())


def train(plant, readings):
    record = make_record(readings).through(day_number(TRAINED_THROUGH))
    return plant.gauge(readings, "new.csv").install(fit_bundle(record, Rules(), []), "new")


def test_a_scaled_copy_of_the_donor_gets_the_mean_of_its_forecast_and_its_own(pair, river):
    assert [outcome.failure for outcome in pair.cycle(LAST_DAY)] == [None, None]
    lent, borrowed = official(pair, "river"), official(pair, "new")
    record, day = make_record(river.loc["2019-07":] / 4), day_number(LAST_DAY)
    untrained = fit_untrained(record, scaling_day(record, day), Rules())
    own = forecast(untrained, record, np.array([day]), Rules()).outputs["pretrained"].quantiles[0]
    for column, level in (("q05", 0), ("q50", 3), ("q95", 6)):
        expected = (np.array([row[column] / 4 for row in lent]) + own[:, level]) / 2
        assert [row[column] for row in borrowed] == pytest.approx(expected, rel=1e-4)
    assert {row["fallback_reason"] for row in borrowed} == {"borrowed from river, scaled by 0.25"}
    assert is_only_borrowed(borrowed[0]["fallback_reason"])
    versions = pair.column("SELECT model_version FROM forecasts WHERE station = 'new'")
    assert all(version.startswith("borrowed:river:") for version in versions)


def test_a_fallback_within_the_borrowed_models_is_added_to_the_reason(pair, river):
    pair.gauge(river.loc["2019-07":"2020-12-10"] / 4, "new.csv").cycle(LAST_DAY)
    reason = official(pair, "new")[0]["fallback_reason"]
    assert reason.startswith("borrowed from river, scaled by 0.25; ")
    assert "21 days old" in reason
    assert not is_only_borrowed(reason)


@pytest.mark.parametrize("days", [1, 40])
def test_a_station_with_a_few_days_and_no_second_series_can_borrow(pair, river, days):
    pair.gauge(river[["discharge"]].iloc[-days:] / 4, "new.csv").cycle(LAST_DAY)
    lent, borrowed = official(pair, "river"), official(pair, "new")
    assert borrowed[0]["fallback_reason"].startswith("borrowed from river, scaled by 0.25")
    assert borrowed[-1]["q50"] == pytest.approx(lent[-1]["q50"] / 4, rel=0.3)


@pytest.mark.parametrize("day", [date(2020, 9, 30), date(2020, 10, 14)])
def test_later_readings_of_either_station_change_no_borrowed_forecast(pair, river, day):
    train(pair, river.loc["2019-07":] / 4).cycle(day)
    live = official(pair, "new", day)
    assert live[0]["model_version"].startswith("borrowed")

    later = (river.index > str(day))[:, None]
    pair.gauge(river * np.where(later, 1.5, 1))
    pair.gauge((river * np.where(later, 0.5, 0.25)).loc["2019-07":], "new.csv")
    pair.configure("[schedule]\ncatch_up_days = 0\noverlap_days = 400", stations=STATION + NEW)
    pair.cycle(LAST_DAY)
    with open_database(pair.config.state) as connection:
        for table in ("forecasts", "forecast_days", "donor_trials"):
            connection.execute(f"DELETE FROM {table}")
    pair.command("replay", "--station", "new", "--from", "2020-09-28", "--to", "2020-11-02")
    replayed = official(pair, "new", day)
    assert [row["q50"] for row in replayed] == pytest.approx([row["q50"] for row in live], rel=1e-7)


def test_a_donor_trained_after_the_issue_date_does_not_lend(pair):
    day = date(2020, 6, 29)
    pair.cycle(day)
    row = official(pair, "new", day)[0]
    assert "borrowed" not in row["model_version"]
    assert "the donor river was not used: every trained model has seen" in row["fallback_reason"]


def test_a_dry_station_cannot_be_scaled_and_says_so(pair, river):
    pair.gauge(river.iloc[-60:] * 0, "new.csv").cycle(LAST_DAY)
    assert "no flow at both stations" in official(pair, "new")[0]["fallback_reason"]


def test_the_donor_serves_on_while_the_stations_own_models_are_worse(pair, river):
    train(pair, river.loc["2019-07":] / 4).cycle(LAST_DAY)
    (trial,) = pair.query("SELECT * FROM donor_trials")
    assert (trial["donor"], trial["days"], trial["own_skill"] < 0) == ("river", 366, True)
    assert official(pair, "new")[0]["model_version"].startswith("borrowed:")


def test_the_stations_own_models_take_over_once_they_win(pair, river):
    opposite_seasons = river[["discharge"]].shift(182).loc["2017":] / 4
    train(pair, opposite_seasons).cycle(LAST_DAY)
    assert pair.column("SELECT own_skill FROM donor_trials")[0] > 0
    rows = official(pair, "new")
    assert {row["fallback_reason"] for row in rows} == {None}
    assert not any("borrowed" in row["model_version"] for row in rows)


def test_a_wet_season_alone_does_not_inflate_the_ratio_even_with_no_days_in_common(river):
    wet = river.loc["2020-01":"2020-03", ["discharge"]]
    own, day = make_record(wet / 4), day_number(LAST_DAY)
    assert mean_ratios(own, make_record(river), day) == {"discharge": 0.25}
    earlier = river.loc[:"2019", "discharge"]
    usual = earlier[earlier.index.month <= 3].mean()
    ratio = mean_ratios(own, make_record(earlier.to_frame()), day)["discharge"]
    assert ratio == pytest.approx(wet["discharge"].mean() / 4 / usual, rel=0.02)


@pytest.mark.parametrize(
    ("donor", "message"), [("rivr", 'did you mean "river"?'), ("new", "is the station itself")]
)
def test_a_donor_must_be_another_station(plant, donor, message):
    plant.configure(stations=STATION + NEW.replace('donor = "river"', f'donor = "{donor}"'))
    result = plant.command("run", "--once")
    assert result.status == 2
    assert message in result.err
