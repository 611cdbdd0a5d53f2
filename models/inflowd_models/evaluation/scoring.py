"""Scoring a hindcast: every model on the same days, and skill with its uncertainty."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from inflowd_models.evaluation.hindcast import Hindcast
from inflowd_models.forecast.calibration import STRIDE
from inflowd_models.maths import scores
from inflowd_models.maths.arrays import MEDIAN, Floats, mean_of_known
from inflowd_models.methods.registry import AGENCY

OFFICIAL = "official"
SKILL_REFERENCES = ("climatology", "damped_anomaly")
POINT_SCORES = {
    "mape": scores.mape,
    "nrmse": scores.nrmse,
    "nse": scores.nse,
    "kge": scores.kge,
    "bias": scores.bias,
}
# Errors stay alike for about a season, so whole seasons are resampled together.
BLOCK_DAYS = 90
FEWEST_BLOCKS = 4
RESAMPLES = 1000


@dataclass(frozen=True)
class Skill:
    """1 − pinball loss / the reference's, with a 90% interval (NaN if the period is too short)."""

    value: float
    low: float
    high: float


def skills(losses: Floats, reference: Floats, stride: int = 1) -> tuple[list[Skill], Skill]:
    """By lead, and averaged over the leads, from losses shaped (issue, lead).

    `stride` is the days from one row to the next.
    """
    both = np.isfinite(losses + reference)
    starts = np.arange(0, len(losses), BLOCK_DAYS // stride)
    own, theirs = (np.add.reduceat(np.where(both, each, 0), starts) for each in (losses, reference))
    blocks = len(starts)
    drawn = np.random.default_rng(0).multinomial(blocks, np.full(blocks, 1 / blocks), RESAMPLES)
    counts = np.vstack([np.ones(blocks), drawn])
    with np.errstate(divide="ignore", invalid="ignore"):
        table = 1 - (counts @ own) / (counts @ theirs)

    def summed_up(column: Floats) -> Skill:
        known = column[1:][np.isfinite(column[1:])]
        enough = blocks >= FEWEST_BLOCKS and len(known) > 0
        low, high = np.quantile(known, [0.05, 0.95]) if enough else (np.nan, np.nan)
        return Skill(float(column[0]), float(low), float(high))

    return [summed_up(column) for column in table.T], summed_up(mean_of_known(table, axis=1))


@dataclass(frozen=True)
class Evaluation:
    """`by_lead` has a row for each model and lead, on the days that all of its models forecast.

    `official` has the official forecast's rows on every day. `too_sparse` lists the models that
    forecast on too few days to be compared. `worth` is the official forecast's skill over itself
    without each series or outside forecast, and `against_agency` that over an agency's flow
    forecast, on its days and leads.
    """

    by_lead: pd.DataFrame
    official: pd.DataFrame
    overall: dict[str, dict[str, Skill]]
    shared_days: int
    too_sparse: list[str]
    second_series: Skill | None
    worth: dict[str, Skill]
    against_agency: Skill | None

    @property
    def beats_climatology_to(self) -> int:
        """The last lead up to which the whole interval of skill stays above zero."""
        sure = self.official["skill_climatology_low"].to_numpy() > 0
        return int(np.cumprod(sure).sum())


def evaluate(hindcast: Hindcast) -> Evaluation:
    outputs, observed = hindcast.forecasts.outputs, hindcast.observed
    official = hindcast.forecasts.quantiles
    agency = outputs.get(AGENCY)
    outputs = {name: output for name, output in outputs.items() if name != AGENCY}
    sparse = [name for name, output in outputs.items() if output.usable[:, 0].mean() < 0.5]
    compared = {name: own.quantiles for name, own in outputs.items() if name not in sparse}
    shared = np.all([outputs[name].usable[:, 0] for name in compared], axis=0)
    references = {
        name: scores.pinball_losses(observed, outputs[name].quantiles)
        for name in SKILL_REFERENCES
        if name in outputs
    }
    on_shared = np.where(shared[:, None], observed, np.nan)
    tables, overall = [], {}
    for name, quantiles in compared.items():
        table, overall[name] = _score(name, on_shared, quantiles, references)
        tables.append(table)
    own, overall[OFFICIAL] = _score(OFFICIAL, observed, official, references)
    losses, rows = scores.pinball_losses(observed, official), hindcast.sampled

    def gain(quantiles: Floats) -> Skill:
        return skills(losses[rows], scores.pinball_losses(observed[rows], quantiles), STRIDE)[1]

    alone = hindcast.without_second_series
    worth = {name: gain(quantiles) for name, quantiles in hindcast.without.items()}
    against_agency = None
    if agency and agency.usable.any():
        leads = np.flatnonzero(agency.usable.any(axis=0))
        table, overall[AGENCY] = _score(AGENCY, observed, agency.quantiles, references)
        tables.append(table.iloc[leads])
        theirs = scores.pinball_losses(observed, agency.quantiles)
        against_agency = skills(losses[:, leads], theirs[:, leads])[1]
    days = int((shared & np.isfinite(observed).any(axis=1)).sum())
    by_lead, of_all = pd.concat(tables, ignore_index=True), None if alone is None else gain(alone)
    return Evaluation(by_lead, own, overall, days, sparse, of_all, worth, against_agency)


def _score(
    name: str, observed: Floats, quantiles: Floats, references: dict[str, Floats]
) -> tuple[pd.DataFrame, dict[str, Skill]]:
    rows = [
        {
            "model": name,
            "lead_days": index + 1,
            "pairs": int(np.isfinite(seen + made[:, MEDIAN]).sum()),
            **{key: score(seen, made[:, MEDIAN]) for key, score in POINT_SCORES.items()},
            "pinball": scores.pinball(seen, made),
            "coverage": scores.coverage(seen, made),
        }
        for index, (seen, made) in enumerate(zip(observed.T, quantiles.swapaxes(0, 1), strict=True))
    ]
    table, overall = pd.DataFrame(rows), {}
    losses = scores.pinball_losses(observed, quantiles)
    for reference in SKILL_REFERENCES:
        by_lead, overall[reference] = skills(losses, references.get(reference, losses * np.nan))
        for suffix, part in (("", "value"), ("_low", "low"), ("_high", "high")):
            table[f"skill_{reference}{suffix}"] = [getattr(skill, part) for skill in by_lead]
    return table, overall
