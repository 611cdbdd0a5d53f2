"""The functions that `import inflowd` offers. Bad input raises `InputError`."""

import warnings
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import date
from numbers import Integral
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from pydantic import TypeAdapter

from inflowd.api.checks import crossing_from, curve_from, valid
from inflowd.api.frames import quantiles_from, record_from, with_dates
from inflowd.api.outside import Ahead, with_ahead
from inflowd.clock import system_clock
from inflowd.config.names import known_model
from inflowd.config.plant import WeekStart
from inflowd.errors import InputError
from inflowd.exports.spreadsheet import check_writable, writing
from inflowd.formats import ReadOptions, read_file
from inflowd.formats.conversion import ASSUMED
from inflowd.issuing import standalone
from inflowd.issuing.outside import unused_notes, with_delays
from inflowd.issuing.screening import flag_notes
from inflowd.page.documents import forecast_document, hindcast_document
from inflowd.page.language import language_named
from inflowd.page.verdicts import verdict
from inflowd_models.evaluation.period_scores import observed_means
from inflowd_models.forecast.bundle import Bundle
from inflowd_models.forecast.forecasting import Forecasts
from inflowd_models.forecast.rows import to_frame
from inflowd_models.maths.arrays import Floats
from inflowd_models.methods.model import NO_TENSORFLOW, CannotFit
from inflowd_models.record.inputs import LONGEST_HORIZON, Rules
from inflowd_models.water import distribution
from inflowd_models.water.periods import Planning

Location = str | PathLike[str]
BATCH_ROWS = 2000


@dataclass(frozen=True)
class HindcastResult:
    """`forecasts` has what happened in `observed`; `scores` has a row for each model and lead.

    `periods` and `period_scores` are the same for the official forecast's weeks and months.
    `worth` has the skill that each series and each outside forecast adds.
    """

    forecasts: pd.DataFrame
    scores: pd.DataFrame
    verdict: str
    periods: pd.DataFrame = field(default_factory=pd.DataFrame)
    period_scores: pd.DataFrame = field(default_factory=pd.DataFrame)
    worth: pd.DataFrame = field(default_factory=pd.DataFrame)


def read(path: Location, **options: Any) -> pd.DataFrame:
    """Daily readings from any file that `inflowd read` understands, with its flags as keywords.

    The sentences on how it was understood are in `attrs["notes"]`.
    """
    table = read_file(Path(path), valid(TypeAdapter(ReadOptions), options, "read"))
    table.frame.attrs["notes"] = list(table.notes)
    return table.frame


def forecast(
    readings: pd.DataFrame | pd.Series,
    *,
    horizon: int = Rules.horizon,
    models: str | Sequence[str] | None = None,
    station: str = "river",
    report: Location | None = None,
    language: str = "en",
    steady_flows: bool = False,
    ahead: Ahead = None,
    pretrained: Location | None = None,
) -> pd.DataFrame:
    """Fit on daily readings, and forecast from their last day.

    Gives the official forecast, a row for each lead, or the rows of the named `models`.
    `report` names an HTML file to write as well. `ahead` has outside forecasts: a frame or a
    file, or a list or dict of those, one for each source. `pretrained` is a folder of weights
    that `inflowd pretrain` wrote.
    """
    names, words = _checked(horizon, models, report), language_named(language)
    record = with_ahead(record_from(readings, steady_flows), ahead)
    rules = standalone.rules_for(horizon, pretrained)
    made = standalone.forecast_record(station, record, rules, names, _quietly)
    rows = _rows(made.bundle, made.forecasts, station, names)
    rows.attrs["notes"] = [*_assumptions(readings), *flag_notes(made.record)]
    if report:
        with writing(Path(report)) as file:
            file.write(forecast_document(made, words, system_clock()))
    return rows


def scenarios(
    readings: pd.DataFrame | pd.Series,
    *,
    horizon: int = Rules.horizon,
    models: str | Sequence[str] | None = None,
    station: str = "river",
    steady_flows: bool = False,
    ahead: Ahead = None,
    pretrained: Location | None = None,
) -> pd.DataFrame:
    """As `forecast`, but equally likely traces of the official forecast: a row a member and lead.

    With `models`, the official forecast is chosen from among those and the references.
    """
    names = _checked(horizon, models, None)
    record = with_ahead(record_from(readings, steady_flows), ahead)
    rules = standalone.rules_for(horizon, pretrained)
    made = standalone.forecast_record(station, record, rules, names, _quietly)
    _rows(made.bundle, made.forecasts, station, names)
    return with_dates(made.scenarios)


