from datetime import date, timedelta

import numpy as np
import pytest

from inflowd.service.daemon import Daemon
from inflowd.store.models import bundle_folder
from support.gauge_server import Answer, GaugeServer
from support.plant import LAST_DAY, STATION, Plant, morning_after

DAY = date(2020, 10, 1)
KEPT = ["readings", "reading_history", "quality_marks", "forecasts", "forecast_history"]
HTTP_STATION = """
[[stations]]
id = "web"
timezone = "America/Porto_Velho"
[[stations.sources]]
kind = "http"
url = "{url}/flow?from={{start}}&to={{end}}"
retries = 0
"""


def contents(plant):
    return {table: plant.query(f"SELECT * FROM {table}") for table in KEPT}


def days_by_origin(plant):
    rows = plant.query("SELECT DISTINCT issue_date, origin FROM forecasts")
    return {row["issue_date"]: row["origin"] for row in rows}


@pytest.fixture
def gauge(plant, river):
    def respond(call):
        return server.readings.loc[call.query["from"] : call.query["to"]].to_csv()

    with GaugeServer(respond) as server:
        server.readings = river.copy()
        plant.configure(stations=HTTP_STATION.format(url=server.url))
        yield server


def test_a_day_has_every_models_rows_and_one_official_for_each_lead(plant, bundle):
    plant.install(bundle).cycle(DAY)
    assert set(plant.column("SELECT model FROM forecasts")) == set(bundle.models)
    latest = plant.query("SELECT * FROM latest_forecast")
    assert [row["lead_days"] for row in latest] == list(range(1, 39))
    assert latest[-1]["target_date"] == "2020-11-08"
    assert {
        (r["issue_date"], r["data_through"], r["origin"], r["fallback_reason"]) for r in latest
    } == {("2020-10-01", "2020-10-01", "live", None)}
    assert latest[0]["created_at"] == "2020-10-02T09:00:00Z"
    assert plant.column("SELECT max(date) FROM readings") == ["2020-10-01"]


def test_running_twice_changes_nothing(plant, light_bundle):
    plant.install(light_bundle).cycle(DAY)
    before = contents(plant)
    plant.cycle(DAY, morning_after(DAY) + timedelta(hours=3))
    assert contents(plant) == before


@pytest.mark.parametrize(("days", "model"), [(1, "persistence"), (1000, "pretrained")])
def test_an_untrained_station_with_any_history_gets_a_forecast(plant, river, days, model):
    plant.gauge(river.iloc[-days:]).cycle(LAST_DAY)
    latest = plant.query("SELECT * FROM latest_forecast")
    assert len(latest) == 38
    assert latest[20]["model"] == model
    assert "inflowd train" in latest[0]["fallback_reason"]


def test_faults_are_kept_as_received_and_marked(plant, river):
    river.loc["2020-09-10", "discharge"] = -5
    river.loc["2020-09-20":"2020-09-21", "discharge"] = np.nan
    river.loc["2020-08-01":"2020-08-10", "discharge"] = np.nan
    plant.gauge(river).cycle(DAY)
    stored = "SELECT value FROM readings WHERE variable = 'discharge' AND date = '2020-09-10'"
    assert plant.column(stored) == [-5]
    marks = {row["date"]: row for row in plant.query("SELECT * FROM quality_marks")}
    assert {day: row["flag"] for day, row in marks.items()} == {
        "2020-09-10": "impossible value",
        "2020-09-20": None,
        "2020-09-21": None,
    }
    neighbours = river["discharge"].loc[["2020-09-09", "2020-09-11"]]
    assert marks["2020-09-10"]["filled_value"] == pytest.approx(neighbours.mean())


def test_late_data_bring_a_reissue_and_the_first_forecast_is_kept(plant, river, light_bundle):
    plant.install(light_bundle).gauge(river.loc[:"2020-09-28"]).cycle(DAY)
    first = plant.query("SELECT * FROM forecasts")
    plant.gauge(river).cycle(DAY, morning_after(DAY) + timedelta(hours=1))
    history = plant.query("SELECT * FROM forecast_history")
    assert history == [row | {"replaced_at": "2020-10-02T10:00:00Z"} for row in first]
    assert {row["data_through"] for row in first} == {"2020-09-28"}
    assert set(plant.column("SELECT data_through FROM forecasts")) == {"2020-10-01"}


def test_missed_days_are_caught_up_as_they_would_have_been_issued(plant, river, light_bundle):
    plant.install(light_bundle).cycle(DAY)
    plant.cycle(DAY + timedelta(3))
    assert list(days_by_origin(plant).values()) == ["live", "replay", "replay", "live"]
    medians = "SELECT q50 FROM forecasts WHERE issue_date = '2020-10-02'"
    replayed = plant.column(medians)
    (plant.folder / "undisturbed").mkdir()
    undisturbed = Plant(plant.folder / "undisturbed").configure().gauge(river)
    undisturbed.install(light_bundle).cycle(DAY + timedelta(1))
    assert len(replayed) > 38
    assert undisturbed.column(medians) == pytest.approx(replayed, rel=1e-9)


