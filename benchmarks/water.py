"""Check the weeks and months on eight real rivers: python benchmarks/water.py [RIVER ...]

The models are fitted on the first 70% of each record, and every later day is forecast. On the
Madeira the any-day chances are checked too, and with `--pooled` on all the rivers together.
It exits with 1 if a target is missed.
"""

import argparse
import sys
from pathlib import Path

import numpy as np
import pandas as pd

import inflowd
from data_folder import DATA
from inflowd.cli.display import print_table
from inflowd.issuing.standalone import Forecast
from inflowd_models.evaluation.hindcast import first_test_day
from inflowd_models.evaluation.period_scores import observed_means, score_periods
from inflowd_models.fitting.bundles import fit_bundle
from inflowd_models.forecast.forecasting import forecast
from inflowd_models.forecast.traces import each_days_traces, ranks_of
from inflowd_models.maths.arrays import MEDIAN
from inflowd_models.methods.registry import DEFAULT_MODELS
from inflowd_models.record.inputs import Rules
from inflowd_models.record.record import make_record
from inflowd_models.water.distribution import any_day_chance_of
from inflowd_models.water.periods import FIRST_MONTH, FIRST_WEEK, MONTH
from thresholds import THRESHOLDS, brier_skill, crossed, print_reliability, seasonal_frequency

FOLDER = DATA / "rivers"
RIVERS = ("madeira", "tucurui", "furnas", "fraser", "sacramento", "fish", "north_fork")
DRY_RIVER = "grand_cane"
BANDS = ["7-day band", "30-day band"]
WITHIN = (7, 14, 38)


def hindcast_of(file: Path, flags: argparse.Namespace) -> Forecast:
    readings = inflowd.read(file).asfreq("D")
    record = make_record(
        readings.iloc[: int(0.7 * len(readings))] if flags.development else readings
    )
    first, rules = first_test_day(record), Rules()
    bundle = fit_bundle(record.through(first - 1), rules, flags.models.split(","))
    made = forecast(bundle, record, np.arange(first, record.last_day + 1, flags.every), rules)
    return Forecast(file.stem, record, rules, bundle, made)


def river_row(hindcast: Forecast) -> dict[str, float]:
    """In percent."""
    periods, record, made = hindcast.periods, hindcast.record, hindcast.forecasts
    scores = score_periods(periods, record).set_index("period")
    came = observed_means(periods[periods["period"] == FIRST_MONTH], record)
    medians = made.quantiles[np.isfinite(came), :MONTH, MEDIAN]
    return {
        "7-day band": 100 * scores["coverage"][FIRST_WEEK],
        "30-day band": 100 * scores["coverage"][FIRST_MONTH],
        "this month's band": 100 * scores["coverage"]["month_1"],
        "30-day mean": scores["bias"][FIRST_MONTH],
        "sum of q50": 100 * (medians.mean() / np.nanmean(came) - 1),
    }


def any_day_cases(made: Forecast) -> pd.DataFrame:
    """With the thresholds of `thresholds.py`, on the days when the river had not yet crossed."""
    record, days = made.record, made.forecasts.issue_days
    flows = pd.Series(record.trusted(), pd.to_datetime(record.days, unit="D"))
    issued = pd.Series(pd.to_datetime(days, unit="D"))
    each_day = each_days_traces(made.forecasts, ranks_of(made.bundle, record, made.rules))
    traces = np.stack([own for _, _, own in each_day])
    cases = []
    for side, share in THRESHOLDS:
        level = float(f"{flows[flows.index < issued[0]].quantile(share):.3g}")
        chances = any_day_chance_of(traces, "flood" if side == "above" else "low_flow", level)
        beyond = crossed(flows, side, level).astype(float).where(flows.notna())
        for within in WITHIN:
            came = beyond.rolling(within).max().shift(-within).where(beyond == 0)
            past = came[came.index < issued[0] - pd.Timedelta(days=within)].dropna()
            own = {
                "threshold": f"{side} {level:,.0f}",
                "within": within,
                "chance": chances[:, within - 1],
                "usual": seasonal_frequency(past, issued),
                "happened": came[issued].to_numpy(),
            }
            cases.append(pd.DataFrame(own).dropna())
    return pd.concat(cases, ignore_index=True)


def print_any_day(cases: pd.DataFrame) -> None:
    print("Brier skill of the any-day chance against the season's frequency, within so many days")
    rows = [
        [name, *(brier_skill(own[own["within"] == within]) for within in WITHIN)]
        for name, own in cases.groupby("threshold", sort=False)
    ]
    print_table(["m³/s", *map(str, WITHIN)], rows)
    print_reliability(cases)
    print(flush=True)


def targets(table: pd.DataFrame) -> dict[str, bool]:
    bands, miss = table[BANDS], table["30-day mean"].abs()
    flowing, dry = miss.drop(DRY_RIVER).mean(), miss[DRY_RIVER]
    means = " and ".join(f"{own:.1f}%" for own in bands.mean())
    return {
        f"the bands hold on {means} on average (86–94%)": bands.mean().between(86, 94).all(),
        f"the worst holds on {bands.min().min():.1f}% (80% or more)": bands.min().min() >= 80,
        f"the 30-day mean is {flowing:.1f}% off on average where it flows (5%)": flowing <= 5,
        f"it is {dry:.1f}% off on the river that runs dry (30%)": dry <= 30,
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("rivers", nargs="*", default=[*RIVERS, DRY_RIVER])
    parser.add_argument("--folder", type=Path, default=FOLDER)
    parser.add_argument("--models", default=",".join(DEFAULT_MODELS), help="fit only these")
    parser.add_argument("--every", type=int, default=1, help="forecast on one day in so many")
    parser.add_argument(
        "--development", action="store_true", help="stay inside the first 70%% of each record"
    )
    parser.add_argument("--pooled", action="store_true", help="any-day chances of every river")
    flags, rows, pooled = parser.parse_args(), {}, []
    for name in flags.rivers:
        made = hindcast_of(flags.folder / f"{name}.csv", flags)
        rows[name] = river_row(made)
        print(name, *(f"{own:.1f}" for own in rows[name].values()), file=sys.stderr, flush=True)
        if flags.pooled:
            pooled.append(any_day_cases(made))
        elif name == "madeira":
            print_any_day(any_day_cases(made))
    if pooled:
        print_reliability(pd.concat(pooled, ignore_index=True))
    table = pd.DataFrame(rows).T
    print(table.round(1).to_string())
    if set(rows) == {*RIVERS, DRY_RIVER}:
        held = targets(table)
        print(*(f"{'met' if own else 'MISSED'}: {text}" for text, own in held.items()), sep="\n")
        sys.exit(not all(held.values()))


if __name__ == "__main__":
    main()
