"""A river cut to a short history, forecast for the next year with a donor and without one."""

from collections.abc import Iterator
from itertools import groupby

import numpy as np
import pandas as pd

from inflowd_models.fitting.bundles import fit_bundle
from inflowd_models.forecast.forecasting import forecast
from inflowd_models.forecast.transposition import (
    Loan,
    borrowed_forecast,
    mean_ratios,
    own_skill,
    scaling_day,
)
from inflowd_models.maths.arrays import YEAR, Floats, day_numbers
from inflowd_models.maths.scores import coverage, pinball_losses
from inflowd_models.record.inputs import Rules
from inflowd_models.record.record import make_record
from reproduction.common import TITLES, Rivers, print_table, skill_by_lead

PAIRS = (
    ("mamore", "madeira", "its own tributary"),
    ("tucurui", "madeira", "large, tropical"),
    ("furnas", "tucurui", "wet summers"),
    ("fish", "fraser", "snow-fed"),
    ("grand_cane", "north_fork", "rain-fed"),
    ("fish", "north_fork", "nothing"),
)
STARTS, STRIDE = 5, 5
RULES = Rules()
# With one year no network can be fitted, so these are then all that a training would give.
OWN_MODELS = ("seasonal_persistence", "linear_anomaly", "blend")


def _readings(rivers: Rivers, name: str) -> pd.DataFrame:
    if name != "mamore":
        return rivers.frame(name)
    return rivers.frame("madeira")["upstream_discharge"].to_frame("discharge")


def _years(
    rivers: Rivers, name: str, donor: str, history: int
) -> Iterator[tuple[Floats, Floats, Floats, bool]]:
    """For each start: what was observed, both forecasts, and whether the trial kept the donor."""
    frame, lent, donor_record = _readings(rivers, name), rivers.bundle(donor), rivers.record(donor)
    numbers = day_numbers(frame.index)
    # The latest years, and only those that the donor's models never saw.
    ends = numbers[-1] - RULES.horizon - YEAR * np.arange(1, STARTS + 1)
    for end in ends[ends >= lent.trained_through]:
        record = make_record(frame[numbers > end - history * YEAR])
        own = fit_bundle(record.through(end), RULES, OWN_MODELS)
        days = np.arange(end, end + YEAR, STRIDE)

        def loan(day: int, record=record) -> Loan:
            return Loan(donor, lent, mean_ratios(record, donor_record, day))

        borrowed = [
            borrowed_forecast(loan(scaled_on), record, np.array(list(group)), RULES).quantiles
            for scaled_on, group in groupby(days, lambda day, own=record: scaling_day(own, day))
        ]
        yield (
            record.truth(days[:, None] + np.arange(1, RULES.horizon + 1)),
            forecast(own, record, days, RULES).quantiles,
            np.concatenate(borrowed),
            own_skill(own, loan(own.trained_through), record, RULES) <= 0,
        )


def donor_table(rivers: Rivers) -> None:
    def rows(history: int) -> Iterator[list[str]]:
        for name, donor, likeness in PAIRS:
            observed, own, borrowed, kept = zip(*_years(rivers, name, donor, history), strict=True)
            served = [b if keeps else o for o, b, keeps in zip(own, borrowed, kept, strict=True)]
            truth, *forecasts = map(np.concatenate, (observed, own, borrowed, served))
            alone, *others = (pinball_losses(truth, quantiles) for quantiles in forecasts)
            yield [
                *(TITLES.get(name, "Mamoré"), TITLES[donor], likeness),
                *(f"{skill_by_lead(losses, alone).mean():+.2f}" for losses in others),
                f"{sum(kept)} of {len(kept)}",
                " / ".join(f"{coverage(truth, quantiles):.0%}" for quantiles in forecasts[:2]),
            ]

    for history in (1, 4):
        print(f"With {history} year(s) of history. Skill is against having no donor.\n")
        headings = ["New station", "Donor", "In common", "Always borrowing", "As the trial chose"]
        print_table([*headings, "Donor kept", "In 90% band: own / borrowed"], rows(history))
