"""An agency's forecast of the station's own discharge: corrected, then combined with inflowd's.

A model of the basin sees the weather but seldom today's gauge, and its ensemble leaves out its
own errors. Both are mended from its verified runs. All of it is done in logarithms.
"""

from dataclasses import replace

import numpy as np

from inflowd_models.forecast.calibration import Past
from inflowd_models.forecast.guards import Output
from inflowd_models.maths.arrays import (
    MEDIAN,
    NORMAL_QUANTILES,
    Booleans,
    Floats,
    Integers,
    mean_of_known,
)
from inflowd_models.methods.habits import TOO_HIGH, TOO_LOW, ZEROS, Faults
from inflowd_models.methods.registry import AGENCY
from inflowd_models.methods.runs import choose_runs
from inflowd_models.methods.trust import (
    SETTLING_DAYS,
    latest_runs,
    padded,
    verified_sums,
    what_came,
)
from inflowd_models.record.inputs import Inputs
from inflowd_models.record.outside import Runs
from inflowd_models.record.record import Record
from inflowd_models.record.variables import DISCHARGE

# A run that stays this many times above or below the last reading is not of this river.
OFF_BY = 12
# Nor is one from a source whose runs have begun this many times off for a week.
STARTS_OFF_BY, WEEK = 6, 7
# A run may fall in a day by this factor, or by twice the river's own steepest fall.
STEEPEST_FALL = 5
# With no verified run: the share of its present error that lasts, and the days it takes to fade;
# its own error beside inflowd's; and inflowd's weight. Each counts as so many verified days.
LASTING, FADING_DAYS, OWN_ERROR, WEIGHT = 0.6, 8, 0.6, 0.15
PRIOR_DAYS = 60
# Past its last lead, its pull on the forecast fades over so many days.
AFTERMATH_DAYS = 7
BREAKS_OFF = "drops within a day as no river does, as if a zero or a code stood for a missing value"


def _faults(runs: Runs, record: Record, offset: float) -> Faults:
    days = runs.issue_days[:, None]
    recent = mean_of_known(record.known(DISCHARGE, days - np.arange(3), days), axis=1).clip(0)
    most, least = (end.reduce(runs.mean, axis=1) for end in (np.fmax, np.fmin))
    first = runs.mean[np.arange(len(days)), np.isfinite(runs.mean).argmax(axis=1)].clip(0)
    slack = 5 * offset
    found = [
        (most <= 0) & (recent > slack),
        (least + slack > OFF_BY * (recent + slack))
        | _keeps_starting_off(runs.issue_days, (first + slack) / (recent + slack)),
        (OFF_BY * (most + offset) < recent)
        | _keeps_starting_off(runs.issue_days, recent / (first + offset)),
        _breaks_off(runs, record, recent, slack),
    ]
    return np.select(found, [ZEROS, TOO_HIGH, TOO_LOW, BREAKS_OFF], "")


def _breaks_off(runs: Runs, record: Record, recent: Floats, slack: float) -> Booleans:
    """A river rises at any pace, but it recedes: it does not stop dead, or undo a lone spike."""
    flows = runs.mean.clip(0)
    stops = (flows == 0) & (np.column_stack([recent, flows[:, :-1]]) > 4 * slack)
    read = record.known(DISCHARGE, record.days, record.days + SETTLING_DAYS).clip(0) + slack
    steepest = np.fmax.accumulate(np.r_[1, read[:-1] / read[1:]])
    settled = runs.issue_days - SETTLING_DAYS - record.first_day
    limit = (2 * steepest[settled.clip(0, len(record) - 1)]).clip(STEEPEST_FALL)
    falls = (flows[:, :-1] + slack) / (flows[:, 1:] + slack)
    return np.asarray(stops.any(axis=1) | (falls > limit[:, None]).any(axis=1))


