import re
from concurrent.futures import ThreadPoolExecutor
from datetime import UTC, date, datetime, timedelta

import pytest
from pydantic import ValidationError

from inflowd.errors import SourceError
from inflowd.sources import SOURCES
from support.gauge_server import Answer, GaugeServer
from support.outside import PROJECT, shared

NOON = datetime(2024, 1, 6, 12, tzinfo=UTC)


def logins(world):
    return sum(call.path.endswith("/OAUth/v1") for call in world.server.calls)


def test_ana_logs_in_again_only_when_the_token_is_old(world, tmp_path):
    world.fetch("ana", now=NOON)
    world.fetch("ana", now=NOON + timedelta(minutes=50))
    assert logins(world) == 1
    world.fetch("ana", now=NOON + timedelta(minutes=58))
    assert logins(world) == 2
    assert [path.stat().st_mode & 0o777 for path in (tmp_path / "cache").iterdir()] == [0o600]


def test_a_token_that_ana_ends_early_is_replaced_once(world):
    world.fetch("ana")
    world.token = "another"
    assert len(world.flows("ana")) == 4
    assert logins(world) == 2


def test_a_wrong_password_is_tried_once_and_not_shown(world, monkeypatch):
    monkeypatch.setenv("ANA_PASSWORD", "wrong-word")
    with pytest.raises(SourceError, match="Check the credentials") as caught:
        world.fetch("ana")
    assert len(world.server.calls) == 1
    assert "wrong-word" not in str(caught.value)


def test_a_password_written_in_the_config_is_refused_without_being_quoted(world):
    with pytest.raises(ValidationError) as caught:
        world.fetch("ana", {"password": "pass-word"})
    assert "does not belong in the config" in caught.value.errors()[0]["msg"]
    assert "pass-word" not in caught.value.errors()[0]["msg"]


@pytest.mark.parametrize("kind", ["ana", "ana_legacy"])
def test_anas_history_wins_and_telemetry_carries_on_from_its_end(world, kind):
    world.history = {date(2021, 5, 1): 1, date(2024, 1, 1): 2, date(2024, 1, 2): 3}
    first_run = world.fetch(kind, {"history_from": date(2020, 1, 1)}, since=None).frame
    assert first_run["discharge"].dropna().tolist() == [1, 2, 3, 106, 107, 108]
    assert list(world.flows(kind).values()) == [3, 106, 107, 108]
    assert list(world.flows(kind, {"series": "history"}).values()) == [3]


@pytest.mark.parametrize("kind", ["ana", "ana_legacy"])
def test_telemetry_is_fetched_in_windows_and_cut_into_the_stations_days(world, kind):
    world.river = {date(2023, 10, 1) + timedelta(day): 24 * day for day in range(98)}
    flows = world.flows(kind, since=date(2023, 10, 2), timezone="America/Porto_Velho")
    # Porto Velho's day takes 23 hours from one day in Brasília and one from the next.
    assert list(flows.values()) == [24 * day + 1 for day in range(1, 97)]


def test_a_day_of_telemetry_that_ana_marks_bad_is_left_out(world):
    world.river[date(2024, 1, 3)] = -1
    assert [day.day for day in world.flows("ana")] == [2, 4, 5]


def test_anas_rain_comes_from_its_own_history_and_is_summed_from_telemetry(world):
    world.history = {date(2024, 1, 2): 3}
    rain = world.flows("ana", {"variable": "rainfall"}, of="rainfall")
    assert list(rain.values()) == [3, 12, 12, 12]


def test_ons_lists_the_closest_names_for_an_unknown_reservoir(world):
    with pytest.raises(SourceError, match="closest: 'SANTO ANTONIO', 'JIRAU'"):
        world.fetch("ons", {"reservoir": "San Antonio"}, since=None)
    assert len(world.server.calls) == 2


def test_stations_share_one_download_from_ons_and_later_runs_ask_if_it_changed(world):
    world.fetch("ons")
    upstream = {"reservoir": "Jirau", "variable": "upstream_discharge", "flow": "inflow"}
    assert set(world.flows("ons", upstream, of="upstream_discharge").values()) == {1}
    assert len(world.server.calls) == 1
    assert len(world.flows("ons")) == 4
    assert world.server.calls[1].headers["If-None-Match"]


def test_a_new_years_file_that_ons_has_not_yet_published_is_no_fault(world):
    world.river = {date(2023, 12, 31): 5}
    assert world.flows("ons", since=date(2023, 12, 20), through=date(2024, 1, 1)) == world.river


def test_a_cache_that_cannot_be_written_costs_no_readings(world, tmp_path):
    (tmp_path / "cache").write_text("a file in the folder's place")
    assert len(world.flows("ons")) == len(world.flows("ana")) == 4


def test_usgs_pages_are_all_fetched_from_the_host_that_has_the_key(world, monkeypatch):
    monkeypatch.setenv("USGS_KEY", "usgs-key")
    with GaugeServer() as elsewhere:
        world.links_to = elsewhere.url
        assert len(world.flows("usgs", {"api_key": "${USGS_KEY}"}, since=None)) == 9
    assert [call.headers["X-Api-Key"] for call in world.server.calls] == ["usgs-key"] * 3
    assert elsewhere.calls == []


