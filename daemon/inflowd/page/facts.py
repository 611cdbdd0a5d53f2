"""What the page says about a station, whether it comes from the database or from a file."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import date
from typing import Any
from zoneinfo import ZoneInfo

import numpy as np

from inflowd.config.plant import Threshold
from inflowd.store.fetches import Fetch
from inflowd.store.weather import WeatherEffect
from inflowd_models.forecast.bundle import Bundle
from inflowd_models.forecast.doubts import apart_from_lateness
from inflowd_models.maths.arrays import Floats, Integers, day_number
from inflowd_models.methods.registry import BLEND
from inflowd_models.record.outside import Runs

# Rows are indexed by column name, and may be dictionaries or SQLite's own.
Rows = Sequence[Any]
WEEK = 7


def day_of(text: str) -> int:
    return day_number(date.fromisoformat(text))


def column(rows: Rows, name: str) -> Floats:
    return np.array([row[name] for row in rows], float)


def days_in(rows: Rows, name: str) -> Integers:
    return np.array([row[name] for row in rows], "datetime64[D]").astype(np.int64)


@dataclass(frozen=True)
class Daily:
    """A series' trusted readings on some days, in order."""

    days: Integers
    values: Floats

    def on(self, days: Integers) -> Floats:
        if len(self.days) == 0:
            return np.full(days.shape, np.nan)
        index = np.searchsorted(self.days, days).clip(max=len(self.days) - 1)
        return np.where(self.days[index] == days, self.values[index], np.nan)


@dataclass(frozen=True)
class Watch:
    """A threshold, and its chance on each day of the forecast."""

    threshold: Threshold
    rows: Rows

    @property
    def peak(self) -> Any:
        return max(self.rows, key=lambda row: row["probability"])

    @property
    def has_any_day(self) -> bool:
        """A forecast from before there were scenarios has only daily chances."""
        return self.rows[0]["any_day_probability"] is not None


@dataclass(frozen=True)
class Glance:
    """Enough for a line of the overview. `days_behind` counts the forecasts that are overdue."""

    id: str
    name: str
    zone: ZoneInfo
    forecast: Rows
    observed: Daily
    days_behind: int = 0
    power: Rows = ()
    watches: Sequence[Watch] = ()
    alerts: Rows = ()
    fetches: Sequence[Fetch] = ()

    @property
    def issue_day(self) -> int:
        return day_of(self.forecast[0]["issue_date"])

    @property
    def late_days(self) -> int:
        return self.issue_day - day_of(self.forecast[0]["data_through"])

    @property
    def last_reading(self) -> float:
        """The one that the forecast starts from."""
        return float(self.observed.on(np.array([self.issue_day - self.late_days]))[0])

    @property
    def week_ahead(self) -> Any:
        return self.forecast[:WEEK][-1]

    @property
    def trend(self) -> int | None:
        """1, 0 or -1, for a week's change of more than 5% up, neither, or down."""
        now, later = self.last_reading, self.week_ahead["q50"]
        # The reading may since have been withdrawn or flagged.
        if np.isnan(now):
            return None
        margin = max(0.05 * now, 1e-3)
        return int(later > now + margin) - int(later < now - margin)

    @property
    def week_power(self) -> float:
        return float(column(self.power[:WEEK], "expected_mw").mean())

    @property
    def fallback_reasons(self) -> list[str]:
        reasons = (row["fallback_reason"] for row in self.forecast)
        # The page tells of late readings in its own words.
        others = (apart_from_lateness(own) for own in reasons if isinstance(own, str))
        return list(dict.fromkeys(filter(None, others)))


@dataclass(frozen=True)
class Track:
    """Past forecasts of one origin. `quantiles` are shaped (issue, lead, level), by model."""

    origin: str
    issue_days: Integers
    leads: Integers
    quantiles: dict[str, Floats]


@dataclass(frozen=True)
class Training:
    """The little of a bundle that is shown. `skill` is against climatology, by lead."""

    version: str
    first_day: int
    last_day: int
    shares: dict[str, float]
    skill: Floats


def training_of(bundle: Bundle) -> Training:
    weights = bundle.models[BLEND].parameters["weights"] if BLEND in bundle.models else {}
    shares = {name: float(np.mean(own)) for name, own in weights.items()}
    best = [bundle.validation[names[0]][lead] for lead, names in enumerate(bundle.ranking)]
    usual = np.array(bundle.validation.get("climatology", np.nan))
    return Training(
        bundle.version,
        bundle.trained_from,
        bundle.trained_through,
        dict(sorted(shares.items(), key=lambda pair: -pair[1])),
        1 - np.array(best) / np.where(usual > 0, usual, np.nan),
    )


@dataclass(frozen=True)
class Catchment:
    """Each series' recent readings and the last day that it has, and each source's last runs."""

    series: dict[str, Daily] = field(default_factory=dict)
    last_days: dict[str, int] = field(default_factory=dict)
    runs: Sequence[Runs] = ()
    effect: WeatherEffect = field(default_factory=WeatherEffect)
    credits_open_meteo: bool = False


@dataclass(frozen=True)
class Detail:
    """A station's whole page. `is_service` is false for a file, which has no past forecasts."""

    glance: Glance
    marks: Rows
    training: Training | None
    chain: Sequence[str] = ()
    is_service: bool = True
    tracks: Sequence[Track] = ()
    history: Rows = ()
    outlook: Rows = ()
    months: dict[str, float] = field(default_factory=dict)
    periods: Rows = ()
    period_scores: Rows = ()
    catchment: Catchment = field(default_factory=Catchment)
