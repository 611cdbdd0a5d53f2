"""The records, and the printing of tables."""

from collections.abc import Iterable, Sequence
from pathlib import Path

import numpy as np
import pandas as pd

from inflowd_models.evaluation.hindcast import first_test_day
from inflowd_models.fitting.bundles import fit_bundle
from inflowd_models.forecast.bundle import Bundle
from inflowd_models.maths.arrays import Floats, mean_of_known
from inflowd_models.methods.paper_networks import CHOSEN_IN_THE_PAPER
from inflowd_models.methods.registry import MODEL_NAMES
from inflowd_models.outlook.months import Months, month_number
from inflowd_models.record.inputs import Rules
from inflowd_models.record.record import Record, make_record

TITLES = {
    "madeira": "Madeira",
    "tucurui": "Tucuruí",
    "furnas": "Furnas",
    "fraser": "Fraser",
    "sacramento": "Sacramento",
    "fish": "Fish",
    "north_fork": "North Fork",
    "grand_cane": "Grand Cane",
}
FUTURE = "**uses the future**"


class Rivers:
    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._bundles: dict[str, Bundle] = {}

    def frame(self, name: str) -> pd.DataFrame:
        path = self._folder / f"{name}.csv"
        return pd.read_csv(path, index_col="date", parse_dates=True).asfreq("D")

    def record(self, name: str) -> Record:
        return make_record(self.frame(name))

    def months(self, plant: str) -> Months:
        flows = pd.read_csv(self._folder / "monthly.csv", index_col="month")[plant].dropna()
        return Months.of({month_number(str(month)): flow for month, flow in flows.items()})

    def bundle(self, name: str) -> Bundle:
        """Fitted on the first 70%, without the CNN-QT paper's networks, which are slow."""
        if name not in self._bundles:
            record = self.record(name)
            before = record.through(first_test_day(record) - 1)
            names = [model for model in MODEL_NAMES if model not in CHOSEN_IN_THE_PAPER]
            self._bundles[name] = fit_bundle(before, Rules(), names)
        return self._bundles[name]


def skill_by_lead(losses: Floats, reference: Floats) -> Floats:
    """From pinball losses shaped (issue, lead), on the cells that both have."""
    both = np.isfinite(losses + reference)
    own, other = (mean_of_known(np.where(both, each, np.nan), 0) for each in (losses, reference))
    return 1 - own / other


def print_table(headings: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    print(f"| {' | '.join(headings)} |\n{'|---' * len(headings)}|")
    for row in rows:
        print(f"| {' | '.join(map(str, row))} |", flush=True)
    print()