def test_a_value_that_usgs_withdraws_comes_back_as_missing(world):
    world.river[date(2024, 1, 3)] = None
    assert world.fetch("usgs").frame["discharge"].isna().tolist() == [False, True, False, False]


def test_usgs_pages_that_go_round_in_a_circle_are_a_fault(world):
    world.server.queue = [{"features": [], "links": [{"rel": "next", "href": "?cursor=1"}]}] * 3
    with pytest.raises(SourceError, match="never end"):
        world.fetch("usgs")


def test_two_usgs_series_of_one_parameter_ask_for_a_choice(world):
    world.server.queue = [{"features": [{"properties": {"time_series_id": id}} for id in "ab"]}]
    with pytest.raises(SourceError, match="`series_id` to one of a, b"):
        world.fetch("usgs")


def recorded(*names):
    return [Answer(shared(f"formats/{name}").read_bytes()) for name in names]


def test_usgs_recorded_pages_make_one_series(world):
    world.server.queue = recorded(*(f"usgs/daily_03606500_00060_page{n}.json" for n in (1, 2, 3)))
    flows = world.flows("usgs", since=date(2024, 3, 20), through=date(2024, 3, 31))
    assert [day.day for day in flows] == list(range(20, 32))


def test_anas_recorded_replies_give_their_days(world):
    world.server.queue = recorded(
        "ana/HidroSerieHistorica_15400000_2024-01.xml",
        "ana/DadosHidrometeorologicos_no_data.retyped.xml",
    )
    assert world.flows("ana_legacy")[date(2024, 1, 5)] == 12932
    world.fetch("ana")
    world.server.queue = recorded("ana/HidroSerieVazao_15400000_2024-01.json")
    assert world.flows("ana")[date(2024, 1, 5)] == 12932.029


def test_onss_recorded_file_gives_the_reservoirs_days(world):
    world.server.queue = recorded("ons/DADOS_HIDROLOGICOS_RES_2026.excerpt.csv")
    days = {"since": date(2026, 9, 1), "through": date(2026, 9, 29)}
    assert world.flows("ons", {"reservoir": "nilo pecanha"}, **days) == {date(2026, 9, 29): 6.56}


def test_a_recorded_snirh_reply_of_levels_is_not_taken_for_flow(world):
    world.server.queue = recorded("snirh/river-level.retyped.csv")
    with pytest.raises(SourceError, match="holds no discharge"):
        world.fetch("snirh")


@pytest.mark.parametrize("kind", SOURCES)
def test_every_key_is_described_and_documented(kind):
    pages = "".join(
        (PROJECT / f"docs/reference/{page}.md").read_text("utf-8") for page in ("sources", "files")
    )
    fields = SOURCES[kind].settings.model_fields
    assert f"## `{kind}`" in pages
    pages = re.sub(r"`--([\w-]+)`", lambda flag: f"`{flag[1].replace('-', '_')}`", pages)
    assert [key for key in fields if f"`{key}`" not in pages or not fields[key].description] == []


@pytest.mark.parametrize(
    ("kind", "settings"),
    [
        ("usgs", {"where": {"time": "2024-01-03"}}),
        ("ons", {"where": {"din_instante": "2024-01-03"}}),
        ("snirh", {"where": {"1": "03/01/2024 00:00"}}),
        ("ana", {"where": {"Vazao_Adotada": "106.0"}, "series": "telemetry"}),
        ("ana_legacy", {"where": {"Vazao": "106.0"}, "series": "telemetry"}),
    ],
)
def test_an_agencys_rows_are_picked_by_a_columns_value(world, kind, settings):
    assert world.flows(kind, settings) == {date(2024, 1, 3): 106}


def test_stations_that_ask_ana_together_log_in_once(world):
    with ThreadPoolExecutor(4) as pool:
        list(
            pool.map(lambda late: world.fetch("ana", now=NOON - timedelta(seconds=late)), range(4))
        )
    assert logins(world) == 1


def test_stations_share_a_download_that_hangs_until_the_next_try(world):
    keys = {"timeout_seconds": 0.3, "retries": 0}
    world.server.queue = [Answer(fault="hang")]
    for reservoir in ("Santo Antônio", "Jirau"):
        with pytest.raises(SourceError, match="timed out"):
            world.fetch("ons", keys | {"reservoir": reservoir})
    assert len(world.server.calls) == 1
    assert len(world.flows("ons", keys | {"reservoir": "Jirau"})) == 4
    assert len(world.flows("ons", keys)) == 4
    assert len(world.server.calls) == 2


def test_a_wrong_password_is_tried_once_for_all_stations_and_a_mended_one_at_once(
    world, monkeypatch
):
    monkeypatch.setenv("ANA_PASSWORD", "wrong-word")
    for station in ("15400000", "15250000"):
        with pytest.raises(SourceError, match="Check the credentials"):
            world.fetch("ana", {"station": station})
    assert logins(world) == 1
    monkeypatch.setenv("ANA_PASSWORD", "pass-word")
    assert len(world.flows("ana", {"station": "15320002"})) == 4
