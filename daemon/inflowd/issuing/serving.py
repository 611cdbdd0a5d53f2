"""Which bundle forecasts which day, and the rows that it makes."""

import logging
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import date
from functools import cache, lru_cache, partial
from itertools import groupby
from typing import Any

import numpy as np

from inflowd.config import Config, Station
from inflowd.store.database import Connection
from inflowd.store.forecasts import ISSUE_DATE, Rows
from inflowd.store.models import bundle_folder, served_versions, versions_of
from inflowd.store.months import station_months
from inflowd.store.readings import load_record
from inflowd.store.trainings import versions_fitted_here
from inflowd.store.trials import save_trial, stored_trial
from inflowd.store.weather import WeatherEffect, effect_of
from inflowd_models.fitting.bundles import fit_untrained
from inflowd_models.fitting.choice import lack_of
from inflowd_models.forecast.bundle import BadBundle, Bundle, load_bundle
from inflowd_models.forecast.forecasting import forecast
from inflowd_models.forecast.memory import Memory
from inflowd_models.forecast.misfit import Misfit, growth_of, monthly_revision_of, revision_of
from inflowd_models.forecast.rows import to_rows
from inflowd_models.forecast.traces import RanksOn, ranks_of
from inflowd_models.forecast.transposition import (
    SHORTEST_TRIAL,
    Loan,
    borrowed_forecast,
    mean_ratios,
    own_skill,
    scaling_day,
)
from inflowd_models.maths.arrays import YEAR, day_number, to_date
from inflowd_models.methods.registry import MODEL_NAMES
from inflowd_models.record.inputs import has_readings
from inflowd_models.record.record import Record
from inflowd_models.record.variables import DISCHARGE
from inflowd_models.water.scenarios import Ranks, completed

log = logging.getLogger(__name__)

BATCH_DAYS = 366
UNTRAINED = "no model has been trained yet (run `inflowd train`)"
NO_SCALE = "there is no flow at both stations to scale it by"


@dataclass(frozen=True)
class Choice:
    """A stored version, a donor's bundle, or else the last day for an untrained station's."""

    version: str | None
    untrained_through: int | None
    caveat: str | None
    loan: Loan | None = None


@dataclass(frozen=True)
class Day:
    """`misfit` says how the version in service has fallen behind the record, if it has."""

    rows: Rows
    bundle_version: str | None
    expectations: dict[str, Any]
    ranks: Ranks
    misfit: Misfit | None
    weather: WeatherEffect


class StoredBundles:
    """A station's bundles, loaded when first needed."""

    def __init__(self, connection: Connection, config: Config, station: Station) -> None:
        self._connection, self._state, self._station = connection, config.state, station.id
        self._versions = served_versions(connection, station.id)
        self._loaded: dict[str, Bundle | BadBundle] = {}
        self.fitted_here = versions_fitted_here(connection, station.id)
        self._revisions: dict[str, Misfit | None] = {}

    def load(self, version: str) -> Bundle | BadBundle:
        if version not in self._loaded:
            try:
                self._loaded[version] = load_bundle(
                    bundle_folder(self._state, self._station, version)
                )
            except BadBundle as fault:
                self._loaded[version] = fault
        return self._loaded[version]

    @property
    def has_met_damage(self) -> bool:
        return any(isinstance(loaded, BadBundle) for loaded in self._loaded.values())

    def sound(self, version: str) -> Bundle:
        """A version that `choose` has named."""
        bundle = self.load(version)
        assert isinstance(bundle, Bundle)
        return bundle

    def _misfit(self, version: str, record: Record, day: int) -> Misfit | None:
        """Ask always with the same record."""
        bundle = self.sound(version)
        if version not in self._revisions:
            self._revisions[version] = revision_of(bundle, record, version in self.fitted_here)
        found = [own for own in (self._revisions[version], growth_of(bundle, record, day)) if own]
        return max(found, key=lambda own: own.is_unfit, default=None)

    def misfit_in_service(self, record: Record, day: int) -> Misfit | None:
        """Only once it is loaded, as by `choose` if it could serve on that day."""
        for row in self._versions[:1]:
            if row["status"] == "active" and isinstance(self._loaded.get(row["version"]), Bundle):
                version = row["version"]
                bundle, is_fitted_here = self.sound(version), version in self.fitted_here
                months = station_months(self._connection, self._station, record)
                return (
                    self._misfit(version, record, day)
                    or monthly_revision_of(bundle, months, is_fitted_here)
                    or self._untried_lack(bundle, record)
                )
        return None

    def _untried_lack(self, bundle: Bundle, record: Record) -> Misfit | None:
        """None if the newest version lacks nothing: it was refused, rolled back or is pending."""
        if lack := lack_of(bundle, record):
            newest = self.load(versions_of(self._connection, self._station)[0]["version"])
            if isinstance(newest, Bundle) and not lack_of(newest, record):
                return None
        return lack

    def choose(self, record: Record, day: int) -> Choice:
        """The latest bundle that is sound, fits the record and knows nothing from after the day."""
        caveat = None if self._versions else UNTRAINED
        for row in self._versions:
            version = row["version"]
            if day_number(date.fromisoformat(row["trained_through"])) > day:
                continue
            bundle = self.load(version)
            if isinstance(bundle, BadBundle):
                caveat = caveat or f"model {version} was not used: its {bundle}"
            elif (misfit := self._misfit(version, record, day)) and misfit.is_unfit:
                caveat = caveat or f"model {version} was not used: it {misfit.reason}"
            else:
                return Choice(version, None, caveat)
        caveat = caveat or "every trained model has seen days after this issue date"
        # Fitted once a month, unless the record is so young that every day adds to it.
        month_start = day - to_date(day).day
        is_young = (
            np.isfinite(record.values["discharge"][: max(month_start - record.first_day, 0)]).sum()
            < YEAR
        )
        return Choice(None, day if is_young else month_start, caveat)


