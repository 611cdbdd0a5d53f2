"""What one plant's server sees: python benchmarks/footprint.py {once,daemon,demo}

once    `inflowd run --once` for one station with 55 years of history, trained and not.
daemon  The peak memory of the running daemon for that station, after a cycle, scrapes and visits.
demo    `inflowd demo`.
"""

import re
import subprocess
from argparse import Namespace
from datetime import timedelta
from pathlib import Path

from fleet import (
    INFLOWD,
    LAST_DAY,
    fetch,
    make_fleet,
    measure,
    run_one_of,
    trained_bundle,
)
from inflowd.store.database import open_database

THROUGH = LAST_DAY - timedelta(10)
YEARS, RUNS = 55, 5


def once(folder: Path, flags: Namespace) -> None:
    for label in ("trained", "untrained"):
        config = make_fleet(folder / label, 1, YEARS, trained_bundle(), THROUGH)
        if label == "untrained":
            with open_database(config.state) as connection:
                connection.execute("DELETE FROM model_versions")
        usages = [
            measure("run", "--once", "--today", THROUGH + timedelta(later), "--config", config.path)
            for later in range(2, RUNS + 2)
        ]
        usages.sort(key=lambda usage: usage.seconds)
        print(f"A new day, {label}: median {usages[RUNS // 2]}; slowest {usages[-1].seconds:.2f} s")


def daemon(folder: Path, flags: Namespace) -> None:
    config = make_fleet(folder, 1, YEARS, trained_bundle(), THROUGH)
    command = [*INFLOWD, "run", "--today", str(THROUGH + timedelta(2)), "--config", config.path]
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as process:
        try:
            address = re.search(r"http://\S+", process.stderr.readline())[0]
            print(next(line for line in process.stderr if ": forecast of" in line).strip())
            for path in ("/metrics", "/", "/forecast.json") * 10:
                fetch(address + path)
            status = Path(f"/proc/{process.pid}/status").read_text()
            maps = Path(f"/proc/{process.pid}/maps").read_text()
        finally:
            process.terminate()
    assert "ai_edge_litert" in maps and "/tensorflow/" not in maps
    peak, now = (int(re.search(rf"{key}:\s+(\d+)", status)[1]) for key in ("VmHWM", "VmRSS"))
    print(f"The daemon: {peak * 1024 / 1e6:.0f} MB at its peak, {now * 1024 / 1e6:.0f} MB now")


def demo(folder: Path, flags: Namespace) -> None:
    print(f"The demo: {measure('demo', '--dir', folder / 'demo')}")


if __name__ == "__main__":
    run_one_of(__doc__, once, daemon, demo)
