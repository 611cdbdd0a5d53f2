"""A forecast and a hindcast with no config or database, for the commands and for Python."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from functools import cached_property
from os import PathLike
from pathlib import Path

import numpy as np
import pandas as pd

from inflowd.errors import InputError
from inflowd_models.evaluation.hindcast import Hindcast, run_hindcast
from inflowd_models.evaluation.period_scores import score_periods
from inflowd_models.evaluation.scoring import Evaluation, evaluate
from inflowd_models.fitting.bundles import Progress, fit_bundle
from inflowd_models.fitting.choice import needed_for
from inflowd_models.forecast.bundle import Bundle
from inflowd_models.forecast.forecasting import Forecasts, forecast
from inflowd_models.forecast.traces import period_frame, ranks_of, scenario_frame
from inflowd_models.maths.arrays import day_number
from inflowd_models.methods.pretrained.weights import fault_of_weights
from inflowd_models.methods.registry import AGENCY
from inflowd_models.record.inputs import Rules, has_readings
from inflowd_models.record.record import Record, make_record
from inflowd_models.water.periods import Planning, Weekday


@dataclass(frozen=True)
class Forecast:
    station: str
    record: Record
    rules: Rules
    bundle: Bundle
    forecasts: Forecasts
    week_starts: Weekday = Planning.week_starts

    @property
    def scenarios(self) -> pd.DataFrame:
        ranks = ranks_of(self.bundle, self.record, self.rules)
        return scenario_frame(self.forecasts, ranks, self.station)

    @cached_property
    def periods(self) -> pd.DataFrame:
        ranks, planning = ranks_of(self.bundle, self.record, self.rules), Planning(self.week_starts)
        return period_frame(self.forecasts, ranks, self.station, self.record, planning)


@dataclass(frozen=True)
class Scored:
    station: str
    hindcast: Hindcast
    evaluation: Evaluation
    week_starts: Weekday = Planning.week_starts

    @cached_property
    def periods(self) -> pd.DataFrame:
        made, rules = self.hindcast, Rules(horizon=self.hindcast.observed.shape[1])
        own = Forecast(
            self.station, made.record, rules, made.bundle, made.forecasts, self.week_starts
        )
        return own.periods

    @cached_property
    def period_scores(self) -> pd.DataFrame:
        return score_periods(self.periods, self.hindcast.record)

    @property
    def worth(self) -> pd.DataFrame:
        rows = [(name, own.value, own.low, own.high) for name, own in self.evaluation.worth.items()]
        return pd.DataFrame(rows, columns=["series", "skill", "skill_low", "skill_high"]).round(6)

    @property
    def scores(self) -> pd.DataFrame:
        tables = [self.evaluation.official, self.evaluation.by_lead]
        return pd.concat(tables, ignore_index=True).round(6)


def usable_record(readings: pd.DataFrame, subject: object, steady_flows: bool = False) -> Record:
    """`subject` names the readings in a message."""
    record = make_record(readings, may_be_steady=steady_flows)
    if not has_readings(record, record.last_day):
        raise InputError(f"{subject} has no usable discharge: each value is missing or impossible.")
    return record


def require_models(bundle: Bundle, names: Sequence[str] | None, subject: object) -> None:
    if names and AGENCY not in names and not bundle.models.keys() & names:
        raise InputError(
            f"{subject}: none of {', '.join(names)} could be fitted. Name other models."
        )


def rules_for(horizon: int, pretrained: str | PathLike[str] | None) -> Rules:
    """Weights that were asked for and cannot be used are an error, not a model to do without."""
    rules = Rules(horizon=horizon, pretrained=Path(pretrained) if pretrained else None)
    if fault := rules.pretrained and fault_of_weights(rules.pretrained):
        raise InputError(f"{fault}.")
    return rules


def forecast_record(
    station: str, record: Record, rules: Rules, names: Sequence[str] | None, progress: Progress
) -> Forecast:
    """Fit on the whole record, and forecast from its last day."""
    bundle = fit_bundle(record, rules, needed_for(names), progress=progress)
    made = forecast(bundle, record, np.array([bundle.trained_through]), rules)
    return Forecast(station, record, rules, bundle, made)


def hindcast_record(
    station: str,
    record: Record,
    rules: Rules,
    names: Sequence[str] | None,
    test_from: date | None,
    progress: Progress,
) -> Scored:
    """Raises `CannotFit` if the record does not reach to both sides of `test_from`."""
    first = day_number(test_from) if test_from else None
    made = run_hindcast(record, rules, needed_for(names), first, progress)
    return Scored(station, made, evaluate(made))


def objections(made: Forecasts, names: Sequence[str] | None) -> list[str]:
    """Why each of the named models that was fitted gave no forecast."""
    return [
        f"{name} gave no forecast: {made.outputs[name].objection[0]}."
        for name in names or ()
        if name in made.outputs and not made.outputs[name].usable.any()
    ]
