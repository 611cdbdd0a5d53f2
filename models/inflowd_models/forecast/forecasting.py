"""The one function that makes forecasts. Live runs, replays and hindcasts all go through it."""

from collections.abc import Collection
from dataclasses import dataclass, replace

import numpy as np

from inflowd_models.forecast import blend, calibration
from inflowd_models.forecast.bundle import Bundle
from inflowd_models.forecast.doubts import doubts_of, reaching, steady_flows
from inflowd_models.forecast.guards import Output, Texts, run_guarded, steps_of
from inflowd_models.maths.arrays import Floats, Integers
from inflowd_models.methods.registry import BLEND, NEXT_DAY_MODELS, REFERENCES
from inflowd_models.record.inputs import Inputs, Rules
from inflowd_models.record.record import Record

DECIMALS = 6


@dataclass(frozen=True)
class Forecasts:
    """`official` names a model for each issue day and lead; `reason` says why it is a fallback."""

    issue_days: Integers
    anchors: Integers
    outputs: dict[str, Output]
    official: Texts
    reason: Texts

    @property
    def quantiles(self) -> Floats:
        """The official ones, shaped (issue, lead, level)."""
        chosen = np.full(next(iter(self.outputs.values())).quantiles.shape, np.nan)
        for name, output in self.outputs.items():
            chosen[self.official == name] = output.quantiles[self.official == name]
        return chosen


def forecast(
    bundle: Bundle, record: Record, issue_days: Integers, rules: Rules, caveat: str | None = None
) -> Forecasts:
    """Every model's forecast on each issue day, from the readings up to that day.

    `caveat` is recorded as the fallback reason when the bundle is itself a fallback.
    """
    if issue_days.min() < bundle.trained_through:
        raise ValueError("the bundle was trained on days after the issue date")
    inputs = Inputs(record, issue_days, rules)
    outputs = _run(bundle, inputs, bundle.models)
    if BLEND in outputs:
        outputs[BLEND] = _calibrated(outputs[BLEND], bundle, record, inputs)
    steady = steady_flows(record, issue_days)
    outputs = {
        name: replace(output, quantiles=np.sort(reaching(output.quantiles, steady).round(DECIMALS)))
        for name, output in outputs.items()
    }
    official, reason = _choose(bundle, outputs, inputs, caveat)
    doubts = doubts_of(record, inputs)
    for row in np.flatnonzero(doubts.astype(bool)):
        reason[row] = [f"{own}; {doubts[row]}" if own else doubts[row] for own in reason[row]]
    return Forecasts(issue_days, inputs.anchors, outputs, official, reason)


def in_hindsight(bundle: Bundle, record: Record, days: Integers, rules: Rules) -> Floats:
    """Official quantiles, uncalibrated, for days that the bundle may have been trained beyond.

    They are for judging a bundle on another river's past, and are never served.
    """
    inputs = Inputs(record, days, rules)
    outputs = _run(bundle, inputs, bundle.models)
    official, reason = _choose(bundle, outputs, inputs, None)
    return Forecasts(days, inputs.anchors, outputs, official, reason).quantiles


def _run(bundle: Bundle, inputs: Inputs, names: Collection[str]) -> dict[str, Output]:
    outputs = {
        name: run_guarded(fitted, bundle, inputs)
        for name, fitted in bundle.models.items()
        if name in names and name != BLEND
    }
    if BLEND in bundle.models:
        outputs[BLEND] = blend.mix(bundle.models[BLEND], bundle.ranking, outputs, inputs)
    return outputs


def _calibrated(output: Output, bundle: Bundle, record: Record, inputs: Inputs) -> Output:
    """Past forecasts are made again, not read back, so a live run and a hindcast see the same."""
    parameters = bundle.models[BLEND].parameters
    days = calibration.days_to_verify(bundle.trained_through, inputs.issue_days)
    # A borrowed bundle may have been trained before this record begins.
    days = days[days >= record.first_day]
    past = Inputs(record, days, inputs.rules)
    history = output.quantiles[:0]
    if len(days):
        history = _run(bundle, past, [*parameters["weights"], *REFERENCES])[BLEND].quantiles
    tallies = calibration.tally(record, days, history, parameters["mean_flow"])
    moves = calibration.moves_on(inputs.issue_days, days, tallies)
    return replace(
        output, quantiles=calibration.adjust(output.quantiles, moves, parameters["mean_flow"])
    )


def order_at(bundle: Bundle, rules: Rules, step: int) -> list[str]:
    ranked = bundle.ranking[min(step, len(bundle.ranking)) - 1]
    return list(dict.fromkeys([*rules.chain, *ranked]))


def _choose(
    bundle: Bundle, outputs: dict[str, Output], inputs: Inputs, caveat: str | None
) -> tuple[Texts, Texts]:
    steps = steps_of(inputs)
    official: Texts = np.full(steps.shape, None, object)
    reason: Texts = np.full(steps.shape, caveat or "", object)
    usable = {name: output.usable for name, output in outputs.items()}

    def explain(cells: tuple[Integers, ...], text: Texts | str) -> None:
        if len(cells[0]):
            reason[cells] += np.where(reason[cells].astype(bool), "; ", "").astype(object) + text

    for step in np.unique(steps.clip(max=len(bundle.ranking))):
        rows, leads = np.nonzero(steps.clip(max=len(bundle.ranking)) == step)
        for name in order_at(bundle, inputs.rules, step):
            if not len(rows):
                break
            # A next-day model in the chain is missed only at the lead that it could have served.
            missed = (leads == 0) | (name not in NEXT_DAY_MODELS)
            if name not in outputs:
                if not caveat:
                    why = bundle.skipped.get(name, "it is not among the trained models")
                    explain((rows[missed], leads[missed]), f"{name} was not used: {why}")
                continue
            objection, taken = outputs[name].objection[rows], usable[name][rows, leads]
            official[rows[taken], leads[taken]] = name
            if name == BLEND:
                partial = taken & objection.astype(bool)
                explain(
                    (rows[partial], leads[partial]), "blend was used, but " + objection[partial]
                )
            missed &= ~taken
            explain((rows[missed], leads[missed]), f"{name} was not used: " + objection[missed])
            rows, leads = rows[~taken], leads[~taken]
    reason[reason == ""] = None
    return official, reason
