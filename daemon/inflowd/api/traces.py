"""The Python functions that work on scenarios."""

from collections.abc import Iterator, Sequence
from datetime import date

import numpy as np
import pandas as pd
from pydantic import TypeAdapter

from inflowd.api.checks import crossing_from, curve_from, valid
from inflowd.api.frames import numbers_in, record_from, with_dates
from inflowd.config.plant import WeekStart
from inflowd.errors import InputError
from inflowd_models.maths.arrays import Floats, day_number, to_date
from inflowd_models.water.distribution import any_day_chance_of
from inflowd_models.water.periods import (
    PAST_DAYS,
    Planning,
    frame_of,
    past_flows,
    period_rows,
)

NEEDED = ("station", "issue_date", "member", "lead_days", "discharge")


def periods(
    scenarios: pd.DataFrame,
    readings: pd.DataFrame | pd.Series | None = None,
    *,
    curve: Sequence[Sequence[float]] | None = None,
    week_starts: str = Planning.week_starts,
) -> pd.DataFrame:
    """The mean flow, volume and, with a power curve, energy of each week and month.

    The week and the month in progress need the `readings`, for their days that are past.
    """
    weekday = valid(TypeAdapter(WeekStart), week_starts, "week_starts")
    planning = Planning(weekday, () if curve is None else curve_from(curve))
    record = None if readings is None else record_from(readings)
    issues, rows = list(_issues(scenarios)), []
    if record and len({station for station, _, _ in issues}) > 1:
        raise InputError("the readings are of one station, and the scenarios of several. Pick one.")
    for station, day, traces in issues:
        past = past_flows(record, day, day) if record else np.full(PAST_DAYS, np.nan)
        rows += period_rows(station, day, traces, past, planning)
    return with_dates(frame_of(rows))


def any_day_chance(
    scenarios: pd.DataFrame, *, above: float | None = None, below: float | None = None
) -> pd.Series:
    """By lead, the probability of a flow above, or below, so many m³/s on any day up to it."""
    kind, flow = crossing_from(above, below)
    (_, _, traces), *others = _issues(scenarios)
    if others:
        raise InputError("the scenarios are of several stations or issue dates. Pick one.")
    leads = pd.RangeIndex(1, len(traces) + 1, name="lead_days")
    return pd.Series(any_day_chance_of(traces, kind, flow), leads, name="any_day_probability")


def _issues(scenarios: pd.DataFrame) -> Iterator[tuple[str, int, Floats]]:
    """Each station and issue day, with its traces shaped (lead, member)."""
    if not isinstance(scenarios, pd.DataFrame) or scenarios.empty or set(NEEDED) - set(scenarios):
        raise InputError(f"give a frame from inflowd.scenarios, with {', '.join(NEEDED)}.")
    frame = scenarios[list(NEEDED)].assign(discharge=numbers_in(scenarios["discharge"]))
    if (lowest := frame["discharge"].min()) < 0:
        raise InputError(
            f"the scenarios have a flow of {lowest:g}. None is negative, so drop the members "
            "that have a mark for a missing value."
        )
    for (station, issued), own in frame.groupby(
        ["station", "issue_date"], sort=False, dropna=False
    ):
        try:
            day = day_number(date.fromisoformat(str(issued)[:10]))
        except ValueError:
            raise InputError(f'issue_date: "{issued}" is not a date such as 2024-03-31.') from None
        once = own.drop_duplicates(["lead_days", "member"])
        table = once.pivot(index="lead_days", columns="member", values="discharge")
        is_whole = list(table.index) == list(range(1, len(table) + 1)) and len(once) == len(own)
        if not is_whole or table.isna().any(axis=None):
            raise InputError(
                f"the scenarios of {station} on {to_date(day)} need one flow for each member at "
                "each lead from 1. Keep or drop whole members."
            )
        yield str(station), day, table.to_numpy(float)
