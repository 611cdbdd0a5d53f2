"""The one function that makes an outlook, from the monthly means up to its issue month."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from inflowd_models.maths.arrays import LEVELS, MEDIAN, QUANTILE_COLUMNS, Floats, Integers
from inflowd_models.methods.model import IMPLAUSIBLE, CannotRun, Fitted
from inflowd_models.outlook.methods import (
    ARIMA_MEMORY,
    LEADS,
    MLP,
    MONTHLY_METHODS,
    STEPS,
    Outlook,
    Scale,
    network_inputs,
    windows,
)
from inflowd_models.outlook.months import Months, month_text

DECIMALS = 6
COLUMNS = (
    *("station", "issue_month", "lead_months", "target_month", "model", "model_version"),
    *QUANTILE_COLUMNS,
    *("is_official", "fallback_reason"),
)


@dataclass(frozen=True)
class Issued:
    """`anchor` is the last month with a mean. `quantiles` are NaN where a model gave way.

    `official` and `reasons` have one value for each lead.
    """

    month: int
    anchor: int
    quantiles: dict[str, Floats]
    official: list[str]
    reasons: list[str | None]


def issue(outlook: Outlook, series: Months, month: int, caveat: str | None = None) -> Issued:
    """`caveat` is recorded as the fallback reason when the models are themselves a fallback."""
    if month < outlook.last_month:
        raise ValueError("the outlook was trained on months after the issue month")
    series = series.through(month)
    anchor = int(series.known.max(initial=outlook.first_month))
    steps = month - anchor + np.arange(1, LEADS + 1)
    quantiles, objections = {}, {}
    for name, fitted in outlook.models.items():
        try:
            quantiles[name] = _run(fitted, outlook, series, anchor, steps)
            objections[name] = f"the last monthly mean is that of {month_text(anchor)}"
        except CannotRun as error:
            quantiles[name] = np.full((LEADS, len(LEVELS)), np.nan)
            objections[name] = str(error)
    official, reasons = [], []
    ranking = [name for name in outlook.ranking if name in quantiles]
    for lead in range(LEADS):
        place = next(i for i, name in enumerate(ranking) if quantiles[name][lead, MEDIAN] >= 0)
        missed = [f"{name} was not used: {objections[name]}" for name in ranking[:place]]
        official.append(ranking[place])
        reasons.append("; ".join(filter(None, [caveat, *missed])) or None)
    return Issued(month, anchor, quantiles, official, reasons)


def _run(fitted: Fitted, outlook: Outlook, series: Months, anchor: int, steps: Integers) -> Floats:
    if fitted.fault:
        raise CannotRun(fitted.fault)
    scale = Scale(**fitted.parameters["scale"])
    past = windows(scale, series, np.array([anchor]), ARIMA_MEMORY)
    if fitted.name == MLP and np.isnan(network_inputs(past)).any():
        raise CannotRun("its twelve months have a gap too long to fill")
    with np.errstate(all="ignore"):
        scores = MONTHLY_METHODS[fitted.name].predict(fitted, past)[0]
    by_step = scores[:, None] + np.array(fitted.parameters["band"])
    flows = scale.flows(by_step[steps.clip(max=fitted.reach or STEPS) - 1], anchor + steps[:, None])
    if not np.isfinite(flows).all():
        raise CannotRun("its output is not finite")
    highest = max(outlook.highest_flow, float(np.nanmax(series.flows, initial=0)))
    if fitted.reach and flows[:, MEDIAN].max() > IMPLAUSIBLE * highest + 1e-6:
        raise CannotRun("its forecast is implausibly high")
    flows[steps > (fitted.reach or steps.max())] = np.nan
    return np.sort(flows.round(DECIMALS))


def to_rows(made: Issued, outlook: Outlook, station: str) -> list[tuple[Any, ...]]:
    """Every model's rows, with the values of `COLUMNS`."""
    rows = []
    for lead, (official, reason) in enumerate(zip(made.official, made.reasons, strict=True), 1):
        when = month_text(made.month), lead, month_text(made.month + lead)
        for name, quantiles in made.quantiles.items():
            if np.isfinite(quantiles[lead - 1]).all():
                role = (1, reason) if name == official else (0, None)
                version = outlook.models[name].version
                rows.append((station, *when, name, version, *quantiles[lead - 1].tolist(), *role))
    return rows