def _keeps_starting_off(days: Integers, ratios: Floats) -> Booleans:
    """A flood in ft³/s soon falls to what could be m³/s, and only its start gives it away."""
    logs = np.log(np.nan_to_num(ratios).clip(1))
    totals, ends = np.r_[0, np.cumsum(logs)], np.arange(1, len(days) + 1)
    starts = np.searchsorted(days, days - WEEK, side="right")
    # A lone run may see a real flood coming, so it must be further off. A mended one serves.
    usual = (totals[ends] - totals[starts]) / (ends - starts + 0.5)
    return np.asarray((usual > np.log(STARTS_OFF_BY)) & (ratios > STARTS_OFF_BY / 2))


def _at_leads(values: Floats, chosen: Integers, ages: Integers, horizon: int) -> Floats:
    """From values by each row's run's lead to values by its own, NaN where there is no run."""
    rows = np.arange(len(chosen))[:, None]
    made = padded(values, horizon + int(ages.max(initial=0)))[
        rows, ages[:, None] + np.arange(horizon)
    ]
    made[chosen < 0] = np.nan
    return np.asarray(made)


def _corrected(
    runs: Runs, is_sound: Booleans, record: Record, days: Integers, own: Floats, offset: float
) -> tuple[Floats, Floats]:
    """Its log quantiles on these days, as given and as corrected. `own` are inflowd's."""
    horizon, leads = own.shape[1], np.arange(1, runs.mean.shape[1] + 1)
    logs = np.log(runs.quantiles.clip(0) + offset)
    median = np.where(is_sound[:, None], logs[..., MEDIAN], np.nan)
    readings, settled = what_came(record, runs, len(leads))
    errors = (np.log(readings.clip(0) + offset) - median).clip(-2, 2)

    # How far the day before's run missed the reading of this run's issue day.
    now = np.log(record.known(DISCHARGE, runs.issue_days, runs.issue_days).clip(0) + offset)
    is_next = np.diff(runs.issue_days, prepend=0) == 1
    missed = np.nan_to_num(now - np.where(is_next, np.roll(median[:, 0], 1), np.nan)).clip(
        -1.5, 1.5
    )
    inputs = np.stack(np.broadcast_arrays(1, missed[:, None], np.nan_to_num(errors)), axis=-1)
    # Errors count in m³/s, so high water weighs more.
    weights = np.where(np.isfinite(errors), np.exp(0.5 * (median - np.log(100 * offset))), 0)
    spread = np.nan_to_num((logs[..., -2] - logs[..., 1]) / np.ptp(NORMAL_QUANTILES[1:-1]))
    products = (inputs[..., :, None] * inputs[..., None, :]).reshape(*errors.shape, -1)
    terms = np.dstack([products, spread**2]) * (weights / np.sqrt(leads))[..., None]
    sums = verified_sums(terms, runs.issue_days, settled, days)
    moments, said = sums[..., :-1].reshape(*sums.shape[:2], 3, 3), sums[..., -1]
    held = PRIOR_DAYS * np.array([0.3, 0.1])
    start = np.column_stack([0 * leads, LASTING * np.exp((1 - leads) / FADING_DAYS)])
    right = (moments[..., :2, 2] + held * start)[..., None]
    fit = np.linalg.solve(moments[..., :2, :2] + np.diag(held), right)[..., 0]
    left = np.dstack([-fit, np.ones(said.shape)])
    unsaid = np.einsum("...a,...ab,...b", left, moments, left) - 0.5 * said

    chosen = latest_runs(runs, is_sound, days)
    ages = np.where(chosen < 0, 0, days - runs.issue_days[chosen])
    shift = fit[..., 0] + fit[..., 1] * missed[chosen, None]
    given, shift, unsaid, count = (
        _at_leads(each, chosen, ages, horizon)
        for each in (logs[chosen], shift, unsaid, moments[..., 0, 0])
    )
    usual = OWN_ERROR * (own[..., -2] - own[..., 1]) / np.ptp(NORMAL_QUANTILES[1:-1])
    added = (0.5 * unsaid.clip(0) + PRIOR_DAYS * usual**2) / (count + PRIOR_DAYS)
    middle = given[..., [MEDIAN]]
    band = np.sqrt((given - middle) ** 2 + added[..., None] * NORMAL_QUANTILES**2)
    return given, middle + shift[..., None] + np.sign(NORMAL_QUANTILES) * band


