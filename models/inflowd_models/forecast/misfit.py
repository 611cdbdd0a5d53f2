"""Whether a bundle still fits its station's record, which may have been revised or have grown."""

from dataclasses import dataclass

import numpy as np

from inflowd_models.forecast.bundle import Bundle
from inflowd_models.maths.arrays import YEAR
from inflowd_models.outlook.methods import CLIMATOLOGY, Outlook, Scale
from inflowd_models.outlook.months import Months
from inflowd_models.record.record import Record
from inflowd_models.record.revision import shift_between, summary_of
from inflowd_models.record.variables import DISCHARGE

# Mean moves of the readings, as logarithms: one calls for a new model, the other stops the old.
REVISED, REPLACED = 0.03, 0.15


@dataclass(frozen=True)
class Misfit:
    """`reason` follows the model's name. One that `is_unfit` must not forecast."""

    reason: str
    is_unfit: bool


def revision_of(bundle: Bundle, record: Record, is_fitted_here: bool) -> Misfit | None:
    """A bundle from another machine may well have seen readings that this record never had."""
    if bundle.fitted_on is None:
        shifts = {DISCHARGE: _shift_of_the_mean(bundle, record, is_fitted_here)}
    else:
        now = summary_of(record, bundle.trained_through)
        # Models do without a second series that has gone, and never learn from a brief one.
        shifts = {
            name: shift_between(then, now.get(name, {}), is_fitted_here and name == DISCHARGE)
            for name, then in bundle.fitted_on.items()
            if name == DISCHARGE or len(then) >= 24
        }
    name = max(shifts, key=lambda own: shifts[own])
    if shifts[name] <= REVISED:
        return None
    ratio = np.exp(shifts[name])
    size = f"{ratio - 1:.0%}" if ratio < 2 else f"a factor of {ratio:,.1f}"
    reason = f"was fitted on {name} that has since been revised or withdrawn, by {size} on average"
    return Misfit(reason, shifts[name] > REPLACED)


def _shift_of_the_mean(bundle: Bundle, record: Record, is_fitted_here: bool) -> float:
    """Format 1 kept only the mean, as a hundred times an offset, and had no negative flows."""
    days = np.arange(bundle.trained_from, bundle.trained_through + 1)
    flows = record.known(DISCHARGE, days, days[-1:])
    flows = flows[flows >= 0]
    if not len(flows) or (not is_fitted_here and len(flows) < 0.9 * bundle.reading_count):
        return 0.0
    return float(abs(np.log(max(0.01 * flows.mean(), 1e-6) / bundle.expectations["offset"])))


def has_lost_its_months(outlook: Outlook, series: Months, is_fitted_here: bool) -> bool:
    """Whether the months that an outlook was fitted on have been replaced or withdrawn."""
    return _shift_of_months(outlook, series, is_fitted_here) > REPLACED


def _shift_of_months(outlook: Outlook, series: Months, is_fitted_here: bool) -> float:
    months = np.arange(outlook.first_month, outlook.last_month + 1)
    scale = Scale(**outlook.models[CLIMATOLOGY].parameters["scale"])
    # Those that it was fitted on depart from its usual flows by nothing, on average.
    shifts = scale.scores(series.at(months), months) * np.take(scale.spread, months % 12)
    shifts = shifts[np.isfinite(shifts)]
    if not is_fitted_here and len(shifts) < 0.9 * outlook.month_count:
        return 0.0
    return float(abs(shifts.mean())) if len(shifts) else np.inf


def monthly_revision_of(bundle: Bundle, series: Months, is_fitted_here: bool) -> Misfit | None:
    """The daily models are not touched by it, and go on."""
    outlook = bundle.outlook
    if not (outlook and outlook.models):
        return None
    # One from elsewhere may have seen a few more months, which alone moves the mean a little.
    is_moved = _shift_of_months(outlook, series, is_fitted_here) > (
        REVISED if is_fitted_here else REPLACED
    )
    left = np.count_nonzero(series.known <= outlook.last_month)
    if is_moved or (is_fitted_here and left < 0.9 * outlook.month_count):
        return Misfit("had its outlook fitted on months since revised or withdrawn", False)
    return None


def outgrows(readings: int, bundle: Bundle) -> bool:
    return readings >= 2 * bundle.reading_count + 30


def is_another_size(longer: Bundle, shorter: Bundle) -> bool:
    """Whether the days that were added have a mean ten times that of a year or more, or a tenth."""
    # Each one's offset is a hundredth of its mean flow.
    old, whole = (own.expectations["offset"] * own.reading_count for own in (shorter, longer))
    ratio = (
        (whole - old) / (longer.reading_count - shorter.reading_count) * shorter.reading_count / old
    )
    return shorter.reading_count >= YEAR and not 0.1 < ratio < 10


def growth_of(bundle: Bundle, record: Record, day: int) -> Misfit | None:
    """One that never saw a whole year gives way to models fitted on the spot, once they can."""
    count = int(np.isfinite(record.known(DISCHARGE, record.days, np.array(day))).sum())
    if not outgrows(count, bundle):
        return None
    reason = f"was fitted on {bundle.reading_count:,} days, and the record has since much grown"
    return Misfit(reason, bundle.reading_count < 0.9 * YEAR <= count)
