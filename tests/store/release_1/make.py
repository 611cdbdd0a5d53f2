"""How the two files beside this one were made, by the first release (commit 4fe4160).

`plant.tar.xz` is a plant on a SIMULATED river, with database version 1 and bundle format 1.
`next_day.csv` is what the release's models forecast from it on the following day.

Later code must never make them again. To repeat it, install that commit with its `train` extra,
and run this script with its Python, in this folder.
"""

import csv
import sqlite3
import subprocess
import sys
import tarfile
import tempfile
from contextlib import closing
from datetime import date
from pathlib import Path

from inflowd_models.simulation import simulated_river

CONFIG = """[server]
listen = "127.0.0.1:0"

[forecast]
horizon_days = 7

[training]
automatic = false

[[stations]]
id = "river"
name = "Simulated river"
power_curve = [[2000, 300], [24000, 3500], [60000, 2100]]
thresholds = [{ name = "Always above", kind = "flood", flow = 100 }]

[[stations.sources]]
kind = "file"
path = "river.csv"

[[stations]]
id = "tributary"
donor = "river"

[[stations.sources]]
kind = "file"
path = "tributary.csv"
"""
KEPT = ("config.toml", "river.csv", "tributary.csv", "state/inflowd.db", "state/models")
NEXT_DAY = """SELECT model, lead_days, q05, q50, q95 FROM forecasts
WHERE station = 'river' AND issue_date = '2020-12-03'
    AND model IN ('cnn_anomaly', 'forest_anomaly', 'linear_anomaly')"""


def make(folder):
    def inflowd(line):
        subprocess.run([sys.executable, "-m", "inflowd", *line.split()], cwd=folder, check=True)

    long = simulated_river(date(2020, 12, 31), 8 * 365).round(1)
    river = long["2017-01-01":].copy()
    river.loc["2020-11-10":"2020-11-12", "discharge"] = None
    river.loc["2020-11-20", "discharge"] = 9e6
    (folder / "config.toml").write_text(CONFIG)
    river[:"2017-12-31"].to_csv(folder / "history.csv")
    river["2018-01-01":].to_csv(folder / "river.csv")
    (river.loc["2020-06-01":, ["discharge"]] / 4).to_csv(folder / "tributary.csv")
    months = long.loc["2014":"2016", "discharge"].resample("MS").mean().round(1)
    months.to_csv(folder / "monthly.csv")

    inflowd("import history.csv --station river")
    inflowd("import monthly.csv --monthly --station river")
    models = "linear_anomaly,forest_anomaly,cnn_anomaly,blend"
    inflowd(f"train --station river --through 2020-10-31 --models {models}")
    inflowd("replay --station river --from 2020-11-28 --to 2020-11-30")
    inflowd("run --once --today 2020-12-02")
    # A revised reading, which has the day's forecast reissued.
    river.loc["2020-12-01", "discharge"] += 150
    river["2018-01-01":].to_csv(folder / "river.csv")
    inflowd("run --once --today 2020-12-02")
    inflowd("run --once --today 2020-12-03")

    with tarfile.open("plant.tar.xz", "w:xz") as archive:
        for name in KEPT:
            archive.add(folder / name, name, filter=unowned)

    inflowd("run --once --today 2020-12-04")
    with (
        closing(sqlite3.connect(folder / "state/inflowd.db")) as database,
        Path("next_day.csv").open("w", newline="") as file,
    ):
        rows = database.execute(NEXT_DAY)
        heading = [column[0] for column in rows.description]
        csv.writer(file, lineterminator="\n").writerows([heading, *rows])


def unowned(member):
    return member.replace(uid=0, gid=0, uname="", gname="", deep=False)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as temporary:
        make(Path(temporary))