def _own_weight(
    record: Record, past: Past, own: Floats, theirs: Floats, issue_days: Integers, offset: float
) -> Floats:
    """By least squares on the days since training that had both, shaped (issue, lead)."""
    leads = np.arange(1, own.shape[1] + 1)
    targets = past.days[:, None] + leads
    settled = targets + SETTLING_DAYS
    came = np.log(record.known(DISCHARGE, targets, settled).clip(0) + offset)
    gap, error = ((each - theirs[..., MEDIAN]).clip(-2, 2) for each in (own[..., MEDIAN], came))
    # Large misses are reined in, as they are in a quantile score.
    weights = np.exp(0.5 * theirs[..., MEDIAN]) / np.sqrt(100 * offset) / (np.abs(gap) + 0.2)
    terms = np.nan_to_num(np.stack([gap * error, gap * gap + 0 * error], -1) * weights[..., None])
    near = np.exp(-0.5 * np.log(leads[:, None] / leads) ** 2 / 0.3**2)
    sums = (
        near
        / near.sum(axis=1, keepdims=True)
        @ verified_sums(terms, past.days, settled, issue_days)
    )
    held = PRIOR_DAYS / 20
    return np.asarray(((sums[..., 0] + held * WEIGHT) / (sums[..., 1] + held)).clip(0, 1))


def with_agency(
    outputs: dict[str, Output], leader: str, inputs: Inputs, past: Past, offset: float
) -> dict[str, Output]:
    """The leader's output with each agency's forecast mixed in, and the first one's own."""
    record, days, made = inputs.record, inputs.issue_days, dict[str, Output]()
    output = outputs[leader]
    own, before = (np.log(each + offset) for each in (output.quantiles, past.quantiles))
    pulls = []
    for runs in (runs for runs in record.runs if runs.series == DISCHARGE):
        faults = _faults(runs, record, offset)
        choose_runs(runs, faults, inputs)
        is_sound = faults == ""
        both = np.r_[days, past.days], np.concatenate([own, before])
        given, theirs = _corrected(runs, is_sound, record, *both, offset)
        weight = _own_weight(record, past, before, theirs[len(days) :], days, offset)
        pulls.append(_faded((1 - weight)[..., None] * (theirs[: len(days)] - own)))
        if AGENCY not in made:
            quantiles = (np.exp(given[: len(days)]) - offset).clip(0)
            has_run = np.isfinite(quantiles).any(axis=(1, 2))
            absent = np.array([None if own else "it has no run to use" for own in has_run], object)
            made[AGENCY] = Output(
                quantiles,
                absent,
                0 * output.filled_fraction,
                np.full(len(days), runs.source, object),
            )
    if pulls:
        factors = np.exp(np.nan_to_num(mean_of_known(np.array(pulls), axis=0)))
        mixed = output.quantiles + (output.quantiles + offset) * (factors - 1)
        made[leader] = replace(output, quantiles=mixed.clip(0))
    return made


def _faded(pull: Floats) -> Floats:
    """At a lead that the run lacks, the last pull on the median goes on, so there is no step."""
    leads = np.arange(pull.shape[1])
    last = np.maximum.accumulate(np.where(np.isfinite(pull[..., MEDIAN]), leads, 0), axis=1)
    carried = np.take_along_axis(pull, last[..., None], axis=1)
    return np.asarray(carried * np.exp((last - leads) / AFTERMATH_DAYS)[..., None])
