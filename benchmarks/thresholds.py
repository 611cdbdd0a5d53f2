"""Check threshold chances and power bands against what happened: python benchmarks/thresholds.py

The models are fitted on the first 70% of the Madeira's record, and so are the thresholds and the
season's own frequency of crossing them, which is what the chances have to beat.
"""

import argparse

import numpy as np
import pandas as pd

import inflowd
from data_folder import DATA
from inflowd.cli.display import print_table
from inflowd.config.plant import CURVE_EXAMPLE
from inflowd_models.maths.arrays import QUANTILE_COLUMNS
from inflowd_models.water.distribution import output_at

MADEIRA = DATA / "rivers" / "madeira.csv"
THRESHOLDS = (("above", 0.98), ("above", 0.90), ("below", 0.10), ("below", 0.02))
LEADS = (1, 7, 14, 38)
EDGES = (0, 0.01, 0.1, 0.3, 0.5, 0.7, 0.9, 0.99, 1)
NEARBY_DAYS = 7
ALERT, ALERT_DAYS = 0.5, 14


def crossed(flows: pd.Series, side: str, level: float) -> pd.Series:
    return flows > level if side == "above" else flows < level


def seasonal_frequency(past: pd.Series, days: pd.Series) -> np.ndarray:
    """How often the past days within a week of each day's date had crossed."""
    apart = np.abs(np.arange(367)[:, None] - past.index.day_of_year.to_numpy())
    nearby = np.minimum(apart, 365 - apart) <= NEARBY_DAYS
    return (nearby @ past.to_numpy(float) / nearby.sum(axis=1))[days.dt.day_of_year]


def cases_of(rows: pd.DataFrame, flows: pd.Series, side: str, share: float) -> pd.DataFrame:
    past = flows[flows.index < rows["issue_date"].min()]
    level = float(f"{past.quantile(share):.3g}")
    return rows[["issue_date", "target_date", "lead_days"]].assign(
        threshold=f"{side} {level:,.0f}",
        chance=inflowd.chance(rows, **{side: level}),
        usual=seasonal_frequency(crossed(past, side, level), rows["target_date"]),
        already=crossed(flows.reindex(rows["data_through"]), side, level).to_numpy(),
        happened=crossed(rows["observed"], side, level),
    )


def brier_skill(cases: pd.DataFrame) -> str:
    own, usual = (np.square(cases[name] - cases["happened"]).mean() for name in ("chance", "usual"))
    return f"{1 - own / usual:+.2f}"


def print_skill(cases: pd.DataFrame) -> None:
    print("Brier skill against the season's frequency, by lead")
    rows = []
    for name, own in cases.groupby("threshold", sort=False):
        days = own[own["happened"] & (own["lead_days"] == 1)]["target_date"]
        skills = [brier_skill(own[own["lead_days"] == lead]) for lead in LEADS]
        rows.append([name, len(days), days.dt.year.nunique(), *skills])
    print_table(["m³/s", "days crossed", "in years", *map(str, LEADS)], rows)


def print_reliability(cases: pd.DataFrame) -> None:
    for side in ("above", "below"):
        print(f"\nReliability of the two thresholds {side}, at all leads")
        own = cases[cases["threshold"].str.startswith(side)]
        bins = own.groupby(pd.cut(own["chance"], EDGES, include_lowest=True), observed=True)
        print_table(
            ["chance", "cases", "mean chance", "happened"],
            (
                [
                    f"{max(edges.left, 0):.0%} to {edges.right:.0%}",
                    f"{len(part):,}",
                    *(f"{part[name].mean():.1%}" for name in ("chance", "happened")),
                ]
                for edges, part in bins
            ),
        )


def print_alerts(cases: pd.DataFrame) -> None:
    print(f"\nA warning within {ALERT_DAYS} days, on days when the river had not yet crossed")
    near = cases[(cases["lead_days"] <= ALERT_DAYS) & ~cases["already"]]
    rows = []
    for name, own in near.groupby("threshold", sort=False):
        days = own.groupby("issue_date")[["chance", "happened"]].max()
        row = [name, days["happened"].sum()]
        for limit in (ALERT, 0.2):
            warned = days["chance"] > limit
            row += [
                f"{warned[days['happened']].mean():.0%}",
                f"{days['happened'][warned].mean():.0%}",
            ]
        rows.append(row)
    print_table(
        [
            "m³/s",
            "days before a crossing",
            "warned at 0.5",
            "came true",
            "warned at 0.2",
            "came true",
        ],
        rows,
    )


def print_power(rows: pd.DataFrame) -> None:
    print(f"\nOutput through the made-up curve {CURVE_EXAMPLE}, at all leads")
    flows = rows[list(QUANTILE_COLUMNS)].to_numpy()
    made = inflowd.power(rows, CURVE_EXAMPLE)[["expected_mw", "mw05", "mw95"]].to_numpy()
    shortcut = output_at(flows[:, [3, 0, -1]], CURVE_EXAMPLE)
    truth = output_at(rows["observed"].to_numpy(), CURVE_EXAMPLE)
    peak = max(CURVE_EXAMPLE, key=lambda point: point[1])[0]
    astride = (flows[:, 0] < peak) & (peak < flows[:, -1])
    table = []
    for name, own in (("the distribution", made), ("the quantiles", shortcut)):
        inside = (own[:, 1:].min(axis=1) <= truth) & (truth <= own[:, 1:].max(axis=1))
        bias = (own[:, 0] - truth)[astride].mean()
        table.append(
            [name, f"{inside.mean():.0%}", f"{inside[astride].mean():.0%}", f"{bias:+.0f}"]
        )
    print_table(["passing", "in 90% band", "near the peak", "bias there, MW"], table)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("file", nargs="?", default=MADEIRA)
    parser.add_argument("--models", help="fit only these, to be quick")
    parser.add_argument(
        "--development", action="store_true", help="stay inside the first 70%% of the record"
    )
    flags = parser.parse_args()
    readings = inflowd.read(flags.file)
    if flags.development:
        readings = readings.iloc[: int(0.7 * len(readings))]
    rows = inflowd.hindcast(readings, models=flags.models).forecasts
    rows = rows[rows["is_official"] == 1].dropna(subset="observed")
    print(f"Issued from {rows['issue_date'].min().date()} to {rows['issue_date'].max().date()}\n")
    flows = readings["discharge"].dropna()
    cases = pd.concat([cases_of(rows, flows, *own) for own in THRESHOLDS], ignore_index=True)
    print_skill(cases)
    print_reliability(cases)
    print_alerts(cases)
    print_power(rows)


if __name__ == "__main__":
    main()
