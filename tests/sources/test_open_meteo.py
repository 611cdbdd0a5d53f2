import json
import threading
from concurrent.futures import ThreadPoolExecutor
from datetime import UTC, date, datetime, timedelta

import pandas as pd
import pytest

from inflowd import sources
from inflowd.errors import SourceError
from inflowd.readings.fetching import fetch_station
from inflowd.sources.open_meteo import OpenMeteoSettings
from inflowd.sources.open_meteo_api import route_address
from inflowd.sources.quota import Quota
from inflowd.store.database import open_database
from support.gauge_server import Answer, GaugeServer
from support.outside import shared
from support.plant import STATION, morning_after

YESTERDAY = date(2024, 3, 10)


def weather(call):
    """Rain is the latitude in the archive, 100 more on the forecast route, and 200 in a run."""
    query, today = call.query, YESTERDAY + timedelta(1)
    first = query.get("start_date") or today - timedelta(int(query.get("past_days", 0)))
    last = query.get("end_date") or today + timedelta(int(query["forecast_days"]) - 1)
    days = pd.date_range(first, last).strftime("%Y-%m-%d").tolist()
    base = {"/v1/archive": 0, "/v1/forecast": 100, "/v1/seasonal": 200}[call.path]
    places = []
    for latitude in query["latitude"].split(","):
        daily = {"time": days}
        for end in ("", "_member01") if base == 200 else ("",):
            values = [base + float(latitude) + bool(end)] * (len(days) - 1)
            daily[f"precipitation_sum{end}"] = [*values, values[0] if base == 100 else None]
            daily[f"temperature_2m_mean{end}"] = [-5] * (len(days) - 1) + [
                -5 if base == 100 else None
            ]
        places.append({"daily": daily})
    return places if len(places) > 1 else places[0]


@pytest.fixture
def server():
    with GaugeServer(weather) as own:
        yield own


@pytest.fixture
def ask(server, tmp_path):
    def fetch(read, through=YESTERDAY, **keys):
        usual = {"points": [[10, 0], [20, 0]], "history_from": date(2024, 2, 1), "retries": 0}
        settings = OpenMeteoSettings(kind="open_meteo", base_url=server.url, **usual | keys)
        request = sources.Request(None, through, "UTC", tmp_path, tmp_path, datetime.now(UTC))
        return read(settings, request).frame

    return fetch


def test_the_past_is_the_archive_then_the_recent_days_and_never_today(ask):
    frame = ask(sources.fetch, label="north")
    assert (frame.index[0].date(), frame.index[-1].date()) == (date(2024, 2, 1), YESTERDAY)
    assert frame["rainfall:north"].tolist() == [15] * 33 + [115] * 6
    assert set(frame["temperature:north"]) == {-5}
    # A clock that runs ahead does not make a reading of today's forecast.
    assert ask(sources.fetch, YESTERDAY + timedelta(1)).index[-1].date() == YESTERDAY


def test_a_run_begins_today_has_its_members_and_is_asked_for_once(ask, server):
    ask(sources.fetch_runs)
    frame = ask(sources.fetch_runs)
    assert len(server.calls) == 1
    assert set(frame["issue_date"].dt.date) == {YESTERDAY}
    assert sorted(set(frame["lead_days"])) == list(range(1, 46))
    assert frame.groupby("member")["rainfall"].mean().to_dict() == {"0": 215, "1": 216}


def test_todays_run_is_never_dated_as_a_past_cycles(ask):
    for back in (1, 30):
        issued = ask(sources.fetch_runs, YESTERDAY - timedelta(back))["issue_date"].min().date()
        assert issued > YESTERDAY - timedelta(back - 1)


