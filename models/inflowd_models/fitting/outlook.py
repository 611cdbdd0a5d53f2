"""Fitting the monthly models, and ranking them on quarters of the record that each never saw."""

from collections.abc import Callable, Collection
from dataclasses import asdict
from typing import Any

import numpy as np

from inflowd_models.maths.arrays import LEVELS, Floats, mean_of_known
from inflowd_models.maths.scores import pinball_losses
from inflowd_models.methods.model import CannotFit, Fitted, check_installed, plain
from inflowd_models.outlook.methods import (
    ARIMA,
    ARIMA_MEMORY,
    CLIMATOLOGY,
    LEADS,
    MLP,
    MONTHLY_METHODS,
    STEPS,
    Learned,
    Outlook,
    by_calendar_month,
    log_scale,
    windows,
)
from inflowd_models.outlook.months import Months

FOLDS = 4


# From a series of scores, and the settings that an earlier fit chose, if any.
Learner = Callable[[Floats, dict[str, Any], int], Learned]


def _learner(name: str) -> Learner:
    if name == CLIMATOLOGY:
        return lambda scores, chosen, seed: Learned(lambda past: np.zeros((len(past), STEPS)))
    check_installed(is_network=name == MLP, uses_statsmodels=True)
    from inflowd_models.training import monthly

    return monthly.learn_arima if name == ARIMA else monthly.learn_network


def _check_length(name: str, series: Months) -> None:
    fewest = 12 * MONTHLY_METHODS[name].fewest_years
    if len(series.known) < fewest:
        raise CannotFit(f"it needs {fewest} monthly means, and there are {len(series.known)}")
    if np.isfinite(by_calendar_month(series)).sum(axis=0).min() < 2:
        raise CannotFit("it needs two means of every calendar month")


def _fit(name: str, series: Months, seed: int) -> tuple[Fitted, Floats]:
    """The model, and its cross-validated quantiles shaped (anchor, lead, level)."""
    _check_length(name, series)
    learn, scale, anchors = _learner(name), log_scale(series), series.known
    learned = learn(scale.scores(series.flows, series.numbers), {}, seed)
    steps = LEADS if name == MLP else STEPS
    targets = anchors[:, None] + np.arange(1, steps + 1)
    errors = np.full(targets.shape, np.nan)
    folds = []
    for block in np.array_split(anchors, FOLDS):
        rest = Months(series.first, np.where(np.isin(series.numbers, block), np.nan, series.flows))
        own_scale, cells = log_scale(rest), np.isin(targets, block)
        own = learn(own_scale.scores(rest.flows, rest.numbers), learned.parameters, seed)
        scores = own.predict(windows(own_scale, series, anchors, ARIMA_MEMORY))
        errors[cells] = (own_scale.scores(series.at(targets), targets) - scores)[cells]
        folds.append((own_scale, cells, scores))
    if np.isfinite(errors).sum(axis=0).min() < 12:
        raise CannotFit("the monthly means have too many gaps to validate it")
    band = np.nanquantile(errors, LEVELS, axis=0).T
    if name == CLIMATOLOGY:
        band[:] = band[0]
    held_out = np.full((*targets.shape, len(LEVELS)), np.nan)
    for own_scale, cells, scores in folds:
        held_out[cells] = own_scale.flows(scores[..., None] + band, targets[..., None])[cells]
    parameters = {"scale": asdict(scale), "band": plain(band), **learned.parameters}
    reach = None if name == CLIMATOLOGY else steps
    return Fitted(name, parameters, reach, network=learned.export()), held_out[:, :LEADS]


def fit_outlook(series: Months, names: Collection[str] = MONTHLY_METHODS, seed: int = 0) -> Outlook:
    """Climatology is always tried. With too few months the outlook has no models, and says why."""
    fits, skipped = {}, {}
    for name in dict.fromkeys([CLIMATOLOGY, *names]):
        try:
            fits[name] = _fit(name, series, seed)
        except CannotFit as error:
            skipped[name] = str(error)
    anchors = series.known
    observed = series.at(anchors[:, None] + np.arange(1, LEADS + 1))
    losses = {name: pinball_losses(observed, held_out) for name, (_, held_out) in fits.items()}
    # Where a model gave no forecast it is charged with climatology's, as it would be in service.
    validation = {
        name: mean_of_known(np.where(np.isnan(own), losses[CLIMATOLOGY], own), axis=0)
        for name, own in losses.items()
    }
    return Outlook(
        first_month=int(anchors[0]) if len(anchors) else 0,
        last_month=int(anchors[-1]) if len(anchors) else 0,
        month_count=len(anchors),
        highest_flow=float(np.nanmax(series.flows, initial=0)),
        models={name: fitted for name, (fitted, _) in fits.items()},
        skipped=skipped,
        validation={name: plain(own) for name, own in validation.items()},
        # One order for all leads, since switching between near equals would put steps in it.
        ranking=sorted(validation, key=lambda name: validation[name].mean()),
    )
