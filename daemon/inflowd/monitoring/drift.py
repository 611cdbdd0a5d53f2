"""Whether the official forecast has lately done worse than its hindcast does in this season."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from inflowd.monitoring.findings import LINGERING, Findings, present
from inflowd_models.fitting.expectation import WINDOWS, daily_faults, season_of, summarise
from inflowd_models.forecast.guards import Texts
from inflowd_models.maths.arrays import Floats, Integers, to_date
from inflowd_models.methods.examples import LATE_REACH

LONGEST_WINDOW = max(WINDOWS.values())
# An alert opens at this multiple of the hindcast's rare figure, and lingers at a share of that.
MARGINS = {"error": 1.75, "bias": 1.75, "band": 1.5}
LINGERS = 0.75
# Below these nobody would act, however good the model used to be.
FLOORS = {"error": 0.08, "bias": 0.08, "band": 0.4}
CEILINGS = {"error": np.inf, "bias": np.inf, "band": 0.95}
ADVICE = "Check the gauge first; if it is sound, retrain with `inflowd train`."


@dataclass(frozen=True)
class Pairs:
    """One lead's verified official forecasts. `steps` counts days from the last reading used."""

    days: Integers
    steps: Integers
    models: Texts
    observed: Floats
    band: Floats


def drift_findings(
    expectations: Mapping[str, Any], pairs: Mapping[int, Pairs], through: int
) -> Findings:
    """`pairs` is by lead, and `through` is the last day with a trusted reading."""
    findings: Findings = {}
    # The longest lead first, so that the shortest one to show a symptom has the last word.
    for lead, own in sorted(pairs.items(), reverse=True) if expectations.get("models") else ():
        faults = daily_faults(own.observed, own.band, expectations["offset"])
        is_judged = np.isin(own.models, list(expectations["models"])) & (own.days <= through)
        is_judged &= np.isfinite(own.observed) & (own.steps - lead <= LATE_REACH)
        for symptom, length in WINDOWS.items():
            rows = is_judged & (own.days > through - length)
            figure = float(summarise(symptom, faults[symptom][rows])) if rows.any() else np.nan
            if not abs(figure) > LINGERS * FLOORS[symptom]:
                continue
            rare = _rare(expectations, symptom, own.models[rows], own.steps[rows], through)
            limit = np.clip(MARGINS[symptom] * rare, FLOORS[symptom], CEILINGS[symptom])
            if abs(figure) > limit:
                message = _message(symptom, lead, through, figure, rare)
                findings[f"{symptom}_drift", ""] = present(message)
            elif abs(figure) > LINGERS * limit:
                findings.setdefault((f"{symptom}_drift", ""), LINGERING)
    return findings


def _rare(
    expectations: Mapping[str, Any], symptom: str, models: Texts, steps: Integers, day: int
) -> float:
    """Each pair is held to the model that made it, at its true distance from the readings."""
    season = int(season_of(np.array(day)))
    figures = np.empty(len(models))
    for model in set(models):
        by_lead = expectations["models"][model]
        leads = sorted(map(int, by_lead))
        known = np.array([by_lead[str(lead)][symptom][season] for lead in leads], float)
        figures[models == model] = np.interp(np.log(steps[models == model]), np.log(leads), known)
    return float(figures.mean())


def _message(symptom: str, lead: int, through: int, figure: float, rare: float) -> str:
    subject = f"In the {WINDOWS[symptom]} days to {to_date(through)}, the {lead}-day forecast"
    if symptom == "error":
        found, usual = f"was off by {np.expm1(figure):.0%} on average", np.expm1(rare)
    elif symptom == "bias":
        way = "high" if figure > 0 else "low"
        found = f"was typically {abs(np.expm1(figure)):.0%} too {way}"
        usual = abs(np.expm1(np.sign(figure) * rare))
    else:
        found, usual = f"missed its 90% band on {figure:.0%} of days", rare
    return f"{subject} {found}. In this season its hindcast rarely passes {usual:.0%}. {ADVICE}"