def hindcast(
    readings: pd.DataFrame | pd.Series,
    *,
    test_from: date | str | None = None,
    horizon: int = Rules.horizon,
    models: str | Sequence[str] | None = None,
    station: str = "river",
    report: Location | None = None,
    language: str = "en",
    week_starts: str = Planning.week_starts,
    steady_flows: bool = False,
    ahead: Ahead = None,
    delay: Mapping[str, int] | None = None,
    pretrained: Location | None = None,
) -> HindcastResult:
    """Fit on the days before `test_from`, forecast on every later one, and score the result.

    By default the last 30% is the test period. `delay` has the days by which a series arrives
    late, as in {"rainfall": 2}. The other keywords are those of `forecast`.
    """
    names, words = _checked(horizon, models, report), language_named(language)
    weekday = valid(TypeAdapter(WeekStart), week_starts, "week_starts")
    record = with_ahead(record_from(readings, steady_flows), ahead)
    record = with_delays(
        record, valid(TypeAdapter(dict[str, object]), delay or {}, "delay"), "delay"
    )
    try:
        first = None if test_from is None else date.fromisoformat(str(test_from)[:10])
    except ValueError:
        raise InputError(
            f'test_from: "{test_from}" is not a date; write it as 2024-03-31'
        ) from None
    rules = standalone.rules_for(horizon, pretrained)
    try:
        scored = standalone.hindcast_record(station, record, rules, names, first, _quietly)
    except CannotFit as error:
        raise InputError(f"{error}. Give a longer record or another test_from.") from None
    scored = replace(scored, week_starts=weekday)
    rows = _rows(scored.hindcast.bundle, scored.hindcast.forecasts, station, names)
    rows.attrs["notes"] = [*_assumptions(readings), *flag_notes(record)]
    rows["observed"] = record.truth(rows["target_date"].to_numpy("datetime64[D]").astype(np.int64))
    # After `observed`, which had its place first.
    rows["mean"] = rows.pop("mean")
    if report:
        with writing(Path(report)) as file:
            file.write(hindcast_document(scored, words, system_clock()))
    periods = with_dates(scored.periods.assign(observed=observed_means(scored.periods, record)))
    sentence = verdict(scored.evaluation, words)
    return HindcastResult(
        rows, scored.scores, sentence, periods, scored.period_scores, scored.worth
    )


def power(forecasts: pd.DataFrame, curve: Sequence[Sequence[float]]) -> pd.DataFrame:
    """The expected MW and its quantiles for each row, from pairs of a flow and an output."""
    points = curve_from(curve)
    table = _through(forecasts, lambda flows: distribution.power_of(flows, points))
    return pd.DataFrame(table, forecasts.index, list(distribution.POWER_COLUMNS))


def chance(
    forecasts: pd.DataFrame, *, above: float | None = None, below: float | None = None
) -> pd.Series:
    """Each row's probability of a flow above, or below, so many m³/s."""
    kind, flow = crossing_from(above, below)
    shares = _through(forecasts, lambda flows: distribution.chance_of(flows, kind, flow))
    return pd.Series(shares, forecasts.index, name="probability")


def _through(forecasts: pd.DataFrame, summary: Callable[[Floats], Floats]) -> Floats:
    """In batches, because a long hindcast's members would not fit in memory at once."""
    quantiles = quantiles_from(forecasts)
    batches = np.array_split(quantiles, len(quantiles) // BATCH_ROWS + 1)
    return np.concatenate([summary(distribution.members(batch)) for batch in batches])


def _assumptions(readings: pd.DataFrame | pd.Series) -> list[str]:
    """A unit that `read` assumed is the forecast's unit too."""
    return [note for note in readings.attrs.get("notes", ()) if ASSUMED in str(note)]


def _checked(
    horizon: int, models: str | Sequence[str] | None, report: Location | None
) -> list[str] | None:
    """Everything that can be refused before the long work. Gives the models' names."""
    if not (isinstance(horizon, Integral) and 1 <= horizon <= LONGEST_HORIZON):
        raise InputError(f"horizon: give a whole number of days from 1 to {LONGEST_HORIZON}.")
    if report:
        check_writable(Path(report))
    listed = models.split(",") if isinstance(models, str) else models or ()
    try:
        return [known_model(str(name).strip()) for name in listed] or None
    except ValueError as error:
        raise InputError(f"models: {error}") from None


def _rows(bundle: Bundle, made: Forecasts, station: str, names: list[str] | None) -> pd.DataFrame:
    for name, reason in bundle.skipped.items():
        if name in (names or ()) or reason == NO_TENSORFLOW:
            warnings.warn(f"{name} was not fitted: {reason}.", stacklevel=3)
    standalone.require_models(bundle, names, "the frame")
    for sentence in (*standalone.objections(made, names), *unused_notes(made)):
        warnings.warn(sentence, stacklevel=3)
    return with_dates(to_frame(made, station, names))


def _quietly(step: str, done: int, total: int) -> None:
    """A library prints no progress."""