def test_a_station_keeps_the_past_and_the_run_apart_and_either_may_fail(plant, server):
    source = f'kind = "open_meteo"\npoints = [[10, 0]]\nbase_url = "{server.url}"\nretries = 0'
    plant.configure(stations=f"{STATION}[[stations.sources]]\n{source}\nhistory_from = 2024-01-01")
    config = plant.config

    def fetch():
        with open_database(config.state) as connection:
            now = morning_after(YESTERDAY)
            return fetch_station(connection, config, config.stations[0], YESTERDAY, now)

    server.respond = lambda call: Answer(status=503) if "seasonal" in call.path else weather(call)
    (fault,) = fetch()
    assert "source open_meteo forecast:" in fault
    server.respond = weather
    assert fetch() == []
    query = "SELECT max(date), max(value) FROM readings WHERE variable = 'rainfall'"
    assert list(plant.query(query)[0].values()) == ["2024-03-10", 110]
    query = "SELECT min(target_date), min(value) FROM outside_forecast_values WHERE variable = ?"
    assert list(plant.query(query, "rainfall")[0].values()) == ["2024-03-11", 210]


def recorded(name):
    """Their temperatures are maxima, where the source asks for means."""
    text = shared(f"replies/openmeteo_{name}.json").read_text("utf-8")
    return json.loads(text.replace("temperature_2m_max", "temperature_2m_mean"))


def test_recorded_replies_are_read(ask, server):
    one = {"points": [[52, 7]], "variables": ["temperature"]}
    server.queue = [recorded("archive_rain_excerpt")] * 2
    keys = one | {"variables": ["rainfall"], "history_from": date(1953, 1, 1)}
    assert ask(sources.fetch, date(1953, 2, 7), **keys)["rainfall"].tolist() == [11.9, 12.5]

    server.queue = [recorded("forecast_day16_null_excerpt")]
    run = ask(sources.fetch_runs, date(2026, 10, 16), model="best_match", **one)
    assert run[["lead_days", "temperature"]].to_numpy().tolist() == [[1, 18.3]]

    server.queue = [ensemble := recorded("ensemble_daily_excerpt")]
    eve = date.fromisoformat(ensemble["daily"]["time"][0]) - timedelta(1)
    run = ask(sources.fetch_runs, eve, model="ncep_gefs05", **one)
    assert run["member"].nunique() == len(ensemble["daily"]) - 1

    server.queue = [recorded("forecast_all_null"), recorded("seasonal_daily"), recorded("forecast")]
    for fault in ("has no values for these points", "other than the daily", "other than the daily"):
        with pytest.raises(SourceError, match=fault):
            ask(sources.fetch_runs, **one)


def test_a_key_is_sent_and_kept_out_of_the_services_reason(ask, server, monkeypatch):
    monkeypatch.setenv("METEO", "sesame-key")
    server.queue = [Answer({"error": True, "reason": "sesame-key has expired"}, 400)]
    with pytest.raises(SourceError, match=r"It says: \*\*\* has expired"):
        ask(sources.fetch, api_key="${METEO}")
    assert server.calls[0].query["apikey"] == "sesame-key"
    paid = OpenMeteoSettings(kind="open_meteo", points=[[0, 0]], api_key="${METEO}")
    assert (
        route_address(paid, "archive") == "https://customer-archive-api.open-meteo.com/v1/archive"
    )


def test_the_quota_waits_out_a_minute_and_refuses_to_wait_an_hour():
    waits = []
    quota = Quota({60: 600, 3600: 1500}, "Use fewer.", lambda: sum(waits), waits.append)
    for _ in range(3):
        quota.spend(400)
    assert waits == [60, 60]
    with pytest.raises(SourceError, match=r"used up for 58 minutes\. Use fewer"):
        quota.spend(400)


@pytest.mark.parametrize("is_down", [False, True])
def test_stations_that_ask_together_for_one_basin_spend_one_call(ask, server, is_down):
    # It stays unset, and so keeps the first answer back while the others ask.
    pause = threading.Event()
    server.respond = lambda call: (
        pause.wait(0.5) or (Answer(status=500) if is_down else weather(call))
    )
    with ThreadPoolExecutor(3) as pool:
        asked = [pool.submit(ask, sources.fetch_runs) for _ in range(3)]
    assert [isinstance(own.exception(), SourceError) for own in asked] == [is_down] * 3
    assert len(server.calls) == 1
