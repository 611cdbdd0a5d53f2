"""A river cut to a short history, forecast with a donor and without one."""

from collections.abc import Iterator
from functools import cache

import numpy as np
import pandas as pd

from inflowd_models.fitting.bundles import fit_bundle
from inflowd_models.forecast.bundle import Bundle
from inflowd_models.forecast.forecasting import forecast
from inflowd_models.forecast.transposition import (
    SHORTEST_TRIAL,
    Loan,
    borrowed_forecast,
    mean_ratios,
    own_skill,
)
from inflowd_models.maths.arrays import YEAR, Floats, day_numbers
from inflowd_models.maths.scores import coverage, pinball_losses
from inflowd_models.record.inputs import Rules
from inflowd_models.record.record import Record, make_record
from reproduction.common import TITLES, Rivers, print_table, skill_by_lead

PAIRS = (
    ("mamore", "madeira", "its own tributary"),
    ("tucurui", "madeira", "large, tropical"),
    ("furnas", "tucurui", "wet summers"),
    ("fish", "fraser", "snow-fed"),
    ("grand_cane", "north_fork", "rain-fed"),
    ("fish", "north_fork", "nothing"),
)
HISTORIES = (30, YEAR)
# Issue days go back from the end of the record, through every season of four years.
ISSUES, STRIDE = 20, 68
DONOR_DAYS = 15 * YEAR
RULES = Rules()


def _readings(rivers: Rivers, name: str) -> pd.DataFrame:
    if name != "mamore":
        return rivers.frame(name)
    return rivers.frame("madeira")["upstream_discharge"].to_frame("discharge")


def _between(frame: pd.DataFrame, first: int, last: int) -> Record:
    days = day_numbers(frame.index)
    return make_record(frame[(first <= days) & (days <= last)])


@cache
def _lent(rivers: Rivers, donor: str, through: int) -> Bundle:
    return fit_bundle(_between(rivers.frame(donor), through - DONOR_DAYS, through), RULES)


def _issues(
    rivers: Rivers, name: str, donor: str, history: int
) -> Iterator[tuple[Floats, Floats, Floats, Floats]]:
    """For each issue day: what came, and the forecast alone, borrowed, and as the trial chose."""
    frame, donor_record = _readings(rivers, name), rivers.record(donor)
    whole = make_record(frame)
    last = whole.days[np.isfinite(whole.trusted())][-1]
    days = last - RULES.horizon - STRIDE * np.arange(ISSUES)
    lent = _lent(rivers, donor, min(int(days.min()) - YEAR, donor_record.last_day))
    for day in days[np.isfinite(whole.truth(days))]:
        record, issue = _between(frame, day - history + 1, day), np.array([day])
        own = fit_bundle(record, RULES)
        loan = Loan(donor, lent, mean_ratios(record, donor_record, day), own)
        if "discharge" not in loan.ratios:
            continue
        alone = forecast(own, record, issue, RULES).quantiles
        borrowed = borrowed_forecast(loan, record, issue, RULES).quantiles
        is_kept = history < SHORTEST_TRIAL or own_skill(own, loan, record, RULES) <= 0
        observed = whole.truth(issue[:, None] + np.arange(1, RULES.horizon + 1))
        yield observed, alone, borrowed, borrowed if is_kept else alone


def donor_table(rivers: Rivers) -> None:
    def rows(history: int) -> Iterator[list[str]]:
        for name, donor, likeness in PAIRS:
            issues = zip(*_issues(rivers, name, donor, history), strict=True)
            truth, *forecasts = map(np.concatenate, issues)
            alone, *others = (pinball_losses(truth, quantiles) for quantiles in forecasts)
            yield [
                *(TITLES.get(name, "Mamoré"), TITLES[donor], likeness),
                *(f"{skill_by_lead(losses, alone).mean():+.2f}" for losses in others),
                " / ".join(f"{coverage(truth, quantiles):.0%}" for quantiles in forecasts[:2]),
            ]

    for history in HISTORIES:
        print(f"With {history} days of history. Skill is against having no donor.\n")
        headings = ["New station", "Donor", "In common", "Always borrowing", "As the trial chose"]
        print_table([*headings, "In 90% band: own / borrowed"], rows(history))
