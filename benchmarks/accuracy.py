"""The official forecast on eight real rivers, scored by the yardstick beside two peers.

    python benchmarks/accuracy.py [--no-peers] [--folder DIR] [--only PART]

The first run installs the peers in DIR/peers, which takes several gigabytes. Their hindcasts are
kept in DIR and reused; inflowd's are made afresh.
"""

import argparse
import json
import subprocess
import sys
import time
from pathlib import Path

import pandas as pd

from data_folder import DATA, PROJECT

RIVERS = "madeira tucurui furnas fraser sacramento fish north_fork grand_cane"
PARTS = ("whole", "one-year", "paper", "weekdays")
PEERS = ("AutoARIMA", "NHITS")
REFERENCES = ["damped_anomaly", "climatology"]
PEER_PACKAGES = ("statsforecast", "neuralforecast")


def output_of(*command: object) -> str:
    done = subprocess.run(list(map(str, command)), capture_output=True, text=True, check=False)
    if done.returncode:
        sys.exit(done.stderr)
    return done.stdout


def hindcast(file: Path, *options: object) -> str:
    return output_of(sys.executable, "-m", "inflowd", "hindcast", file, *options)


def yardstick(river: Path, forecasts: Path, *options: object) -> dict[str, float]:
    tool = DATA / "tools/yardstick.py"
    return json.loads(output_of(sys.executable, tool, river, forecasts, *options))


def peer_hindcasts(name: str, folder: Path) -> dict[str, Path]:
    files = {peer: folder / f"{name}-{peer}.csv" for peer in PEERS}
    python, installed = folder / "peers/bin/python", folder / "peers/installed"
    if not installed.exists():
        output_of(sys.executable, "-m", "venv", folder / "peers")
        output_of(python, "-m", "pip", "install", *PEER_PACKAGES)
        installed.touch()
    if not all(file.exists() for file in files.values()):
        output_of(python, Path(__file__).with_name("peers.py"), DATA, name, folder)
    return files


def river_row(name: str, folder: Path, with_peers: bool) -> dict[str, float]:
    river, out = DATA / "rivers" / f"{name}.csv", folder / f"{name}-inflowd.csv"
    began = time.perf_counter()
    report = hindcast(river, "--out", out)
    seconds = time.perf_counter() - began
    (folder / f"{name}-report.txt").write_text(report, encoding="utf-8")
    print(f"{name}: {' '.join(report.splitlines()[-2:])}", file=sys.stderr)
    peers = peer_hindcasts(name, folder) if with_peers else {}
    skills = {peer: yardstick(river, file)["skill"] for peer, file in peers.items()}
    return {**yardstick(river, out), **skills, "seconds": round(seconds)}


def one_year_row(name: str, folder: Path) -> dict[str, float]:
    """The record is cut to begin 366 days before the test period; the reference's is not."""
    river, file, out = DATA / "rivers" / f"{name}.csv", folder / "short.csv", folder / "out.csv"
    readings = pd.read_csv(river, index_col="date", parse_dates=True).asfreq("D")
    first = int(0.7 * len(readings))
    readings.iloc[first - 366 :].to_csv(file)
    hindcast(file, "--test-from", readings.index[first].date(), "--out", out)
    return yardstick(river, out)


def weekday_errors(folder: Path) -> pd.Series:
    """Below peaking plants: each weekday's median error over leads 1 to 7, in percent."""
    river, out = DATA / "catchments/operated.csv", folder / "out.csv"
    hindcast(river, "--out", out)
    rows = pd.read_csv(out, parse_dates=["target_date"], low_memory=False).query("lead_days <= 7")
    flow = pd.read_csv(river, index_col="date", parse_dates=True)["discharge"]
    errors = 100 * (rows["q50"] / flow.reindex(rows["target_date"]).to_numpy() - 1)
    return errors.groupby(rows["target_date"].dt.strftime("%u %a")).median()


def print_rivers(rows: dict[str, dict[str, float]]) -> None:
    table = pd.DataFrame(rows).T
    table.loc["mean"] = table.mean()
    print(table.round(3).to_string(), end="\n\n", flush=True)


def papers_test(folder: Path) -> pd.DataFrame:
    """Lead 38 on the days that the CNN-QT paper tested on."""
    madeira = pd.read_csv(DATA / "rivers/madeira.csv", index_col="date")
    file, scores = folder / "madeira-cut.csv", folder / "madeira-scores.csv"
    tables = {}
    for first in ("1967", "2011"):
        madeira.loc[first:"2018-12-04"].to_csv(file)
        # The references get a run of their own, which scores them on every day too.
        for rows, options in ((["official"], []), (REFERENCES, ["--models", "climatology"])):
            hindcast(file, "--test-from", "2016-06-11", "--scores", scores, *options)
            table = pd.read_csv(scores).query("lead_days == 38").set_index("model")
            tables[f"from {first}", len(rows)] = table.loc[rows, ["pairs", "mape", "nrmse", "nse"]]
    return pd.concat(tables).droplevel(1)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--folder", type=Path, default=PROJECT / "dist/accuracy")
    parser.add_argument("--no-peers", action="store_true")
    parser.add_argument("--only", choices=PARTS, action="append")
    arguments = parser.parse_args()
    folder, parts, names = arguments.folder, arguments.only or PARTS, RIVERS.split()
    folder.mkdir(parents=True, exist_ok=True)
    if "whole" in parts:
        print_rivers({name: river_row(name, folder, not arguments.no_peers) for name in names})
    if "one-year" in parts:
        print_rivers({name: one_year_row(name, folder) for name in names})
    if "paper" in parts:
        print(papers_test(folder).round(4).to_string(), end="\n\n")
    if "weekdays" in parts:
        print(weekday_errors(folder).round(1).to_string())


if __name__ == "__main__":
    main()
