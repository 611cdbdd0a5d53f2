import re
import shutil
import socket
from contextlib import ExitStack, closing
from datetime import UTC, datetime, timedelta
from urllib.parse import urlsplit

import numpy as np
import pytest
from prometheus_client.parser import text_string_to_metric_families

from inflowd.config.schema import Server
from inflowd.store.database import open_database
from support.plant import morning_after
from support.showcase import FORMULA, ISSUED, SCRIPT, serving, station_text, words_of


def first_row(plant, lead):
    query = "SELECT * FROM latest_forecast WHERE station = 'healthy' AND lead_days = ?"
    return plant.query(query, lead)[0]


def execute(plant, sql, *values):
    with open_database(plant.config.state) as connection:
        connection.execute(sql, values)


def test_the_overview_lists_those_that_need_attention_first(site):
    names = re.findall(r'<th class="text"><a href="\./\?station=([^&]*)', site.get().text)
    assert names[0].startswith("%3Cscript")
    assert names[1:] == ["empty", "untrained", "%3Dcmd%28%29", "healthy"]
    assert "1 with no current forecast 2 to use with care 1 with no warnings" in site.words()


def test_a_healthy_station_answers_the_three_questions(site, showcase, river):
    words, week = site.words(station="healthy"), first_row(showcase, 7)
    (power,) = showcase.column(
        "SELECT avg(expected_mw) FROM power_forecasts WHERE issue_date = ? AND lead_days <= 7",
        str(ISSUED),
    )
    assert f"The river {week['q50']:,.0f} m³/s on 27 Dec" in words
    assert f"Last reading {river['discharge'][str(ISSUED)]:,.0f} m³/s on 20 Dec" in words
    assert f"{power:,.0f} MW Expected on average to 27 Dec, or {power * 0.168:.0f} GWh" in words
    assert "Spillway: <1% chance of crossing by 27 Dec, and <1% by 27 Jan." in words
    assert "No faults found Readings to 20 Dec" in words
    assert "It ranked first in cross-validation" in words
    assert "Monthly mean flow" in words


def test_the_table_has_every_day_in_the_readers_formats(site, showcase):
    english, brazilian = (site.words(station="healthy", lang=code) for code in ("en", "pt-BR"))
    for lead in range(1, 39):
        row, day = first_row(showcase, lead), ISSUED + timedelta(lead)
        cells = "{q50:,.0f} {q25:,.0f} – {q75:,.0f} {q05:,.0f} – {q95:,.0f}".format(**row)
        assert f"{day.day} {day:%b %Y} {cells}" in english
        assert f"{day:%d/%m/%Y} {cells.replace(',', '.')}" in brazilian


def test_scores_agree_with_the_verification_view_and_keep_replays_apart(site, showcase):
    words = site.words(station="healthy")
    for origin, heading in (("live", "Live forecasts in"), ("replay", "Replayed forecasts in")):
        (row,) = showcase.query(
            "SELECT count(*) AS days, avg(abs(q50 - observed)) AS error, "
            "avg(observed BETWEEN q05 AND q95) AS inside FROM verification "
            "WHERE station = 'healthy' AND is_official AND lead_days = 1 AND origin = ?",
            origin,
        )
        days, error, inside = re.search(rf"{heading}.*? 1 day (\d+) (\S+) (\S+)", words).groups()
        assert (int(days), inside) == (row["days"], f"{row['inside']:.0%}")
        assert float(error.replace(",", "")) == pytest.approx(row["error"], abs=0.5)
    assert "These were replays, not live forecasts." in words


def test_filled_and_flagged_readings_are_listed_and_a_wild_one_spoils_no_axis(site):
    words = site.words(station="healthy")
    assert "10 Nov 2020 Discharge, 3 days: missing; filled with a straight line." in words
    assert "20 Nov 2020 Discharge, 1 day: impossible value; filled" in words
    assert ",000,000" not in words


def test_a_station_on_fallback_says_so_and_why(site):
    words = site.words(station="untrained")
    for phrase in ("Use with care", "On fallback", "no model has been trained yet", "late"):
        assert phrase in words
    assert "Too few forecasts have been verified" in words


