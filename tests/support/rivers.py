"""The real rivers of the reference data."""

import pandas as pd

from support.outside import shared

RIVERS = [
    "madeira", "tucurui", "furnas", "fraser", "sacramento", "fish", "north_fork", "grand_cane",
]  # fmt: skip


def real_river(name):
    return pd.read_csv(shared(f"rivers/{name}.csv"), index_col="date", parse_dates=True)
