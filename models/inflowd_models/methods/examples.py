"""The training set: every day with a trusted discharge, split into folds of whole years."""

from collections.abc import Callable
from functools import cached_property

import numpy as np

from inflowd_models.maths.arrays import YEAR, Booleans, Floats, Integers
from inflowd_models.maths.climate import Climate, fit_climate, harmonics_for, log_offset
from inflowd_models.methods.habits import WEATHER
from inflowd_models.methods.relevance import weather_weights
from inflowd_models.record.inputs import Inputs, Rules, anchors_of
from inflowd_models.record.record import Record, floored
from inflowd_models.record.variables import CLOUDINESS, DISCHARGE, RAINFALL, variable_of

FOLDS = 4
LATE_REACH = 7
BASELINE_LATE_REACH = 90


class Examples:
    """One row per issue day. Fold `k` holds every fourth year, so each spans the whole record."""

    def __init__(self, record: Record, rules: Rules, seed: int = 0) -> None:
        self.record = record
        self.rules = rules
        self.seed = seed
        self.flow = floored(DISCHARGE, record.trusted())
        days = record.days[np.isfinite(self.flow)]
        self.days = days[anchors_of(record, days) == days]
        self.inputs = Inputs(record, self.days, rules)
        self.offset = log_offset(self.flow)
        self.fold = self.fold_of(self.days)
        # Leads beyond the horizon let a forecast start from a reading that is some days old.
        self.reach = rules.horizon + LATE_REACH
        self.baseline_reach = rules.horizon + BASELINE_LATE_REACH

    def __len__(self) -> int:
        return len(self.days)

    def fold_of(self, days: Integers) -> Integers:
        # Counted in readings rather than dates, so that a long outage empties no fold.
        block = min(YEAR, max(len(self.days) // FOLDS, 1))
        later = len(self.days) - np.searchsorted(self.days, days, side="right")
        return later // block % FOLDS

    def targets(self, leads: Integers) -> Floats:
        """Shaped (row, lead), without the weekly cycle, NaN where there is no trusted reading."""
        flows = floored(DISCHARGE, self.record.truth(self.days[:, None] + leads))
        return flows / self.inputs.week(leads)

    def training_rows(self, fold: int | None, lead: int) -> Booleans:
        """The rows that share no target with the fold's own. `None` holds nothing out."""
        if fold is None:
            return np.ones(len(self), bool)
        held_out = self.days[self.fold == fold]
        near = np.searchsorted(held_out, self.days + lead, side="right")
        return np.asarray(near == np.searchsorted(held_out, self.days - lead))

    def climate(
        self, fold: int | None = None, variable: str = DISCHARGE, is_fine: bool = False
    ) -> Climate:
        values, days = floored(variable, self.record.trusted(variable)), self.record.days
        harmonics = harmonics_for(days[np.isfinite(values)])
        kept = values if fold is None else np.where(self.fold_of(days) == fold, np.nan, values)
        kept = kept if np.isfinite(kept).any() else values
        return fit_climate(days, kept, log_offset(values), harmonics, is_fine)

    def out_of_sample(self, predict: Callable[[int], Floats]) -> Floats:
        """Join what `predict(fold)` gives for the rows of each fold."""
        parts = [predict(fold) for fold in range(FOLDS)]
        joined = np.empty((len(self), *parts[0].shape[1:]), parts[0].dtype)
        for fold, part in enumerate(parts):
            joined[self.fold == fold] = part
        return joined

    @cached_property
    def weather_weights(self) -> dict[str, float]:
        return weather_weights(self.record)

    def is_long(self, series: str) -> bool:
        """Whether it was read beside the discharge for two years or more."""
        rows = self.days - self.record.first_day
        return series in self.record.values and bool(
            np.isfinite(self.record.trusted(series)[rows]).sum() >= 2 * YEAR
        )

    @cached_property
    def long_series(self) -> list[str]:
        """The other series that are long, less weather that is plainly not the basin's."""
        return [
            name
            for name in self.record.values
            if (variable_of(name) not in WEATHER or name in self.weather_weights)
            and name != DISCHARGE
            and self.is_long(name)
        ]

    @cached_property
    def second_series(self) -> tuple[str, ...]:
        """Those that the anomaly models take: the most telling rain, and the cloudiness.

        Each one more costs them something, so the rest are left to the blend's regression.
        """
        weights = self.weather_weights
        rain = [own for own in self.long_series if variable_of(own) == RAINFALL]
        return tuple(
            filter(None, [max(rain, key=weights.__getitem__, default=None), self.cloudiness])
        )

    @property
    def cloudiness(self) -> str | None:
        ranked = (
            own for kind in CLOUDINESS for own in self.long_series if variable_of(own) == kind
        )
        return next(ranked, None)