def test_a_station_with_no_data_says_what_to_do(site):
    words = site.words(station="empty")
    assert "No forecast yet The daily cycle needs discharge readings" in words
    assert "The station has no source" in words


def test_the_page_works_before_there_is_a_database_and_makes_none(plant):
    with serving(plant) as site:
        assert "No forecast yet" in site.words()
        assert site.get("/forecast.json").json() == []
    assert not plant.config.state.exists()


@pytest.mark.parametrize(
    ("now", "verdict"),
    [
        (datetime(2020, 12, 22, 6, 59, tzinfo=UTC), "No faults found"),
        (datetime(2020, 12, 22, 7, 0, tzinfo=UTC), "Out of date by 1 day"),
        (datetime(2020, 12, 31, 9, 0, tzinfo=UTC), "Out of date by 10 days"),
    ],
)
def test_a_forecast_is_out_of_date_an_hour_after_the_next_was_due(showcase, now, verdict):
    with serving(showcase, now) as site:
        assert verdict in site.words(station="healthy")


def test_only_open_alerts_show_and_portuguese_gets_a_title_and_advice(own_showcase):
    for kind, closed in (("sensor_frozen", None), ("error_drift", "2020-12-02T00:00:00Z")):
        execute(
            own_showcase,
            "INSERT INTO alerts (station, kind, subject, message, opened_at, closed_at) "
            "VALUES ('healthy', ?, 'turbidity', ?, '2020-12-01T06:00:00Z', ?)",
            *(kind, f"Stored words on {kind}.", closed),
        )
    with serving(own_showcase) as site:
        words = site.words(station="healthy", lang="pt")
    assert "Sensor travado: turbidez desde 01/12/2020, 06:00 UTC Peça a verificação" in words
    assert "Stored words on sensor_frozen." in words
    assert "error_drift" not in words


def test_the_model_history_is_shown_even_if_the_model_files_are_gone(own_showcase):
    execute(
        own_showcase,
        "INSERT INTO model_decisions (station, version, decided_at, decision, reason) "
        "VALUES ('healthy', 'v2', '2020-10-05T00:00:00Z', 'refused', 'It was 9% worse.')",
    )
    shutil.rmtree(own_showcase.config.state / "models")
    with serving(own_showcase) as site:
        assert "5 Oct 2020 Refused v2 It was 9% worse. 1 Jul 2020 Trained" in site.words(
            station="healthy"
        )


def test_a_borrowed_model_is_named_as_such_and_is_no_fault(own_showcase, river):
    own_showcase.gauge(river.tail(200) / 3, "young.csv")
    young = station_text("young", 'donor = "healthy"', "young.csv")
    own_showcase.configure(stations=station_text("healthy") + young).cycle(ISSUED)
    with serving(own_showcase) as site:
        words = site.words(station="young")
    assert re.search("No faults found [^:]* It is borrowed from another station", words)


def test_each_model_is_named_once_with_all_its_leads(own_showcase):
    execute(own_showcase, "UPDATE forecasts SET is_official = 0 WHERE station = 'healthy'")
    execute(
        own_showcase,
        "UPDATE forecasts SET is_official = 1 WHERE station = 'healthy' "
        "AND model = iif(lead_days = 20, 'climatology', 'blend')",
    )
    with serving(own_showcase) as site:
        assert re.search(
            "Days 1–19, 21–38 blend .* Day 20 climatology", site.words(station="healthy")
        )


def test_a_withdrawn_last_reading_gives_no_trend(own_showcase):
    for table in ("observations", "readings"):
        execute(own_showcase, f"DELETE FROM {table} WHERE date = ?", str(ISSUED))
    with serving(own_showcase) as site:
        assert not re.search("Steady|Rising|Falling", site.words(station="healthy"))


