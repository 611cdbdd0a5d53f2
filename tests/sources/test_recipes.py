"""The recipes in the docs, as they are written there, and the pages that services answer in."""

import json
import re
import socket
import threading
import tomllib
from datetime import date

import pytest

from inflowd.errors import SourceError
from support.gauge_server import Answer, GaugeServer
from support.outside import PROJECT, shared


@pytest.fixture
def recipe(world, monkeypatch):
    """The flows that the recipe for a host makes of one reply."""
    monkeypatch.setenv("NVE_KEY", "key-of-nve")
    monkeypatch.setenv("PI_LOGIN", "login-of-pi")
    page = (PROJECT / "docs/reference/sources.md").read_text(encoding="utf-8")
    text = page.partition("### Recipes")[2].split("```")[1].removeprefix("toml")
    sources = tomllib.loads(text)["stations"]["sources"]

    def flows(host, reply):
        (source,) = (each for each in sources if host in each["url"])
        url = re.sub(r"https://[^/]+", world.server.url, source["url"])
        world.server.queue = [reply]
        period = {"since": date(2026, 1, 1), "through": date(2026, 9, 30), "timezone": "UTC"}
        table = world.fetch("http", source | {"url": url}, **period)
        assert "assumed" not in " ".join(table.notes)
        return {f"{day:%Y-%m-%d}": flow for day, flow in table.frame["discharge"].dropna().items()}

    return flows


@pytest.mark.parametrize(
    ("host", "reply", "days", "day", "flow"),
    [
        ("weather.gc.ca", "wsc_daily_mean.json", 3, "2020-01-02", 19.3),
        ("nve.no", "nve_observations.json", 4, "2024-01-02", 1.937256),
        ("eaufrance", "hubeau_obs_elab.json", 3, "2025-01-02", 0.727),
        ("kiwis", "kiwis_values_bom.csv", 3, "2010-01-02", 3.71),
    ],
)
def test_a_recipe_reads_its_services_recorded_reply(recipe, host, reply, days, day, flow):
    found = recipe(host, shared(f"replies/{reply}").read_bytes())
    assert (len(found), found[day]) == (days, pytest.approx(flow))


def test_the_kiwis_recipe_takes_names_and_the_unit_from_a_json_reply(recipe):
    rows = [["2026-01-02T00:00:00.000+10:00", 1500, 10], ["2026-01-03T00:00:00.000+10:00", 900, 90]]
    series = {"ts_id": "1", "ts_unitsymbol": "l/s", "columns": "Timestamp,Value,Quality Code"}
    assert recipe("kiwis", [series | {"data": rows}]) == {"2026-01-02": 1.5, "2026-01-03": 0.9}


def test_the_pi_recipe_takes_neither_a_bad_value_nor_its_code(recipe):
    states = [(7.5, True), ({"Name": "No Data", "Value": 248}, False), (9, False), (8, True)]
    items = [
        {
            "Type": "Average",
            "Value": {"Timestamp": f"2026-01-0{day}T00:00:00Z", "Value": value, "Good": good},
        }
        for day, (value, good) in enumerate(states, 1)
    ]
    assert recipe("pi.example", {"Items": items}) == {"2026-01-01": 7.5, "2026-01-04": 8}


def page(day, **more):
    return {"data": [{"date": f"2024-01-0{day}", "flow": day}], **more}


@pytest.mark.parametrize(
    "first",
    [
        Answer(page(2, next="/flow?page=2"), status=206),
        Answer(page(2, links=[{"rel": "next", "href": "?page=2"}])),
        Answer(page(2, Links={"Next": "/flow?page=2"})),
        Answer("date,flow\n2024-01-02,2\n", headers={"Link": '</flow?page=2>; rel="next"'}),
    ],
)
def test_a_next_link_is_followed_with_the_headers(world, first):
    world.server.queue = [first, page(3, next=None)]
    assert list(world.flows("http", {"headers": {"X-Key": "k"}}).values()) == [2, 3]
    last = world.server.calls[-1]
    assert (last.query, last.headers["X-Key"]) == ({"page": "2"}, "k")


def test_a_next_link_to_another_host_or_in_a_circle_is_a_fault(world):
    with GaugeServer() as elsewhere:
        world.server.queue = [page(2, next=elsewhere.url + "/")]
        with pytest.raises(SourceError, match="not followed"):
            world.fetch("http")
    assert elsewhere.calls == []
    world.server.queue = [page(2, next="/again")] * 2
    with pytest.raises(SourceError, match="never end"):
        world.fetch("http")


def test_a_range_of_bytes_is_not_taken_for_a_page(world):
    part = Answer(json.dumps(page(2)), status=206, headers={"Content-Range": "bytes 0-9/99"})
    world.server.queue = [part]
    with pytest.raises(SourceError, match="206"):
        world.fetch("http")


def test_a_condition_that_no_row_meets_is_told(world):
    assert "no row is left" in " ".join(world.fetch("http", {"where": {"flow": "7"}}).notes)


def test_a_dropped_handshake_is_tried_again(world):
    with socket.create_server(("127.0.0.1", 0)) as listener:

        def drop():
            for _ in range(3):
                with listener.accept()[0] as connection:
                    connection.recv(65_536)

        threading.Thread(target=drop, daemon=True).start()
        with pytest.raises(SourceError, match="closed the connection during the TLS handshake"):
            world.fetch("http", {"url": f"https://127.0.0.1:{listener.getsockname()[1]}/"})
    assert len(world.pauses) == 2


@pytest.mark.parametrize(("asked", "kept"), [(43_200, r"43\d{3}"), (999_999, r"86\d{3}")])
def test_a_pause_of_up_to_a_day_is_kept(world, asked, kept):
    world.server.queue = [Answer(status=429, headers={"Retry-After": str(asked)})]
    with pytest.raises(SourceError, match=f"pause of {asked} s"):
        world.fetch("http")
    with pytest.raises(SourceError, match=f"another {kept} s"):
        world.fetch("http")


def test_snirhs_403_is_about_the_address_and_not_credentials(world):
    world.server.queue = [Answer(status=403)]
    with pytest.raises(SourceError, match="outside Portugal"):
        world.fetch("snirh")


def test_a_reservoir_with_no_natural_flow_points_to_its_inflow(world):
    header = "nom_reservatorio;din_instante;val_vazaoafluente;val_vazaonatural\n"
    world.server.queue = [header + "SANTO ANTONIO;2024-01-03;7.5;\n"]
    with pytest.raises(SourceError, match='flow = "inflow"'):
        world.fetch("ons")
