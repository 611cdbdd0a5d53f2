"""What upstream gauges, weather and outside forecasts add, scored by the yardstick.

python benchmarks/catchments.py [--folder DIR] [--only CASE]
"""

import argparse
import resource
import time
from pathlib import Path

import numpy as np
import pandas as pd

from accuracy import hindcast, yardstick
from data_folder import DATA, PROJECT

CATCHMENTS = DATA / "catchments"
GAUGED = ("morpara", "manicore", "porto_velho", "willamette", "fish")
NOISE = ("upstream_discharge:a", "upstream_discharge:b", "rainfall:a", "temperature:a", "level:a")
Figures = dict[str, dict[str, float]]


def scored(name: str, folder: Path, file: Path, *options: object, on: Path | None = None) -> dict:
    out = folder / "out.csv"
    began = time.perf_counter()
    report = hindcast(file, "--out", out, *options)
    seconds = round(time.perf_counter() - began)
    (folder / f"{name}.txt").write_text(report, encoding="utf-8")
    return yardstick(file, out, *(("--on", on) if on else ())) | {"seconds": seconds}


def gauges(name: str, folder: Path) -> Figures:
    file, alone = CATCHMENTS / f"{name}.csv", folder / "alone.csv"
    pd.read_csv(file)[["date", "discharge"]].to_csv(alone, index=False)
    return {
        name: scored(name, folder, file),
        f"{name}, discharge alone": scored("alone", folder, alone),
    }


def weather(name: str, folder: Path) -> Figures:
    file, gefs, cfs = (CATCHMENTS / f"{name}{own}.csv" for own in ("", ".gefs", ".cfs"))
    cases = {
        "past rain": [],
        "GEFS": ["--ahead", gefs],
        "GEFS and CFS": ["--ahead", gefs, "--ahead", cfs],
    }
    return {
        f"{name}, {case}": scored(f"{name}-{case}", folder, file, *options, on=gefs)
        for case, options in cases.items()
    }


def noise(name: str, folder: Path) -> Figures:
    """Five simulated series that wander as real ones do, and have nothing to do with the river."""
    file, noisy = DATA / "rivers" / f"{name}.csv", folder / "noisy.csv"
    readings, random = pd.read_csv(file), np.random.default_rng(0)
    for series, days in zip(NOISE, (3, 60, 2, 10, 200), strict=True):
        wander = pd.Series(random.normal(size=len(readings))).ewm(span=days).mean()
        readings[series] = (5 * np.exp(0.5 * wander / wander.std())).round(3)
    readings.to_csv(noisy, index=False)
    return {name: scored(name, folder, file), f"{name} with noise": scored("noise", folder, noisy)}


def agency(name: str, folder: Path) -> Figures:
    """Skill here is against NOAA's own ensemble."""
    file, runs, out = (
        CATCHMENTS / f"{name}.csv",
        CATCHMENTS / f"{name}.hefs.csv.gz",
        folder / "out.csv",
    )
    figures = {}
    for case, options in {"alone": [], "given NOAA's": ["--ahead", runs]}.items():
        report = hindcast(file, "--test-from", "2019-07-01", "--out", out, *options)
        (folder / f"{name}.txt").write_text(report, encoding="utf-8")
        figures[f"{name}, {case}"] = yardstick(file, out, "--rival", runs)
        pd.read_csv(out, low_memory=False).query("lead_days <= 3").to_csv(out, index=False)
        figures[f"{name}, {case}"]["skill_1_3"] = yardstick(file, out, "--rival", runs)["skill"]
    return figures


CASES = {
    **{name: (gauges, name) for name in GAUGED},
    **{name: (weather, name) for name in ("furnas", "tucurui")},
    **{f"noise-{name}": (noise, name) for name in ("fraser", "north_fork")},
    "folsom": (agency, "folsom"),
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--folder", type=Path, default=PROJECT / "dist/catchments")
    parser.add_argument("--only", choices=CASES, action="append")
    arguments = parser.parse_args()
    arguments.folder.mkdir(parents=True, exist_ok=True)
    for measure, name in (CASES[case] for case in arguments.only or CASES):
        print(pd.DataFrame(measure(name, arguments.folder)).T.to_string(), end="\n\n", flush=True)
    megabytes = resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss / 1024
    print(f"The largest hindcast took {megabytes:.0f} MB.")


if __name__ == "__main__":
    main()
