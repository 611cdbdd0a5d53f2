"""Transposition: a bundle trained on one river forecasts a similar one, scaled by mean flow."""

from dataclasses import dataclass, replace

import numpy as np

from inflowd_models.forecast.bundle import Bundle
from inflowd_models.forecast.forecasting import DECIMALS, Forecasts, forecast, in_hindsight
from inflowd_models.forecast.memory import Memory
from inflowd_models.maths.arrays import Floats, Integers, mean_of_known, to_date
from inflowd_models.maths.climate import TROPICAL_YEAR
from inflowd_models.maths.scores import pinball_losses
from inflowd_models.methods.registry import BLEND, PRETRAINED
from inflowd_models.methods.usual import LINEAR
from inflowd_models.record.inputs import Rules
from inflowd_models.record.record import Record
from inflowd_models.record.variables import DISCHARGE, TEMPERATURE, variable_of

BORROWED = "borrowed from "
# From this many readings on, the ratios are worked out once a month rather than every day.
STEADY_DAYS = 30
# With fewer days than this, a station's own models are not put to the trial.
SHORTEST_TRIAL = 180
SEASON_PARTS = 36
BATCH_DAYS = 366


@dataclass(frozen=True)
class Loan:
    """`ratios` gives each variable's mean at the borrower, over its mean at the donor.

    `own` has the borrower's own pretrained network, if its record is long enough for one.
    """

    donor: str
    bundle: Bundle
    ratios: dict[str, float]
    own: Bundle | None = None


def scaling_day(record: Record, day: int) -> int:
    """The last day whose readings go into the ratios of an issue day."""
    month_end = day - to_date(day).day
    count = np.isfinite(record.known(DISCHARGE, record.days, np.array(month_end))).sum()
    return month_end if count >= STEADY_DAYS else day


def mean_ratios(own: Record, donor: Record, day: int) -> dict[str, float]:
    """Over the days that the borrower had read by `day`, so that a wet year or season cancels.

    Where the donor lacks one of those days, its mean for that time of year stands in.
    A variable that either station lacks, or that has been zero throughout, has no ratio.
    """
    ratios, on = {}, np.array(day)
    for variable in (name for name in own.values if variable_of(name) not in LINEAR):
        values = own.known(variable, own.days, on)
        beside = donor.known(variable, own.days, on)
        usual = _by_season(donor.known(variable, donor.days, on), donor.days)
        beside = np.where(np.isfinite(beside), beside, usual[_season_part(own.days)])
        both = np.isfinite(values + beside)
        if values[both].sum() > 0 and beside[both].sum() > 0:
            ratios[variable] = float(f"{values[both].sum() / beside[both].sum():.6g}")
    return ratios


def _season_part(days: Integers) -> Integers:
    return (days % TROPICAL_YEAR * SEASON_PARTS / TROPICAL_YEAR).astype(int)


def _by_season(values: Floats, days: Integers) -> Floats:
    known = np.isfinite(values)
    parts = _season_part(days[known])
    counts = np.bincount(parts, minlength=SEASON_PARTS)
    return np.bincount(parts, values[known], SEASON_PARTS) / np.where(counts, counts, np.nan)


def _as_the_donor(record: Record, loan: Loan) -> Record:
    """The borrower's readings at the donor's size. Their flags stay as they were."""
    # A level or a snowpack means nothing at another gauge, but a temperature does.
    ratios = {name: 1.0 for name in record.values if variable_of(name) == TEMPERATURE} | loan.ratios
    values = {name: record.values[name] / ratio for name, ratio in ratios.items()}
    runs = tuple(
        replace(own, mean=own.mean / ratio, quantiles=own.quantiles / ratio)
        for own in record.runs
        if (ratio := ratios.get(own.series))
    )
    return replace(record, values=values, runs=runs)


def borrowed_forecast(
    loan: Loan,
    record: Record,
    issue_days: Integers,
    rules: Rules,
    caveat: str | None = None,
    memory: Memory | None = None,
) -> Forecasts:
    """As `forecast`, with every version and every official row's reason naming the donor."""
    ratio = loan.ratios[DISCHARGE]
    notice = f"{BORROWED}{loan.donor.replace(';', ',')}, scaled by {ratio:.4g}"
    made = forecast(loan.bundle, _as_the_donor(record, loan), issue_days, rules, caveat, memory)
    outputs = {
        name: replace(
            output,
            quantiles=(output.quantiles * ratio).round(DECIMALS),
            version=f"borrowed:{loan.donor}:" + output.version,
        )
        for name, output in made.outputs.items()
    }
    if BLEND in outputs and loan.own and PRETRAINED in loan.own.models:
        # The donor knows the seasons and the network this river's pace. Their mean beats the donor.
        own = forecast(loan.own, record, issue_days, rules).outputs[PRETRAINED]
        lent = outputs[BLEND].quantiles
        # A donor that always flows would never let this river run dry.
        mean = np.where(own.quantiles > 0, (lent + own.quantiles) / 2, 0 * lent).round(DECIMALS)
        outputs[BLEND] = replace(
            outputs[BLEND], quantiles=np.where(own.usable[..., None], mean, lent)
        )
    reason = np.full(made.reason.shape, notice, object)
    has_more = made.reason.astype(bool)
    reason[has_more] += "; " + made.reason[has_more]
    return replace(made, outputs=outputs, reason=reason)


def own_skill(own: Bundle, loan: Loan, record: Record, rules: Rules) -> float:
    """1 − own loss / borrowed loss, averaged over the leads, on the days `own` was fitted on.

    The station's own loss is that of its first choice in cross-validation. Above 0, it wins.
    """
    record = record.through(own.trained_through)
    days = record.days[np.isfinite(record.trusted())]
    leads = np.arange(1, min(rules.horizon, len(own.ranking)) + 1)
    scaled = _as_the_donor(record, loan)
    losses: list[Floats] = [np.zeros((0, len(leads)))]
    for start in range(0, len(days), BATCH_DAYS):
        batch = days[start : start + BATCH_DAYS]
        quantiles = in_hindsight(loan.bundle, scaled, batch, rules)[:, : len(leads)]
        observed = record.truth(batch[:, None] + leads).clip(0)
        losses.append(pinball_losses(observed, quantiles * loan.ratios[DISCHARGE]))
    borrowed = mean_of_known(np.concatenate(losses), axis=0)
    owned = np.array([own.validation[own.ranking[lead - 1][0]][lead - 1] for lead in leads])
    return float(np.nan_to_num(mean_of_known(1 - owned / (borrowed + 1e-12))))
