"""False alarms and detection on the eight rivers: python benchmarks/alerts.py [RIVERS_FOLDER]

Each river's models are fitted on its first 70%. Every later day is then put through the daemon's
own checks, as it is and with faults injected. `--development` stays inside the first 70%, and is
the only mode in which thresholds may be chosen.
"""

import argparse
from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from data_folder import DATA
from inflowd.config.alerts import Alerts
from inflowd.monitoring.drift import LONGEST_WINDOW, Pairs, drift_findings
from inflowd.monitoring.findings import Key, still_open
from inflowd.monitoring.sensors import sensor_findings
from inflowd_models.evaluation.hindcast import first_test_day
from inflowd_models.fitting.bundles import fit_bundle
from inflowd_models.fitting.expectation import BAND, watched_leads
from inflowd_models.forecast.bundle import Bundle
from inflowd_models.forecast.forecasting import Forecasts, forecast
from inflowd_models.maths.arrays import Floats, Integers, to_date
from inflowd_models.methods.registry import DEFAULT_MODELS
from inflowd_models.record.inputs import Rules
from inflowd_models.record.record import Record, make_record

RIVERS = "madeira tucurui furnas fraser sacramento fish north_fork grand_cane".split()  # noqa: SIM905
SENSOR = ("sensor_frozen", "level_jump", "out_of_range")
DRIFT = ("error_drift", "bias_drift", "band_drift")
RULES = Rules()
DATES = 20


@dataclass(frozen=True)
class Fault:
    """`readings` changes the discharge from the fault's first day on; `factor`, the forecasts."""

    name: str
    days: int
    kinds: tuple[str, ...]
    readings: Callable[[Floats, float], Floats] = lambda flow, last: flow
    factor: float = 1


FAULTS = (
    Fault("Switch to ft³/s", 2, SENSOR[1:], lambda flow, last: flow * 35.3147),
    Fault("Step of +30%", 3, SENSOR[1:], lambda flow, last: flow * 1.3),
    Fault("Frozen sensor", 7, SENSOR[:1], lambda flow, last: np.full(len(flow), last)),
    Fault("Model 25% high", 21, DRIFT[:2], factor=1.25),
    Fault("Model 25% low", 21, DRIFT[:2], factor=0.75),
)


@dataclass(frozen=True)
class River:
    readings: pd.DataFrame
    record: Record
    bundle: Bundle
    made: Forecasts
    quantiles: Floats


def prepare(path: Path, names: list[str], development: bool) -> River:
    readings = pd.read_csv(path, index_col=0, parse_dates=True).asfreq("D")
    if development:
        readings = readings.iloc[: int(0.7 * len(readings))]
    record = make_record(readings)
    first = first_test_day(record)
    bundle = fit_bundle(record.through(first - 1), RULES, names)
    made = forecast(bundle, record, np.arange(first, record.last_day + 1), RULES)
    return River(readings, record, bundle, made, made.quantiles[..., BAND])


def pairs_on(river: River, record: Record, quantiles: Floats, day: int) -> dict[int, Pairs]:
    """What the view `verification` would have held on that day."""
    issued, pairs = river.made.issue_days, {}
    for lead in watched_leads(RULES.horizon):
        end = day - lead - issued[0] + 1
        rows = np.arange(max(end - 2 * LONGEST_WINDOW, 0), max(end, 0))
        observed = record.known("discharge", issued[rows] + lead, np.array(day))
        rows, observed = rows[np.isfinite(observed)], observed[np.isfinite(observed)]
        days, models = issued[rows] + lead, river.made.official[rows, lead - 1]
        steps = days - river.made.anchors[rows]
        pairs[lead] = Pairs(days, steps, models, observed, quantiles[rows, lead - 1])
    return pairs


