"""Fitting a bundle: every model that the record supports, ranked by cross-validation."""

from collections.abc import Callable, Collection

import numpy as np

from inflowd_models.fitting.expectation import expectations_of
from inflowd_models.fitting.fitters import fitter_for
from inflowd_models.fitting.outlook import fit_outlook
from inflowd_models.forecast import blend
from inflowd_models.forecast.bundle import Bundle
from inflowd_models.maths.arrays import MEDIAN, YEAR, Floats, mean_of_known
from inflowd_models.maths.scores import pinball_losses
from inflowd_models.methods.anomaly import views_of
from inflowd_models.methods.examples import Examples
from inflowd_models.methods.model import (
    CannotFit,
    Fit,
    Fitted,
    Fitter,
    Method,
    check_installed,
    plain,
)
from inflowd_models.methods.registry import BLEND, DEFAULT_MODELS, METHODS, REFERENCES
from inflowd_models.outlook.months import Months, last_whole_month
from inflowd_models.record.inputs import Rules
from inflowd_models.record.record import Record
from inflowd_models.record.revision import summary_of
from inflowd_models.record.variables import DISCHARGE
from inflowd_models.water.scenarios import error_ranks, packed

# An untrained station's baselines are fitted on every run, so they have to be quick and small.
BASELINE_DAYS = 10 * YEAR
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
            fits[BLEND] = _fit_blend(fits, examples, observed)
        except CannotFit as error:
            skipped[BLEND] = str(error)
    validation = _validation_losses(fits, observed)
    ranking = _ranking(validation)
    last_day = int(record.days[np.isfinite([*record.values.values()]).any(axis=0)][-1])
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
        error_ranks=packed(error_ranks(examples.days, observed, fits[ranking[-1][0]].held_out)),
    )


def fit_baselines(record: Record, through: int, rules: Rules) -> Bundle:
    """The references, for a station with no trained model, on its latest readings up to a day."""
    end = max(through - record.first_day + 1, 1)
    read = np.flatnonzero(
        np.isfinite(record.known(DISCHARGE, record.days[:end], np.array(through)))
    )
    start = int(read[-BASELINE_DAYS]) if len(read) > BASELINE_DAYS else 0
    return fit_bundle(record.part(start, end), rules, REFERENCES)


def _check_length(examples: Examples, days: int) -> None:
    if len(examples) < days:
        raise CannotFit(f"it needs {days:,} days of discharge, and there are {len(examples):,}")


def _check_supported(method: Method, examples: Examples) -> None:
    _check_length(examples, method.fewest_days)
    check_installed(method.is_network, uses_statsmodels=method.is_next_day)


def _fit_blend(fits: dict[str, Fit], examples: Examples, observed: Floats) -> Fit:
    _check_length(examples, 3 * YEAR)
    # Where a model gave no forecast it is charged with the reference's, as it would be in service.
    reference = fits["damped_anomaly"].held_out
    held_out = {
        name: np.where(np.isfinite(fit.held_out), fit.held_out, reference)
        for name, fit in fits.items()
        if not METHODS[name].is_next_day
    }
    weights = blend.fit_weights(held_out, observed, examples.days)
    mixed = np.sum([own[:, None] * held_out[name] for name, own in weights.items()], axis=0)
    parameters = {
        "weights": {name: plain(own) for name, own in weights.items()},
        "members": {name: fits[name].fitted.version for name in weights},
        "mean_flow": float(np.nanmean(examples.flow)) + 1e-9,
    }
    return Fit(Fitted(BLEND, parameters, reach=None), mixed)


def _validation_losses(fits: dict[str, Fit], observed: Floats) -> dict[str, Floats]:
    """Pinball loss by lead. Each model is set against the reference on the days that both have."""
    reference = pinball_losses(observed, fits[next(n for n in REFERENCES if n in fits)].held_out)
    losses = {}
    for name, fit in fits.items():
        leads = fit.held_out.shape[1]
        own = pinball_losses(observed[:, :leads], fit.held_out)
        beside = np.where(np.isfinite(fit.held_out[..., MEDIAN]), reference[:, :leads], np.nan)
        ratio = mean_of_known(own, axis=0) / (mean_of_known(beside, axis=0) + 1e-12)
        losses[name] = np.nan_to_num(ratio * mean_of_known(reference, axis=0)[:leads])
    return losses


def _ranking(validation: dict[str, Floats]) -> list[list[str]]:
    def loss(name: str, lead: int) -> float:
        # The blend's figure leaves out its calibration, and switching between near equals from
        # one lead to the next would put steps in the forecast.
        return float(validation[name][lead]) * (0.95 if name == BLEND else 1)

    horizon = len(validation["persistence"])
    return [
        sorted(
            (name for name in validation if lead < len(validation[name])),
            key=lambda n: loss(n, lead),
        )
        for lead in range(horizon)
    ]


def needed_for(names: Collection[str] | None) -> Collection[str]:
    """What to fit to get these models. The blend chooses among the default models."""
    if names is None:
        return DEFAULT_MODELS
    return tuple(dict.fromkeys([*DEFAULT_MODELS, *names])) if BLEND in names else names
