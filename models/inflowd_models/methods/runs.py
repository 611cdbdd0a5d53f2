"""What the runs of outside forecasts lead us to expect of a series."""

import numpy as np

from inflowd_models.maths.arrays import Booleans, Floats, Integers, to_date
from inflowd_models.methods.habits import (
    WEATHER,
    Faults,
    Habits,
    departures,
    possible_values,
    run_faults,
)
from inflowd_models.methods.trust import (
    AHEAD,
    MIDDLES,
    STALE_DAYS,
    Expected,
    Prior,
    combined,
    from_anchors,
    latest_runs,
    learnt_trust,
    what_came,
)
from inflowd_models.record.inputs import Inputs
from inflowd_models.record.outside import Runs
from inflowd_models.record.variables import RAINFALL, TEMPERATURE

# The days over which the starting trust fades. Rain's is about that of a global model.
FADING = {RAINFALL: 12, TEMPERATURE: 16}
PLAN_FADING = 30
# A further source of the same series starts with this share of the trust, and must earn the rest.
SECOND_OPINION = 0.65


def run_key(runs: Runs) -> str:
    return f"{runs.source}: {runs.series}"


def choose_runs(runs: Runs, faults: Faults, inputs: Inputs) -> Integers:
    """As `latest_runs`, noting in `inputs` why the newest run did not serve."""
    chosen = latest_runs(runs, faults == "", inputs.issue_days)
    newest = np.searchsorted(runs.issue_days, inputs.issue_days, side="right") - 1
    for row in np.flatnonzero((newest >= 0) & (chosen != newest)):
        day = runs.issue_days[newest[row]]
        is_stale = inputs.issue_days[row] - day > STALE_DAYS
        inputs.run_faults[row][run_key(runs)] = (
            f"its last run, of {to_date(day)}, is too old"
            if is_stale
            else f"its run of {to_date(day)} {faults[newest[row]]}"
        )
    return chosen


def _from_runs(habits: Habits, runs: Runs, inputs: Inputs, is_first: Booleans) -> Expected:
    usual, days, record = habits.usual, runs.issue_days, inputs.record
    values = possible_values(runs)
    recent = record.known(runs.series, days[:, None] - np.arange(8), days[:, None])
    before = np.take_along_axis(recent, np.isfinite(recent).argmax(axis=1)[:, None], 1)[:, 0]
    said = departures(usual, values, days, before)
    readings, settled = what_came(record, runs)
    faults = run_faults(habits, runs, values, said, readings, settled)
    chosen = choose_runs(runs, faults, inputs)

    said[faults != ""] = np.nan
    targets = days[:, None] + np.arange(1, AHEAD + 1)
    level = usual.spread(targets)
    start = 0.9 * np.exp(-MIDDLES / FADING.get(usual.variable, PLAN_FADING))
    prior = Prior(np.where(is_first, 1, SECOND_OPINION)[:, None] * start, np.array(habits.variance))
    came = departures(usual, readings, days, before)
    slope, bias, trust = learnt_trust(said, came, level, runs, settled, inputs.issue_days, prior)
    anomaly: Floats = (slope * said[chosen] + bias * level[chosen]) * level[chosen]
    if usual.variable not in WEATHER:
        anomaly += usual.anomaly(before, days)[chosen, None]
    anomaly[chosen < 0] = np.nan
    anomaly, trust = (from_anchors(own, days[chosen], inputs.anchors) for own in (anomaly, trust))
    return Expected(np.nan_to_num(anomaly), np.where(np.isfinite(anomaly), trust, 0))


def _reach(runs: Runs, issue_days: Integers) -> Floats:
    """The last lead of the run that is current on each day, and infinity where there is none."""
    last = runs.mean.shape[1] - np.isfinite(runs.mean[:, ::-1]).argmax(axis=1)
    current = latest_runs(runs, np.ones(len(last), bool), issue_days)
    return np.where(current < 0, np.inf, last[current])


def expected_of(series: str, habits: Habits, inputs: Inputs) -> Expected:
    """On the series' scale, from the days read since the anchor and then from every source."""
    usual, days = habits.usual, inputs.anchors[:, None] + np.arange(1, AHEAD + 1)
    read = inputs.readings(series, days)
    anomaly = usual.anomaly(read, days) * usual.spread(days)
    own = sorted((runs for runs in inputs.runs if runs.series == series), key=run_key)
    if not own:
        return Expected(np.nan_to_num(anomaly), np.isfinite(read).astype(float))
    # A model that looks further ahead is as a rule the coarser one.
    reaches = np.array([_reach(runs, inputs.issue_days) for runs in own])
    first = reaches.argmin(axis=0)
    coming = combined([_from_runs(habits, runs, inputs, first == n) for n, runs in enumerate(own)])
    is_read = np.isfinite(read)
    return Expected(np.where(is_read, anomaly, coming.anomaly), np.where(is_read, 1, coming.trust))