def replay(
    river: River, record: Record, quantiles: Floats, days: Integers, before: dict[Key, int]
) -> Iterator[tuple[int, set[Key], dict[Key, int]]]:
    """Each day, with the alerts that it opened and all that are open after it."""
    for day in days.tolist():
        findings = sensor_findings(record, day, Alerts().late_days)
        through = int(river.made.anchors[day - river.made.issue_days[0]])
        pairs = pairs_on(river, record, quantiles, day)
        findings |= drift_findings(river.bundle.expectations, pairs, through)
        after = still_open(before, findings, day)
        yield day, after.keys() - before.keys(), after
        before = after


def delay(river: River, fault: Fault, start: int, before: dict[Key, int]) -> int | None:
    """Days from the first faulty one to the morning on which an alert opens, within the limit."""
    place = start - river.record.first_day
    readings = river.readings.iloc[: place + fault.days].copy()
    flow = readings["discharge"].to_numpy()
    readings["discharge"] = np.r_[flow[:place], fault.readings(flow[place:], flow[place - 1])]
    quantiles = river.quantiles.copy()
    quantiles[river.made.issue_days >= start] *= fault.factor
    days = start + np.arange(fault.days)
    for day, opened, _ in replay(river, make_record(readings), quantiles, days, before):
        if any(kind in fault.kinds and subject in ("", "discharge") for kind, subject in opened):
            return day - start + 1
    return None


def injection_days(river: River) -> list[int]:
    """Evenly spaced, but moved past any gap, since a fault cannot show in missing readings."""
    days = river.made.issue_days
    starts = np.linspace(days[0] + 90, days[-1] - 60, DATES).astype(int).tolist()
    for index in range(DATES):
        while np.isnan(river.record.truth(starts[index] + np.arange(-3, 21))).any():
            starts[index] += 1
    return starts


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", nargs="?", type=Path, default=DATA / "rivers")
    parser.add_argument("--development", action="store_true")
    parser.add_argument("--models", default=",".join(DEFAULT_MODELS))
    parser.add_argument("--verbose", action="store_true", help="List each alert and each miss.")
    options = parser.parse_args()

    columns = (*SENSOR, *DRIFT)
    print(f"| River | Years | {' | '.join(columns)} | A year | Days with one open | data_late |")
    print("|---" * (len(columns) + 5) + "|")
    detection, total, total_years = [], 0, 0.0
    for name in RIVERS:
        river = prepare(
            options.folder / f"{name}.csv", options.models.split(","), options.development
        )
        days = river.made.issue_days
        history = list(replay(river, river.record, river.quantiles, days, {}))
        counts = Counter(kind for _, opened, _ in history for kind, _ in opened)
        count, years = sum(counts[kind] for kind in columns), len(days) / 365.25
        share = np.mean([any(key[0] in columns for key in after) for *_, after in history])
        total, total_years = total + count, total_years + years
        cells = " | ".join(str(counts[kind]) for kind in columns)
        print(
            f"| {name} | {years:.1f} | {cells} | {count / years:.2f} | {share:.0%} "
            f"| {counts['data_late']} |",
            flush=True,
        )
        if options.verbose:
            print(*(f"  {to_date(day)} {opened}" for day, opened, _ in history if opened), sep="\n")
        for fault in FAULTS if name in RIVERS[:2] else ():
            starts = injection_days(river)
            # An alert that was open already cannot open again, and counts as a miss.
            delays = [delay(river, fault, day, history[day - days[0] - 1][2]) for day in starts]
            caught = [own for own in delays if own]
            detection.append(
                f"| {fault.name} | {name} | {fault.days} | {len(caught)} of {DATES} "
                f"| {np.median(caught or [np.nan]):g} |"
            )
            if options.verbose:
                missed = [str(to_date(s)) for s, own in zip(starts, delays, strict=True) if not own]
                print(f"  {fault.name}, missed: {missed}")
    print(f"\n{total} alerts in {total_years:.1f} station-years: {total / total_years:.2f} a year")
    print("\n| Fault | River | Limit, days | Caught in time | Median days |\n|---|---|---|---|---|")
    print(*detection, sep="\n")


if __name__ == "__main__":
    main()
