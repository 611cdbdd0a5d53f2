"""The real daemon in a process of its own, with a clock and a notify socket that the test owns."""

import os
import re
import socket
import subprocess
import sys
import tempfile
import time
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

import requests
from prometheus_client.parser import text_string_to_metric_families

# Only a failing test waits this long. A loaded machine can take a minute to start a daemon.
PATIENCE = 240
QUICK_TICKS = "[schedule]\nretry_minutes = 0.004\n[training]\nautomatic = false\n"

# `inflowd run`, with the time read from a file.
LAUNCHER = """
import sys
from datetime import datetime
from functools import partial
from pathlib import Path
from inflowd.service import daemon, process
from inflowd.cli import main, run
clock = Path(sys.argv[1])
run.Daemon = partial(daemon.Daemon, clock=lambda: datetime.fromisoformat(clock.read_text()))
exec(sys.argv[3])
main.main(["run", "--config", sys.argv[2]])
"""


def eventually(condition):
    deadline = time.monotonic() + PATIENCE
    while not (result := condition()):
        assert time.monotonic() < deadline, "it never happened"
        time.sleep(0.05)
    return result


def http_get(url, **query):
    with requests.Session() as session:
        session.trust_env = False
        return session.get(url, params=query, timeout=PATIENCE)


def samples(text, name, **labels):
    """The values of the samples that have this name and these labels."""
    return [
        sample.value
        for family in text_string_to_metric_families(text)
        for sample in family.samples
        if sample.name == name and labels.items() <= sample.labels.items()
    ]


def set_clock(folder, now):
    (folder / "clock.new").write_text(now.isoformat())
    (folder / "clock.new").replace(folder / "clock")


@dataclass
class Service:
    process: subprocess.Popen
    notices: socket.socket
    folder: Path
    url: str = ""

    @property
    def log(self):
        return (self.folder / "daemon.log").read_text()

    def heard(self, word):
        """Wait for a notice, and give the whole of it."""
        deadline = time.monotonic() + PATIENCE
        while word not in (notice := self.notices.recv(4096).decode()).split("\n"):
            assert time.monotonic() < deadline, f"no {word}"
        return notice

    def metric(self, name, **labels):
        return samples(http_get(f"{self.url}/metrics").text, name, **labels)


@contextmanager
def running(plant, now, environment=None, prelude=""):
    """Gives the daemon once it has said that it is ready."""
    set_clock(plant.folder, now)
    with (
        tempfile.TemporaryDirectory() as short,
        socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as notices,
        (plant.folder / "daemon.log").open("w") as log,
    ):
        notices.bind(f"{short}/notify")
        notices.settimeout(PATIENCE)
        process = subprocess.Popen(
            [sys.executable, "-c", LAUNCHER, plant.folder / "clock", plant.config_path, prelude],
            env={**os.environ, "NOTIFY_SOCKET": f"{short}/notify", **(environment or {})},
            stderr=log,
            umask=0o027,
        )
        try:
            service = Service(process, notices, plant.folder)
            service.url = re.search(r"http://\S+", service.heard("READY=1"))[0]
            yield service
        finally:
            process.kill()
            process.wait()