def test_days_caught_up_before_their_readings_came_are_made_again(plant, river, light_bundle):
    plant.install(light_bundle).gauge(river.loc[:"2020-10-01"]).cycle(DAY)
    plant.cycle(DAY + timedelta(3))
    plant.gauge(river).cycle(DAY + timedelta(3))
    assert plant.column("SELECT DISTINCT data_through = issue_date FROM forecasts") == [1]


def test_a_replay_leaves_live_forecasts_alone(plant, river, light_bundle):
    plant.install(light_bundle).cycle(DAY)
    live = plant.query("SELECT * FROM forecasts")
    result = plant.gauge(river * 1.1).command(
        "replay", "--from", "2020-09-29", "--to", "2020-10-02"
    )
    assert "3 of 4 days" in result.out
    assert plant.query("SELECT * FROM forecasts WHERE origin = 'live'") == live


def test_a_replay_never_uses_a_model_that_has_seen_later_days(plant, light_bundle):
    result = plant.install(light_bundle).command(
        "replay", "--from", "2020-06-29", "--to", "2020-06-30"
    )
    rows = plant.query("SELECT * FROM forecasts WHERE is_official AND lead_days = 5")
    assert [row["model"] for row in rows] == ["pretrained", "blend"]
    assert "after this issue date" in rows[0]["fallback_reason"]
    assert "inflowd train --through 2020-06-29" in result.err


def test_a_damaged_manifest_leaves_the_baselines_and_says_why(plant, light_bundle):
    plant.install(light_bundle)
    manifest = bundle_folder(plant.config.state, "river", light_bundle.version) / "manifest.json"
    manifest.write_text(manifest.read_text().replace('"reach": 45', '"reach": 46'))
    plant.cycle(DAY)
    (reason,) = set(plant.column("SELECT fallback_reason FROM latest_forecast"))
    assert "manifest.json is damaged (wrong checksum)" in reason


def test_each_fetch_overlaps_the_last_and_picks_up_a_revision(plant, gauge, river):
    plant.cycle(DAY)
    gauge.readings.loc["2020-09-15", "discharge"] = 12345.0
    plant.cycle(DAY + timedelta(1))
    assert gauge.calls[-1].query == {"from": "2020-09-01", "to": "2020-10-02"}
    (old,) = plant.query("SELECT date, value FROM reading_history")
    assert old == {"date": "2020-09-15", "value": river["discharge"]["2020-09-15"]}
    assert 12345.0 in plant.column("SELECT value FROM readings WHERE date = '2020-09-15'")


@pytest.mark.parametrize("answer", [Answer(status=500), Answer("date,discharge\n")])
def test_a_failed_or_empty_fetch_is_retried_through_the_day(plant, gauge, answer):
    plant.cycle(DAY - timedelta(1))
    now = morning_after(DAY) + timedelta(hours=3)
    daemon = Daemon(plant.config, lambda: now)
    gauge.queue.append(answer)
    seen = []
    for minutes in (0, 10, 25, 60):
        now += timedelta(minutes=minutes)
        daemon.tick()
        (row,) = plant.query("SELECT DISTINCT issue_date, data_through FROM latest_forecast")
        seen.append((len(gauge.calls), *row.values()))
    late, whole = ("2020-10-01", "2020-09-30"), ("2020-10-01", "2020-10-01")
    assert seen == [(2, *late), (2, *late), (3, *whole), (3, *whole)]


def test_the_issue_date_is_yesterday_at_the_station(plant, gauge):
    plant.cycle(None, morning_after(DAY).replace(hour=2))
    assert days_by_origin(plant) == {"2020-09-30": "live"}


def test_one_stations_failure_does_not_touch_another(plant):
    broken = STATION.replace('"river"', '"broken"').replace("river.csv", "absent.csv")
    result = plant.configure(stations=broken + STATION).command(
        "run", "--once", "--today", "2020-10-02"
    )
    assert result.status == 1
    assert "absent.csv" in result.err and "no forecast for broken" in result.err
    assert plant.column("SELECT station FROM latest_forecast") == ["river"] * 38


def test_a_stations_id_stays_text(plant, light_bundle):
    name = "../x'; DROP TABLE forecasts; --"
    plant.configure(stations=STATION.replace('river"\n{', name + '"\n{'))
    plant.install(light_bundle, name).cycle(DAY)
    assert plant.query("SELECT station, model FROM latest_forecast WHERE lead_days = 5") == [
        {"station": name, "model": "blend"}
    ]
    assert len(list((plant.config.state / "models").iterdir())) == 1