@pytest.mark.parametrize("flows", [[5.0], [0.0] * 400, [0.0, 0.002] * 20, [7.0, np.nan, 9.0]])
@pytest.mark.parametrize("horizon", [1, 180])
def test_odd_records_and_horizons_draw_without_a_bad_number(plant, river, flows, horizon):
    readings = river[: str(ISSUED)][["discharge"]].tail(len(flows)).assign(discharge=flows)
    keys = 'power_curve = [[1, 1], [9, 2]]\nthresholds = [{name = "A", kind = "flood", flow = 1}]'
    plant.gauge(readings).configure(f"[forecast]\nhorizon_days = {horizon}", keys)
    plant.cycle(ISSUED - timedelta(1))
    plant.cycle(ISSUED)
    with serving(plant) as site:
        document = site.get().text
    assert "Day by day" in document
    assert not re.search(r"\b(nan|inf|None)\b(?!\.<| has)", document)


def test_the_configs_language_is_the_default(plant):
    with serving(plant.configure('language = "pt_BR"')) as site:
        assert "Ainda sem previsão" in site.words()
        assert "No forecast yet" in site.words(lang="en")


def test_the_server_offers_what_export_writes(site, showcase):
    for path, query, flags in (
        ("/forecast.csv", {}, []),
        ("/forecast.csv", {"dialect": "br"}, ["--format", "csv-br"]),
        ("/forecast.json", {"station": SCRIPT}, ["--format", "json", "--station", SCRIPT]),
        ("/forecast.xml", {"table": "power"}, ["--format", "pi-xml", "--table", "power"]),
    ):
        reply = site.get(path, **query)
        assert reply.content.decode() == showcase.command("export", *flags).out != ""
        assert "html" not in reply.headers["Content-Type"]
        assert "script" not in str(reply.headers)


@pytest.mark.parametrize(
    ("path", "status"),
    [
        ("/?station=nowhere", 404),
        ("/?station=../config.toml", 404),
        ("/?lang=../../config.toml", 400),
        ("/forecast.csv?table=readings", 400),
        ("/forecast.csv?table=verification", 400),
        ("/forecast.json?dialect=br", 400),
        ("/config.toml", 404),
        ("/state/inflowd.db", 404),
        ("/%2e%2e/config.toml", 404),
        ("/templates/page.css", 404),
    ],
)
def test_no_address_leads_to_a_file_and_a_bad_one_gets_plain_text(site, path, status):
    reply = site.get(path)
    assert (reply.status_code, reply.headers["Content-Type"][:10]) == (status, "text/plain")
    assert len(reply.text) < 300


def test_the_server_binds_to_loopback_unless_told_otherwise():
    assert Server().address[0] == "127.0.0.1"


def test_hostile_names_stay_text_in_the_metrics(site):
    samples = [
        sample
        for family in text_string_to_metric_families(site.get("/metrics").text)
        for sample in family.samples
    ]
    assert {SCRIPT, FORMULA} <= {sample.labels.get("station") for sample in samples}
    assert {SCRIPT, FORMULA} <= {sample.labels.get("threshold") for sample in samples}


def test_stalled_clients_hold_up_neither_a_scrape_nor_a_forecast(own_showcase):
    tomorrow = ISSUED + timedelta(1)
    with serving(own_showcase, morning_after(tomorrow)) as site, ExitStack() as stack:
        address, clients = ("127.0.0.1", urlsplit(site.address).port), []
        for sent in (b"", b"GET / HT", b"GET /?station=healthy HTTP/1.0\r\n\r\n"):
            clients.append(stack.enter_context(closing(socket.socket())))
            clients[-1].setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 1024)
            clients[-1].connect(address)
            clients[-1].sendall(sent)
        assert site.get("/metrics").status_code == 200
        # Had the server waited for it, it would have given up on this one before the scrape.
        clients[1].sendall(b"TP/1.0\r\n\r\n")
        assert clients[1].recv(12).endswith(b" 200")
        own_showcase.cycle(tomorrow)
        assert site.get("/forecast.json").json()[0]["issue_date"] == str(tomorrow)


def test_a_report_holds_every_station_and_links_only_within_itself(showcase, tmp_path):
    path = tmp_path / "report.html"
    result = showcase.command("report", "--out", path, "--today", "2020-12-21")
    document = path.read_text("utf-8")
    assert (result.status, result.out) == (0, "")
    links = re.findall(r'(?:href|src)="([^"]*)"', document)
    assert all(link.startswith("data:") or f'id="{link[1:]}"' in document for link in links)
    assert document.count('<article class="station"') == 5
    assert "No faults found" in words_of(document)
