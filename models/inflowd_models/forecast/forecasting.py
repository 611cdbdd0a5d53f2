"""The one function that makes forecasts. Live runs, replays and hindcasts all go through it."""

from dataclasses import dataclass, replace

import numpy as np

from inflowd_models.forecast import calibration
from inflowd_models.forecast.agency import with_agency
from inflowd_models.forecast.assembly import assemble, unused_runs
from inflowd_models.forecast.bundle import Bundle
from inflowd_models.forecast.calibration import Past
from inflowd_models.forecast.doubts import doubts_of, reaching, steady_flows
from inflowd_models.forecast.guards import Output, Texts, steps_of
from inflowd_models.forecast.memory import Memory, digests_of
from inflowd_models.maths.arrays import LEVELS, Floats, Integers
from inflowd_models.methods.registry import BLEND, NEXT_DAY_MODELS, PRETRAINED, REFERENCES
from inflowd_models.record.inputs import Inputs, Rules
from inflowd_models.record.record import Record
from inflowd_models.record.variables import DISCHARGE

DECIMALS = 6


@dataclass(frozen=True)
class Forecasts:
    """`official` names a model for each issue day and lead; `reason` says why it is a fallback.

    `weather_effect` is the share by which weather forecasts moved the median, NaN if none did.
    `run_faults` says, for each issue day, why a source's outside forecast was not used.
    """

    issue_days: Integers
    anchors: Integers
    outputs: dict[str, Output]
    official: Texts
    reason: Texts
    weather_effect: Floats
    run_faults: list[dict[str, str]]

    @property
    def quantiles(self) -> Floats:
        """The official ones, shaped (issue, lead, level)."""
        return _chosen(self.outputs, self.official)


def _chosen(outputs: dict[str, Output], official: Texts) -> Floats:
    chosen = np.full(next(iter(outputs.values())).quantiles.shape, np.nan)
    for name, output in outputs.items():
        chosen[official == name] = output.quantiles[official == name]
    return chosen


def forecast(
    bundle: Bundle,
    record: Record,
    issue_days: Integers,
    rules: Rules,
    caveat: str | None = None,
    memory: Memory | None = None,
) -> Forecasts:
    """Every model's forecast on each issue day, from the readings up to that day.

    `caveat` is recorded as the fallback reason when the bundle is itself a fallback.
    `memory` saves remaking the past forecasts that calibrate.
    """
    if issue_days.min() < bundle.trained_through:
        raise ValueError("the bundle was trained on days after the issue date")
    inputs = Inputs(record, issue_days, rules, bundle.is_weekly)
    assembled = assemble(bundle, inputs, bundle.models)
    outputs = dict(assembled.outputs)
    past = _past_forecasts(bundle, inputs, outputs, memory)
    if BLEND in outputs:
        outputs[BLEND] = _calibrated(outputs[BLEND], bundle, inputs, past)
    outputs |= with_agency(outputs, _leader(bundle), inputs, past, bundle.expectations["offset"])
    official, reason = _choose(bundle, outputs, inputs, caveat)
    steady = steady_flows(record, issue_days)
    belief = steady.belief(rules.horizon)
    for name, output in outputs.items():
        quantiles = reaching(output.quantiles, steady.flow, belief * (official == name))
        outputs[name] = replace(output, quantiles=np.sort(quantiles.round(DECIMALS)))
    doubts = doubts_of(record, inputs)
    for row in np.flatnonzero(doubts.astype(bool)):
        reason[row] = [f"{own}; {doubts[row]}" if own else doubts[row] for own in reason[row]]
    unused = unused_runs(bundle, inputs)
    faults = [own | unused for own in inputs.run_faults]
    effect = np.where(np.isin(official, (BLEND, PRETRAINED)), assembled.weather_effect, np.nan)
    return Forecasts(issue_days, inputs.anchors, outputs, official, reason, effect, faults)


def in_hindsight(bundle: Bundle, record: Record, days: Integers, rules: Rules) -> Floats:
    """Official quantiles, uncalibrated, for days that the bundle may have been trained beyond.

    They are for judging a bundle on another river's past, and are never served.
    """
    inputs = Inputs(record, days, rules, bundle.is_weekly)
    outputs = assemble(bundle, inputs, bundle.models).outputs
    return _chosen(outputs, _choose(bundle, outputs, inputs, None)[0])


def _leader(bundle: Bundle) -> str:
    """The model that is official unless something is amiss."""
    return (
        BLEND
        if BLEND in bundle.models
        else next(n for n in bundle.ranking[-1] if n in bundle.models)
    )


def _past_forecasts(
    bundle: Bundle, inputs: Inputs, outputs: dict[str, Output], memory: Memory | None
) -> Past:
    """The leader's, as the record now stands, so that a live run and a hindcast see the same."""
    record, leader, last = inputs.record, _leader(bundle), inputs.issue_days.max()
    # With the last issue day itself, which only later days will want.
    days = calibration.days_to_verify(bundle.trained_through, np.r_[inputs.issue_days, last + 1])
    # A borrowed bundle may have been trained before this record begins.
    days = days[days >= record.first_day]
    if leader != BLEND and not any(runs.series == DISCHARGE for runs in record.runs):
        days = days[:0]
    quantiles = np.empty((len(days), *outputs[leader].quantiles.shape[1:]))
    _, in_hand, rows = np.intersect1d(days, inputs.issue_days, return_indices=True)
    quantiles[in_hand] = outputs[leader].quantiles[rows]
    missing = np.setdiff1d(np.arange(len(days)), in_hand)
    if memory is not None:
        digests = digests_of(bundle, record, inputs.rules, days)
        known = [place for place in missing if digests[place] in memory.kept]
        for place in known:
            quantiles[place] = np.frombuffer(memory.kept[digests[place]]).reshape(-1, len(LEVELS))
        missing = np.setdiff1d(missing, np.array(known, int))
    if len(missing):
        names = [*bundle.models[leader].parameters.get("weights", [leader]), *REFERENCES]
        earlier = Inputs(record, days[missing], inputs.rules, bundle.is_weekly)
        quantiles[missing] = assemble(bundle, earlier, names).outputs[leader].quantiles
    if memory is not None:
        memory.used.update(zip(digests, (own.tobytes() for own in quantiles), strict=True))
    return Past(days[days < last], quantiles[days < last])


def _calibrated(output: Output, bundle: Bundle, inputs: Inputs, past: Past) -> Output:
    parameters = bundle.models[BLEND].parameters
    tallies = calibration.tally(inputs.record, past.days, past.quantiles, parameters["mean_flow"])
    settings = parameters.get("calibration", calibration.FIRST_SETTINGS)
    waiting = calibration.waiting_days(inputs.record)
    moves = calibration.moves_on(inputs.issue_days, past.days, tallies, settings, waiting)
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