class DonorChooser:
    """Decides, day by day, whether a station's donor serves in its place."""

    def __init__(
        self,
        connection: Connection,
        config: Config,
        station: Station,
        record: Record,
        last: int,
        memory: Memory | None = None,
    ) -> None:
        self._connection, self._station, self._record = connection, station, record
        self._rules, self._memory = config.rules(station), memory
        self._donor = next(other for other in config.stations if other.id == station.donor)
        self._bundles = StoredBundles(connection, config, self._donor)
        self._load_record = cache(lambda: load_record(connection, self._donor, to_date(last)))
        self._ratios, self._ranks = cache(self._ratios_on), cache(self._ranks_of)
        self._untrained = lru_cache(1)(lambda day: fit_untrained(record, day, self._rules))

    def _ratios_on(self, day: int) -> dict[str, float]:
        donor_record = self._load_record()
        return mean_ratios(self._record, donor_record, day) if donor_record else {}

    def _ranks_of(self, version: str) -> RanksOn:
        donor_record = self._load_record()
        assert donor_record
        return ranks_of(self._bundles.sound(version), donor_record, self._rules, self._memory)

    def ranks_on(self, own: RanksOn | None, first_day: int, day: int) -> Ranks:
        """The donor's stand in before `first_day`, and for a loan, so the two move together."""
        donor_record = self._load_record()
        version = donor_record and self._bundles.choose(donor_record, day).version
        if not version:
            assert own
            return own(day)
        lent = self._ranks(version)(day)
        return completed(own(day), lent, first_day, day - self._rules.horizon) if own else lent

    def amend(self, own: Choice, own_bundles: StoredBundles, day: int) -> Choice:
        donor = self._donor.id
        donor_record = self._load_record()
        borrowed = self._bundles.choose(donor_record, day) if donor_record else None
        obstacle = borrowed.caveat if borrowed else NO_SCALE
        if borrowed and (version := borrowed.version):
            bundle = self._bundles.sound(version)
            if own.version and self._own_wins(own_bundles.sound(own.version), bundle):
                return own
            scaled_on = scaling_day(self._record, day)
            if DISCHARGE in (ratios := self._ratios(scaled_on)):
                loan = Loan(donor, bundle, ratios, self._untrained(scaled_on))
                return Choice(None, None, borrowed.caveat, loan)
            obstacle = NO_SCALE
        if own.version:
            return own
        return replace(own, caveat=f"{own.caveat}; the donor {donor} was not used: {obstacle}")

    def _own_wins(self, own: Bundle, borrowed: Bundle) -> bool:
        """The trial of a pair of versions is held once, on readings that `own` was fitted on."""
        if own.reading_count < SHORTEST_TRIAL:
            return False
        key = (self._station.id, own.version, self._donor.id, borrowed.version)
        skill = stored_trial(self._connection, key)
        if skill is None:
            ratios = self._ratios(own.trained_through)
            if DISCHARGE not in ratios:
                return True
            loan = Loan(self._donor.id, borrowed, ratios)
            skill = own_skill(own, loan, self._record, self._rules)
            save_trial(self._connection, key, own.reading_count, skill)
            log.info("%s: its own models score %+.2f against those of %s", key[0], skill, key[2])
        return skill > 0


def forecast_days(
    connection: Connection,
    config: Config,
    station: Station,
    record: Record,
    days: Sequence[int],
    memory: Memory | None = None,
) -> Iterator[Day]:
    """Every model's rows for each of the days, in order, that has a reading on or before it."""
    bundles, rules = StoredBundles(connection, config, station), config.rules(station)
    possible = [day for day in days if has_readings(record, day)]
    donor = None
    if station.donor and possible:
        donor = DonorChooser(connection, config, station, record, max(possible), memory)

    def choose(day: int) -> Choice:
        own = bundles.choose(record, day)
        return donor.amend(own, bundles, day) if donor else own

    for choice, group in groupby(possible, choose):
        if choice.loan:
            make, expectations = partial(borrowed_forecast, choice.loan), {}
            assert donor
            ranks_on: RanksOn = partial(donor.ranks_on, None, 0)
        else:
            if choice.version:
                bundle = bundles.sound(choice.version)
            else:
                assert choice.untrained_through is not None
                bundle = fit_untrained(record, choice.untrained_through, rules)
            make, expectations = partial(forecast, bundle), bundle.expectations
            ranks_on = ranks_of(bundle, record, rules, memory)
            if donor:
                ranks_on = partial(donor.ranks_on, ranks_on, bundle.trained_from)
        own = np.array(list(group))
        misfit = bundles.misfit_in_service(record, int(own[-1]))
        for start in range(0, len(own), BATCH_DAYS):
            made = make(record, own[start : start + BATCH_DAYS], rules, choice.caveat, memory)
            by_day = groupby(to_rows(made, station.id, MODEL_NAMES), lambda row: row[ISSUE_DATE])
            for place, (_, rows) in enumerate(by_day):
                weather, ranks = effect_of(made, place), ranks_on(int(made.issue_days[place]))
                yield Day(list(rows), choice.version, expectations, ranks, misfit, weather)
