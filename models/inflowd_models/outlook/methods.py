"""The monthly models. Each forecasts standard scores, and its errors in those make its band."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from inflowd_models.maths.arima import Arima
from inflowd_models.maths.arrays import Floats, Integers, mean_of_known
from inflowd_models.maths.climate import log_offset
from inflowd_models.methods.model import Fitted, plain
from inflowd_models.methods.runtime import run_network
from inflowd_models.outlook.months import Months
from inflowd_models.record.record import fill_gaps

LEADS = 12
# Steps beyond the twelfth let an outlook start from a mean that is some months old.
STEPS = LEADS + 3
ARIMA_MEMORY = 240
LONGEST_GAP = 2
# The network's outputs run from 0 to 1 across this many standard deviations.
NETWORK_SPAN = 10
# A calendar month's spread is pooled with the whole year's, as if that were so many more years.
SPREAD_PRIOR = 5

CLIMATOLOGY, ARIMA, MLP = "monthly_climatology", "monthly_arima", "monthly_mlp"


@dataclass(frozen=True)
class Scale:
    """Turns flows into standard scores by calendar month: of log flow, if there is an offset."""

    centre: list[float]
    spread: list[float]
    offset: float | None = None

    def scores(self, flows: Floats, months: Integers) -> Floats:
        values = flows if self.offset is None else np.log(flows + self.offset)
        return np.asarray(
            (values - np.take(self.centre, months % 12)) / np.take(self.spread, months % 12)
        )

    def flows(self, scores: Floats, months: Integers) -> Floats:
        values = np.take(self.centre, months % 12) + scores * np.take(self.spread, months % 12)
        flows = values if self.offset is None else np.exp(values.clip(max=60)) - self.offset
        return np.asarray(np.maximum(flows, 0))


def by_calendar_month(series: Months) -> Floats:
    """Shaped (year, calendar month)."""
    end = series.first + len(series.flows)
    return series.at(np.arange(series.first // 12 * 12, -(-end // 12) * 12).reshape(-1, 12))


def log_scale(series: Months) -> Scale:
    offset = log_offset(series.flows)
    logs = np.log(by_calendar_month(series) + offset)
    centre = mean_of_known(logs, axis=0)
    seen = np.flatnonzero(np.isfinite(centre))
    centre = np.interp(np.arange(12), seen, centre[seen], period=12)
    squares = np.nansum(np.square(logs - centre), axis=0)
    freedom = (np.isfinite(logs).sum(axis=0) - 1).clip(0)
    pooled = squares.sum() / max(freedom.sum(), 1)
    spread = np.sqrt((squares + SPREAD_PRIOR * pooled) / (freedom + SPREAD_PRIOR))
    return Scale(plain(centre), plain(spread.clip(0.01)), offset)


def windows(scale: Scale, series: Months, anchors: Integers, length: int) -> Floats:
    """The scores of the months that end on each anchor, shaped (anchor, month)."""
    months = anchors[:, None] + np.arange(1 - length, 1)
    return scale.scores(series.at(months), months)


def network_inputs(past: Floats) -> Floats:
    return fill_gaps(past[:, -LEADS:], LONGEST_GAP)


def network_scores(outputs: Floats) -> Floats:
    return (outputs - 0.5) * NETWORK_SPAN


def _usual(fitted: Fitted, past: Floats) -> Floats:
    return np.zeros((len(past), STEPS))


def _arima(fitted: Fitted, past: Floats) -> Floats:
    return Arima(**fitted.parameters["arima"]).forecast(past, STEPS)


def _network(fitted: Fitted, past: Floats) -> Floats:
    return network_scores(run_network(fitted.network, network_inputs(past)))


@dataclass(frozen=True)
class MonthlyMethod:
    """`predict` turns past scores shaped (anchor, month) into coming ones shaped (anchor, step)."""

    summary: str
    predict: Callable[[Fitted, Floats], Floats]
    fewest_years: int


MONTHLY_METHODS = {
    CLIMATOLOGY: MonthlyMethod("The usual flow of each calendar month.", _usual, 3),
    ARIMA: MonthlyMethod("An ARIMA of each month's departure from the usual.", _arima, 4),
    MLP: MonthlyMethod("A network from the last twelve months to the next twelve.", _network, 10),
}


@dataclass(frozen=True)
class Outlook:
    """The monthly models of one training. `validation` is their pinball loss by lead."""

    first_month: int
    last_month: int
    month_count: int
    highest_flow: float
    models: dict[str, Fitted]
    skipped: dict[str, str]
    validation: dict[str, Any]
    ranking: list[str]


@dataclass(frozen=True)
class Learned:
    """`predict` is as in `MonthlyMethod`. `export` is put off, since only the last fit needs it."""

    predict: Callable[[Floats], Floats]
    parameters: dict[str, Any] = field(default_factory=dict)
    export: Callable[[], bytes | None] = lambda: None
