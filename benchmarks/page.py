"""Time the page over HTTP, against the real server on loopback: python benchmarks/page.py

One station has a simulated record of 55 years, two series and a year of stored forecasts. Its
newest forecast is copied to 149 more.
"""

import os
import re
import socket
import statistics
import subprocess
import sys
import tempfile
import time
from contextlib import ExitStack
from datetime import timedelta
from pathlib import Path
from urllib.parse import urlsplit

from inflowd_models.fitting.bundles import fit_bundle
from inflowd_models.maths.arrays import YEAR, day_number
from inflowd_models.record.inputs import Rules
from inflowd_models.record.record import make_record
from inflowd_models.record.simulation import simulated_river

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "tests"))
from support.crowd import copy_station
from support.plant import Plant
from support.showcase import HEALTHY_KEYS, ISSUED, Site, station_text

REPEATS, STATIONS, STALLED = 20, 150, 50
# The server alone, so that no cycle competes with what is timed or changes it.
SERVER = """
import sys
from pathlib import Path
from inflowd.config import load_config
from inflowd.service.daemon import Daemon
from inflowd.web.server import web_server
with web_server(Daemon(load_config(Path(sys.argv[1])))) as address:
    print(address, flush=True)
    sys.stdin.read()
"""


def build(folder: Path) -> Plant:
    river, first = simulated_river(ISSUED, 55 * YEAR), ISSUED - timedelta(YEAR)
    record = make_record(river).through(day_number(first))
    plant = Plant(folder).gauge(river).configure(stations=station_text("river", HEALTHY_KEYS))
    plant.install(fit_bundle(record, Rules(), ["linear_anomaly", "blend"]))
    assert plant.command("replay", "--from", first, "--to", ISSUED - timedelta(1)).status == 0
    plant.cycle(ISSUED)
    others = [f"gauge-{number}" for number in range(1, STATIONS)]
    copy_station(plant.config.state, "river", others)
    return plant.configure(
        stations="".join(station_text(own, HEALTHY_KEYS) for own in ["river", *others])
    )


def measure(site: Site, label: str, path: str) -> None:
    times = []
    for _ in range(REPEATS + 1):
        start = time.perf_counter()
        reply = site.get(path)
        times.append(1000 * (time.perf_counter() - start))
        reply.raise_for_status()
    first, *later = times
    print(
        f"{label:<32} first {first:4.0f} ms, then median {statistics.median(later):4.0f}, "
        f"worst {max(later):4.0f}; {len(reply.content) / 1000:,.0f} kB"
    )


def time_pages(plant: Plant) -> None:
    command = [sys.executable, "-c", SERVER, plant.config_path]
    with subprocess.Popen(
        command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True
    ) as server:
        site = Site(None, server.stdout.readline().strip())
        measure(site, f"overview of {STATIONS} stations", "/")
        measure(site, "one station", "/?station=river")
        measure(site, "one station, in Portuguese", "/?station=river&lang=pt-BR")
        measure(site, "one station's JSON", "/forecast.json?station=river")
        measure(site, f"CSV of {STATIONS} stations", "/forecast.csv")
        measure(site, "scrape", "/metrics")
        with ExitStack() as stack:
            for number in range(STALLED):
                address = "127.0.0.1", urlsplit(site.address).port
                client = stack.enter_context(socket.create_connection(address))
                client.sendall(b"GET / HT" if number else b"GET / HTTP/1.0\r\n\r\n")
            time.sleep(1)
            measure(site, f"scrape, {STALLED} clients stalled", "/metrics")
        peak = re.search(r"VmHWM:\s*(\d+)", Path(f"/proc/{server.pid}/status").read_text())
        print(f"peak memory {int(peak[1]) / 1024:.0f} MB; load {os.getloadavg()[0]:.1f}")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        time_pages(build(Path(scratch)))
