"""Which bundle forecasts which day, and the rows that it makes."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import date
from itertools import groupby

import numpy as np

from inflowd.config import Config, Station
from inflowd.store.database import Connection
from inflowd.store.forecasts import ISSUE_DATE, Rows
from inflowd.store.models import bundle_folder, served_versions
from inflowd_models.arrays import YEAR, day_number, to_date
from inflowd_models.bundle import BadBundle, Bundle, load_bundle
from inflowd_models.fitting import fit_bundle, has_readings
from inflowd_models.forecasting import forecast
from inflowd_models.record import Record
from inflowd_models.registry import MODEL_NAMES, REFERENCES
from inflowd_models.rows import to_rows

BATCH_DAYS = 366


@dataclass(frozen=True)
class Choice:
    """A stored version, or else the last day on which to fit the stand-in baselines."""

    version: str | None
    stand_in_through: int | None
    caveat: str | None


@dataclass(frozen=True)
class Day:
    rows: Rows
    bundle_version: str | None


class Shelf:
    """A station's bundles, loaded when first needed."""

    def __init__(self, connection: Connection, config: Config, station: Station) -> None:
        self._state, self._station = config.state, station.id
        self._versions = served_versions(connection, station.id)
        self._loaded: dict[str, Bundle | BadBundle] = {}

    def load(self, version: str) -> Bundle | BadBundle:
        if version not in self._loaded:
            try:
                self._loaded[version] = load_bundle(
                    bundle_folder(self._state, self._station, version)
                )
            except BadBundle as fault:
                self._loaded[version] = fault
        return self._loaded[version]

    def choose(self, record: Record, day: int) -> Choice:
        """The latest bundle that is sound and knows nothing from after the day."""
        caveat = None if self._versions else "no model has been trained yet (run `inflowd train`)"
        for row in self._versions:
            version = row["version"]
            if day_number(date.fromisoformat(row["trained_through"])) > day:
                continue
            bundle = self.load(version)
            if isinstance(bundle, Bundle):
                return Choice(version, None, caveat)
            caveat = caveat or f"model {version} was not used: its {bundle}"
        caveat = caveat or "every trained model has seen days after this issue date"
        # Fitted once a month, unless the record is so young that every day adds to it.
        month_start = day - to_date(day).day
        is_young = (
            np.isfinite(record.values["discharge"][: max(month_start - record.first_day, 0)]).sum()
            < YEAR
        )
        return Choice(None, day if is_young else month_start, caveat)


def forecast_days(
    connection: Connection, config: Config, station: Station, record: Record, days: Sequence[int]
) -> Iterator[Day]:
    """Every model's rows for each of the days, in order, that has a reading on or before it."""
    shelf, rules = Shelf(connection, config, station), config.rules(station)
    possible = [day for day in days if has_readings(record, day)]
    for choice, group in groupby(possible, lambda day: shelf.choose(record, day)):
        if choice.version:
            bundle = shelf.load(choice.version)
            assert isinstance(bundle, Bundle)
        else:
            assert choice.stand_in_through is not None
            bundle = fit_bundle(record.through(choice.stand_in_through), rules, REFERENCES)
        own = np.array(list(group))
        for start in range(0, len(own), BATCH_DAYS):
            made = forecast(bundle, record, own[start : start + BATCH_DAYS], rules, choice.caveat)
            for _, rows in groupby(
                to_rows(made, station.id, MODEL_NAMES), lambda row: row[ISSUE_DATE]
            ):
                yield Day(list(rows), choice.version)
