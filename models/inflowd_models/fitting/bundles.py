"""Fitting a bundle: every model that the record supports, ranked by cross-validation."""

from collections.abc import Callable, Collection
from dataclasses import replace

import numpy as np

from inflowd_models.fitting.blend import fit_blend
from inflowd_models.fitting.expectation import expectations_of
from inflowd_models.fitting.fitters import fitter_for
from inflowd_models.fitting.outlook import fit_outlook
from inflowd_models.fitting.ranking import ranking_of, validation_losses
from inflowd_models.forecast.bundle import Bundle
from inflowd_models.maths.arrays import YEAR
from inflowd_models.methods.anomaly import views_of
from inflowd_models.methods.examples import Examples
from inflowd_models.methods.model import (
    CannotFit,
    Fit,
    Fitter,
    Method,
    check_installed,
    plain,
)
from inflowd_models.methods.pretrained.tuning import untuned
from inflowd_models.methods.registry import (
    BLEND,
    DEFAULT_MODELS,
    METHODS,
    PRETRAINED,
    REFERENCES,
)
from inflowd_models.outlook.months import Months, last_whole_month
from inflowd_models.record.inputs import Rules
from inflowd_models.record.record import Record
from inflowd_models.record.revision import summary_of
from inflowd_models.record.variables import DISCHARGE
from inflowd_models.water.scenarios import error_ranks, packed

# An untrained station's references are fitted on every run, so they have to be quick and small.
BASELINE_DAYS = 10 * YEAR
FEWEST_BLEND_DAYS = 3 * YEAR
Progress = Callable[[str, int, int], None]


def fit_bundle(
    record: Record,
    rules: Rules,
    names: Collection[str] = DEFAULT_MODELS,
    *,
    seed: int = 0,
    progress: Progress = lambda name, done, total: None,
    fitters: dict[str, Fitter] | None = None,
    months: Months | None = None,
) -> Bundle:
    """Fit the named models, and the references, on the whole of `record`.

    `fitters` replaces some methods' own way to fit, such as with the settings a search found.
    The outlook is fitted only if `months` is given, on those that were over when the record ends.
    """
    if not np.isfinite(record.trusted()).any():
        raise CannotFit("there is no trusted discharge")
    examples = Examples(record, rules, seed)
    wanted = [method for name, method in METHODS.items() if name in {*names, *REFERENCES}]
    fits: dict[str, Fit] = {}
    skipped = {}
    total = len(wanted) + (months is not None)
    for done, method in enumerate(wanted):
        progress(method.name, done, total)
        if method.name == PRETRAINED:
            # The anomaly models are done, and it needs the room that their features take.
            views_of.cache_clear()
        try:
            _check_supported(method, examples)
            fit = ((fitters or {}).get(method.name) or fitter_for(method.name))(examples)
            fits[method.name] = Fit(fit.fitted, fit.held_out.astype(np.float32))
        except CannotFit as error:
            skipped[method.name] = str(error)
    views_of.cache_clear()

    observed = examples.targets(np.arange(1, rules.horizon + 1))
    if BLEND in names:
        try:
            _check_length(len(examples), FEWEST_BLEND_DAYS)
            fits[BLEND] = fit_blend(fits, examples, observed)
        except CannotFit as error:
            skipped[BLEND] = str(error)
    validation = validation_losses(fits, observed)
    ranking = ranking_of(validation, len(examples) < FEWEST_BLEND_DAYS)
    last_day = record.last_read
    outlook = None
    if months is not None:
        progress("outlook", len(wanted), total)
        outlook = fit_outlook(months.through(last_whole_month(last_day)), seed=seed)
    return Bundle(
        trained_from=int(examples.days[0]),
        trained_through=last_day,
        reading_count=len(examples),
        lowest_flow=float(np.nanmin(examples.flow)),
        highest_flow=float(np.nanmax(examples.flow)),
        models={name: fit.fitted for name, fit in fits.items()},
        skipped=skipped,
        validation={name: plain(losses) for name, losses in validation.items()},
        ranking=ranking,
        expectations=expectations_of(fits, examples, observed),
        outlook=outlook,
        fitted_on=summary_of(record),
        is_weekly=True,
        error_ranks=packed(error_ranks(examples.days, observed, fits[ranking[-1][0]].held_out)),
    )


def fit_untrained(record: Record, through: int, rules: Rules) -> Bundle:
    """For a station with no trained model: the shipped network as it is, and the references."""
    end = max(through - record.first_day + 1, 1)
    read = np.flatnonzero(
        np.isfinite(record.known(DISCHARGE, record.days[:end], np.array(through)))
    )
    start = int(read[-BASELINE_DAYS]) if len(read) > BASELINE_DAYS else 0
    bundle = fit_bundle(record.part(start, end), rules, REFERENCES)
    try:
        _check_length(len(read), METHODS[PRETRAINED].fewest_days)
        network = untuned(record.through(through), rules)
    except CannotFit as error:
        return replace(bundle, skipped=bundle.skipped | {PRETRAINED: str(error)})
    ranking = [[PRETRAINED, *own] for own in bundle.ranking]
    # It has no hindcast here, so drift holds it to the reference that it should beat.
    if rare := bundle.expectations["models"].get("damped_anomaly"):
        bundle.expectations["models"][PRETRAINED] = rare
    return replace(bundle, models=bundle.models | {PRETRAINED: network}, ranking=ranking)


def _check_length(count: int, days: int) -> None:
    if count < days:
        raise CannotFit(f"it needs {days:,} days of discharge, and there are {count:,}")


def _check_supported(method: Method, examples: Examples) -> None:
    _check_length(len(examples), method.fewest_days)
    check_installed(method.is_network, uses_statsmodels=method.is_next_day)
