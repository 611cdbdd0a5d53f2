"""The weeks and months that `forecast` and `hindcast` print and write."""

from pathlib import Path
from typing import Annotated

import pandas as pd
import typer

from inflowd.cli.display import flow, number, print_table
from inflowd.config.plant import known_weekday
from inflowd.errors import InputError
from inflowd_models.water.periods import Weekday

Periods = Annotated[
    Path | None,
    typer.Option(metavar="CSV", help="Also write the official forecast's weeks and months."),
]
WeekStarts = Annotated[str, typer.Option(metavar="DAY", help="The first day of a calendar week.")]


def weekday_option(text: str) -> Weekday:
    try:
        return known_weekday(text)
    except ValueError as error:
        raise InputError(f"--week-starts: {error}") from None


def _title(period: str) -> str:
    kind, *numbers = period.split("_")
    if kind == "days" or int(numbers[0]) > 2:
        return f"{kind} {'–'.join(numbers)}"
    return f"{'this' if numbers == ['1'] else 'next'} {kind}"


def _past(observed: int, filled: int) -> str:
    return f"{observed + filled} ({filled} filled)" if filled else str(observed or "")


def print_periods(periods: pd.DataFrame) -> None:
    if periods.empty:
        print("\nThere are no weeks or months: none ends within the horizon.")
        return
    print("\nThe official forecast by week and month, in m³/s. Means add up; medians do not.")
    print_table(
        ["period", "from", "to", "mean", "90% band", "hm³", "days past"],
        (
            [
                _title(row["period"]),
                row["first_date"],
                row["last_date"],
                flow(row["mean"]),
                f"{flow(row['q05'])} – {flow(row['q95'])}",
                flow(row["volume_hm3"]),
                _past(row["observed_days"], row["filled_days"]),
            ]
            for row in periods.to_dict("records")
        ),
        left=3,
    )


def print_period_scores(scores: pd.DataFrame) -> None:
    rows = [row for row in scores.to_dict("records") if row["pairs"]]
    if not rows:
        return
    print(
        "\nThe official forecast of each period's mean flow. This week and month include days past."
    )
    print_table(
        ["period", "forecasts", "MAPE %", "bias %", "pinball", "in 90%"],
        (
            [
                _title(row["period"]),
                f"{row['pairs']:,}",
                number(row["mape"], ".1f"),
                number(row["bias"], "+.1f"),
                flow(row["pinball"]),
                number(row["coverage"], ".0%"),
            ]
            for row in rows
        ),
    )
