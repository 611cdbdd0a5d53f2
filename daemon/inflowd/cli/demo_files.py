"""The files that the tutorial starts from: a simulated catchment, with one reading mistyped."""

from datetime import date, timedelta
from pathlib import Path

import pandas as pd

from inflowd.errors import InputError
from inflowd_models.maths.arrays import YEAR
from inflowd_models.record.simulation import simulated_catchment, simulated_runs

YEARS, RUNS, LEADS = 8, 60, 15
# This river's last month is calm, so the mistyped reading is all that is amiss.
SEED = 1
TRUE_FLOW, MISTYPED_FLOW = 12_000, 21_000


def _tables(yesterday: date) -> dict[str, pd.DataFrame]:
    river = simulated_catchment(yesterday + timedelta(LEADS), YEARS * YEAR + LEADS, SEED)
    past = river.iloc[:-LEADS]
    # Sized so that the tutorial's correction is the same on any day.
    size = TRUE_FLOW / past["discharge"].iloc[-1]
    flow, upstream = (
        (size * past[name]).round(1).to_frame("discharge (m3/s)")
        for name in ("discharge", "upstream_discharge:headwaters")
    )
    flow.iloc[-1] = MISTYPED_FLOW
    return {
        "river.csv": flow,
        "upstream.csv": upstream,
        "weather/past.csv": past["rainfall"].to_frame("rainfall (mm)"),
        "weather/forecast.csv": simulated_runs(river["rainfall"], LEADS).iloc[-RUNS * LEADS :],
    }


def write_demo_files(directory: Path, yesterday: date) -> None:
    tables = {directory / name: table for name, table in _tables(yesterday).items()}
    if taken := next((path for path in tables if path.exists()), None):
        raise InputError(f"{taken} exists already. Choose another --dir.")
    try:
        for path, table in tables.items():
            path.parent.mkdir(parents=True, exist_ok=True)
            table.to_csv(path)
            print(f"Wrote {path}.")
    except OSError as error:
        raise InputError(
            f"cannot use {directory}: {error.strerror}. Choose another --dir."
        ) from None
    print(f"The flow of {yesterday} is mistyped on purpose: {MISTYPED_FLOW} for {TRUE_FLOW}.")
