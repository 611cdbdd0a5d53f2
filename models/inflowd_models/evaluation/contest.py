"""A challenger against the champion, on days that neither was fitted on."""

from dataclasses import dataclass

import numpy as np

from inflowd_models.forecast.bundle import Bundle
from inflowd_models.forecast.forecasting import forecast, order_at
from inflowd_models.maths.arrays import Integers
from inflowd_models.maths.scores import pinball
from inflowd_models.methods.registry import REFERENCES
from inflowd_models.record.inputs import Rules
from inflowd_models.record.record import Record

FEWEST_TRIAL_DAYS = 60


@dataclass(frozen=True)
class Contest:
    """Mean pinball losses of the official forecasts in m³/s, over the target days given."""

    challenger: float
    champion: float
    first_day: int
    last_day: int


def unseen_days(record: Record, trained_through: int) -> Integers:
    return record.days[np.isfinite(record.trusted()) & (record.days > trained_through)]


def last_day_to_fit(record: Record, champion_through: int, most: int) -> int:
    """Half of what the champion has not seen is held back, up to `most` days with a reading.

    Holding all of it back would leave the challenger nothing new to learn, for ever.
    """
    days = unseen_days(record, champion_through)
    held = min(len(days) // 2, most)
    return int(days[-held - 1]) if held >= FEWEST_TRIAL_DAYS else record.last_day


def contest(
    challenger: Bundle, champion: Bundle, record: Record, rules: Rules, most: int
) -> Contest | None:
    """None if too few days are new to both."""
    days = unseen_days(record, max(challenger.trained_through, champion.trained_through))[-most:]
    if len(days) < FEWEST_TRIAL_DAYS:
        return None
    issue_days = days - 1
    observed = record.truth(issue_days[:, None] + np.arange(1, rules.horizon + 1))
    new, old = (
        pinball(observed, forecast(bundle, record, issue_days, rules).quantiles)
        for bundle in (challenger, champion)
    )
    return Contest(new, old, int(days[0]), int(days[-1]))


def relative_loss(bundle: Bundle, rules: Rules, against: str = REFERENCES[0]) -> float:
    """The cross-validated loss of the models that would be official, over a reference's."""
    known = bundle.validation
    reference = next(known[name] for name in (against, *REFERENCES) if name in known)
    losses = [
        next(
            bundle.validation[name][lead]
            for name in order_at(bundle, rules, lead + 1)
            if lead < len(bundle.validation.get(name, ()))
        )
        for lead in range(min(rules.horizon, len(reference)))
    ]
    return (sum(losses) + 1e-12) / (sum(reference[: len(losses)]) + 1e-12)
