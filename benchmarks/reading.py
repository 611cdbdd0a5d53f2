"""Time the file readers on long generated records: python benchmarks/reading.py"""

import gzip
import os
import platform
import tempfile
import time
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd

from inflowd.errors import InputError
from inflowd.formats import ReadOptions, limits, read_file

REPEATS = 3


def record(years: int, step: str) -> pd.DataFrame:
    times = pd.date_range("1970-01-01", f"{1970 + years}-01-01", freq=step, inclusive="left")
    flows = np.random.default_rng(0).lognormal(9, 0.5, len(times)).round(2)
    return pd.DataFrame({"flow": flows}, index=times.rename("date"))


def workbook(frame: pd.DataFrame, path: Path) -> None:
    book = openpyxl.Workbook(write_only=True)
    sheet = book.create_sheet()
    sheet.append(["date", "flow"])
    for row in frame.itertuples():
        sheet.append(row)
    book.save(path)


def cases(path: Path) -> Iterator[str]:
    """Write each file to `path` in turn, and give its name."""
    daily, logged = record(50, "D"), record(10, "15min")
    daily.to_csv(path)
    yield "50 years daily, plain CSV"
    daily.to_csv(path, sep=";", decimal=",", date_format="%d/%m/%Y")
    yield "50 years daily, day first with decimal commas"
    workbook(daily, path)
    yield "50 years daily, xlsx"
    logged.to_csv(path, date_format="%Y-%m-%dT%H:%M:%SZ")
    yield "10 years of 15 minutes, CSV in UTC"
    logged.to_csv(path, sep=";", decimal=",", date_format="%d/%m/%Y %H:%M")
    yield "10 years of 15 minutes, day first with decimal commas"
    workbook(logged, path)
    yield "10 years of 15 minutes, xlsx"
    path.write_bytes(gzip.compress(bytes(limits.UNPACKED_BYTES + 1), compresslevel=1))
    yield "Refusing a gzip that unpacks past the limit"


def seconds_to_read(path: Path, refused: bool) -> float:
    start = time.process_time()
    with suppress(*([InputError] if refused else [])):
        read_file(path, ReadOptions(timezone="America/Sao_Paulo"))
    return time.process_time() - start


def main() -> None:
    print(f"{platform.machine()}, {os.cpu_count()} cores, Python {platform.python_version()}")
    print(f"| File | Best of {REPEATS} |\n|---|---|")
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "record"
        for name in cases(path):
            best = min(seconds_to_read(path, name.startswith("Refusing")) for _ in range(REPEATS))
            print(f"| {name} | {best:.2f} s |", flush=True)


if __name__ == "__main__":
    main()
