"""An installation with a station in each state that the page has to show."""

import html
import json
import re
from contextlib import contextmanager
from datetime import date, timedelta

import numpy as np
import requests

from inflowd.service.cycle import run_cycle
from inflowd.service.daemon import Daemon
from inflowd.store.database import open_database
from inflowd.web.server import web_server
from inflowd_models.record.simulation import simulated_river
from support.plant import LAST_DAY, Plant, morning_after
from support.service import PATIENCE

ISSUED = date(2020, 12, 20)
SCRIPT = """<script>alert("x')</script>"""
FORMULA = "=cmd()"
CURVE = [[2000, 300], [24000, 3500], [60000, 2100]]
HEALTHY_KEYS = f"""name = "Rio São João"
power_curve = {CURVE}
thresholds = [{{ name = "Spillway", kind = "flood", flow = 90000 }}]"""
# The river is always above this one.
HOSTILE_KEYS = f"""name = {json.dumps(SCRIPT + chr(7) + "{0}{{ 7 * 7 }}]]>")}
thresholds = [
    {{ name = {json.dumps(SCRIPT)}, kind = "flood", flow = 100 }},
    {{ name = "{FORMULA}", kind = "low_flow", flow = 100 }},
]"""


def station_text(name, keys="", path="river.csv"):
    source = f'[[stations.sources]]\nkind = "file"\npath = "{path}"\n' if path else ""
    return f"[[stations]]\nid = {json.dumps(name)}\n{keys}\n{source}"


def build_showcase(folder, bundle):
    """`healthy` has 45 replayed days and then 3 live ones, a gap and an impossible reading."""
    river = simulated_river(LAST_DAY, 5 * 365)
    plant = Plant(folder).gauge(river[: str(ISSUED - timedelta(4))], "late.csv")
    river.loc["2020-11-10":"2020-11-12", "discharge"] = np.nan
    river.loc["2020-11-20", "discharge"] = 9e6
    stations = [
        station_text("healthy", HEALTHY_KEYS),
        station_text("untrained", path="late.csv"),
        station_text("empty", path=None),
        station_text(SCRIPT, HOSTILE_KEYS),
        station_text(FORMULA),
    ]
    plant.gauge(river).configure(stations="".join(stations)).install(bundle, "healthy")
    span = "--from", ISSUED - timedelta(47), "--to", ISSUED - timedelta(3)
    assert plant.command("replay", "--station", "healthy", *span).status == 0
    config = plant.config
    with open_database(config.state) as connection:
        for back in (2, 1):
            now = morning_after(ISSUED - timedelta(back))
            run_cycle(connection, config, config.stations[:1], now)
    plant.cycle(ISSUED)
    return plant


class Site:
    def __init__(self, daemon, address):
        self.daemon, self.address = daemon, address

    def get(self, path="/", **query):
        with requests.Session() as session:
            session.trust_env = False
            return session.get(self.address + path, params=query, timeout=PATIENCE)

    def words(self, **query):
        reply = self.get(**query)
        assert reply.status_code == 200, reply.text
        return words_of(reply.text)


@contextmanager
def serving(plant, now=None):
    daemon = Daemon(plant.config, clock=lambda: now or morning_after(ISSUED))
    with web_server(daemon) as address:
        yield Site(daemon, address)


def words_of(document):
    """The text of a document, on one line."""
    body = re.sub(r"<(style|script)>.*?</\1>", "", document, flags=re.DOTALL)
    return " ".join(html.unescape(re.sub(r"<[^>]*>", " ", body)).split())
