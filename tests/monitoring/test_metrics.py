import re
import subprocess
from datetime import date, datetime, timedelta

import pytest
from prometheus_client.parser import text_string_to_metric_families

from inflowd.monitoring.families import FAMILIES
from inflowd.monitoring.findings import KINDS
from inflowd.service.daemon import Daemon
from inflowd.web.routes import metrics
from support.outside import PROJECT, program
from support.plant import STATION, morning_after
from support.service import samples

DAY = date(2020, 8, 1)


def scrape(plant):
    """From a daemon that has only just started."""
    return metrics(Daemon(plant.config), {}).body.decode()


def test_the_metrics_are_the_databases_right_after_a_restart(trained, light_bundle):
    trained.configure(keys='timezone = "America/Porto_Velho"')
    for later in range(4):
        trained.cycle(DAY + timedelta(later))
        text = scrape(trained)
    official = {"model": "official", "origin": "live", "lead_days": "1"}
    (expected,) = trained.query(
        "SELECT avg(abs(q50 - observed)) AS mae_cubic_meters_per_second, "
        "avg(abs(q50 / observed - 1)) AS mape_ratio, avg(q50) / avg(observed) - 1 AS bias_ratio, "
        "avg(observed BETWEEN q05 AND q95) AS coverage_ratio, count(*) AS verified_pairs "
        "FROM verification WHERE is_official AND lead_days = 1"
    )
    for name, value in expected.items():
        assert samples(text, f"inflowd_{name}", **official) == [pytest.approx(value)]
    assert samples(text, "inflowd_forecast_cubic_meters_per_second", percentile="50") == (
        trained.column("SELECT q50 FROM latest_forecast WHERE lead_days IN (1, 7, 14, 38)")
    )
    midnight = datetime.fromisoformat("2020-08-04T00:00-04:00").timestamp()
    assert samples(text, "inflowd_last_reading_timestamp_seconds") == [midnight]
    made = morning_after(DAY + timedelta(3)).timestamp()
    assert samples(text, "inflowd_last_forecast_timestamp_seconds") == [made]
    assert samples(text, "inflowd_model_info", version=light_bundle.version) == [1]


def test_what_is_not_known_is_left_out(plant):
    text = scrape(plant)
    assert samples(text, "inflowd_alerts_open") == [0] * len(KINDS)
    assert not re.search("mae|timestamp_seconds{|inflowd_fallback", text)
    assert not plant.config.state.exists()


def test_a_damaged_database_is_a_metric_and_not_a_failed_scrape(plant):
    plant.config.state.mkdir()
    (plant.config.state / "inflowd.db").write_bytes(b"not a database" * 100)
    text = scrape(plant)
    assert samples(text, "inflowd_database_up") == [0]
    assert samples(text, "inflowd_build_info") == [1]


def test_any_station_id_stays_one_label(plant):
    name = 'São "João"\\n} 1'
    plant.configure(stations=STATION.replace('"river"', f"'{name}'")).cycle(DAY)
    text = scrape(plant)
    assert samples(text, "inflowd_fallback", station=name) == [1]
    subprocess.run([program("promtool"), "check", "metrics"], input=text.encode(), check=True)


def test_every_metric_is_documented_and_nothing_else(plant):
    own = Daemon(plant.config).vitals.render().decode()
    names = {f"inflowd_{family.name}" for family in FAMILIES} | {
        family.name + "_total" * (family.type == "counter")
        for family in text_string_to_metric_families(own)
    }
    page = (PROJECT / "docs/reference/alerts.md").read_text()
    assert set(re.findall(r"`((?:inflowd|process)_\w+)`", page)) == names


def test_every_kind_of_alert_has_a_rule_and_every_rule_a_section_of_the_runbook():
    rules = (PROJECT / "deploy/prometheus/inflowd.rules.yml").read_text()
    tests = (PROJECT / "deploy/prometheus/inflowd.rules.test.yml").read_text()
    sections = re.findall(
        r"^### (\w+)", (PROJECT / "docs/guides/runbook.md").read_text(), re.MULTILINE
    )
    names = re.findall(r"alert: (\w+)", rules)
    assert set(re.findall(r'kind="(\w+)"', rules)) == set(KINDS)
    assert re.findall(r"runbook.md#(\w+)", rules) == [name.lower() for name in sections]
    assert len(names) == len(sections)
    assert set(re.findall(r"alertname: (\w+)", tests)) == set(names)
