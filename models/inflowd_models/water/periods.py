"""Weeks and months: the mean flow, water and energy of each trace, summed up over the traces."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Literal, NamedTuple, get_args

import numpy as np
import pandas as pd

from inflowd_models.maths.arrays import QUANTILE_COLUMNS, Floats, Integers, to_date
from inflowd_models.record.record import Record, fill_gaps
from inflowd_models.record.variables import DISCHARGE
from inflowd_models.water.distribution import POWER_COLUMNS, Curve, band_of, output_at

Weekday = Literal["monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday"]
WEEKDAYS: tuple[Weekday, ...] = get_args(Weekday)
WEEK, MONTH = 7, 30
FIRST_WEEK, FIRST_MONTH = "days_1_7", "days_1_30"
# A month in progress reaches 30 days back, and a gap at its start needs a reading before that.
PAST_DAYS = 45
HM3_A_DAY = 86_400 / 1e6
HOURS = 24
SPAN_COLUMNS = ("period", "first_lead", "last_lead", "first_date", "last_date")
FLOW_COLUMNS = ("mean", *QUANTILE_COLUMNS, "volume_hm3", "hm3_05", "hm3_95")
ENERGY_COLUMNS = tuple(name.replace("mw", "mwh") for name in POWER_COLUMNS)
FIGURE_COLUMNS = (*FLOW_COLUMNS, *ENERGY_COLUMNS)
COLUMNS = ("station", "issue_date", *SPAN_COLUMNS, *FIGURE_COLUMNS, "observed_days", "filled_days")


class Period(NamedTuple):
    """Both ends included. A lead of 0 is the issue day."""

    name: str
    first_lead: int
    last_lead: int

    @property
    def days(self) -> int:
        return self.last_lead - self.first_lead + 1


@dataclass(frozen=True)
class Planning:
    """What a plant says about its periods."""

    week_starts: Weekday = "monday"
    curve: Curve = ()
    max_gap_days: int = 7


def periods_of(issue_day: int, horizon: int, week_starts: Weekday) -> list[Period]:
    """Those that end within the horizon. `week_1` and `month_1` hold the day at lead 1."""
    tomorrow = to_date(issue_day + 1)
    ahead = [(first, first + WEEK - 1) for first in range(1, horizon + 1, WEEK)] + [(1, MONTH)]
    periods = [Period(f"days_{first}_{last}", first, last) for first, last in ahead]
    start = 1 - (tomorrow.weekday() - WEEKDAYS.index(week_starts)) % WEEK
    for number, first in enumerate(range(start, horizon + 1, WEEK), 1):
        periods.append(Period(f"week_{number}", first, first + WEEK - 1))
    months = np.datetime64(tomorrow, "M") + np.arange(horizon // 28 + 2)
    starts = (months.astype("datetime64[D]").astype(int) - issue_day).tolist()
    for number in range(1, len(starts)):
        periods.append(Period(f"month_{number}", starts[number - 1], starts[number] - 1))
    return [period for period in periods if period.last_lead <= horizon]


def past_flows(record: Record, issue_day: int, data_through: int) -> Floats:
    """The `PAST_DAYS` up to the issue day, NaN where the forecast had no trusted reading."""
    days: Integers = issue_day + np.arange(1 - PAST_DAYS, 1)
    return np.where(
        days <= data_through, record.known(DISCHARGE, days, np.array(issue_day)), np.nan
    )


def shares_since_reading(late_days: int) -> Floats:
    """How far each day since the last reading lies on the way to lead 1, shaped (day, 1)."""
    return np.asarray(np.arange(1, late_days + 1)[:, None] / (late_days + 1))


def _joined(past: Floats, traces: Floats, longest_gap: int) -> Floats:
    """The past before each trace. Days since the last reading run straight to its first day."""
    if np.isnan(past).any():
        past = fill_gaps(past[None], longest_gap)[0]
    before = np.repeat(past[:, None], traces.shape[1], axis=1)
    late = int(np.isfinite(past)[::-1].argmax())
    if 0 < late <= longest_gap:
        last = past[-late - 1]
        before[-late:] = last + shares_since_reading(late) * (traces[0] - last)
    return np.vstack([before, traces])


def sums_over(periods: Sequence[Period], daily: Floats, first_lead: int = 1) -> Floats:
    """Shaped (period, member), from values shaped (day, member) that begin at `first_lead`."""
    ends = [(max(first - first_lead, 0), last - first_lead + 1) for _, first, last in periods]
    sums = [daily[start:end].sum(axis=0) for start, end in ends]
    return np.array(sums).reshape(len(periods), daily.shape[1])


def figures_of(
    periods: Sequence[Period], flow_days: Floats, megawatt_days: Floats | None
) -> list[list[float | None]]:
    """Each period's `FIGURE_COLUMNS`, from its members' sums of daily flow and of daily output."""
    days = np.array([period.days for period in periods])[:, None]
    flows = band_of(flow_days / days)
    water = np.hstack([flows, (flows[:, [0, 1, -1]] * days * HM3_A_DAY).round(6)]).tolist()
    if megawatt_days is None:
        return [[*own, *[None] * len(ENERGY_COLUMNS)] for own in water]
    energy = band_of(megawatt_days * HOURS).tolist()
    return [[*own, *more] for own, more in zip(water, energy, strict=True)]


def period_rows(
    station: str, issue_day: int, traces: Floats, past: Floats, planning: Planning
) -> list[tuple[Any, ...]]:
    """Rows of `COLUMNS`. A period in progress is left out if it has a gap too long to fill."""
    flows = _joined(past, traces, planning.max_gap_days)
    lacking = np.flatnonzero(np.isnan(flows[:, 0])) + 1 - PAST_DAYS
    known_from = lacking.max(initial=-PAST_DAYS) + 1
    every = periods_of(issue_day, len(traces), planning.week_starts)
    periods = [period for period in every if period.first_lead >= known_from]
    outputs = None
    if planning.curve:
        outputs = sums_over(periods, output_at(flows, planning.curve), 1 - PAST_DAYS)
    figures = figures_of(periods, sums_over(periods, flows, 1 - PAST_DAYS), outputs)
    issued, is_read, rows = str(to_date(issue_day)), np.isfinite(past).tolist(), []
    for period, own in zip(periods, figures, strict=True):
        dates = (str(to_date(issue_day + lead)) for lead in period[1:])
        gone = is_read[PAST_DAYS - 1 + period.first_lead :]
        rows.append((station, issued, *period, *dates, *own, sum(gone), len(gone) - sum(gone)))
    return rows


def frame_of(rows: Sequence[tuple[Any, ...]]) -> pd.DataFrame:
    return pd.DataFrame(rows, columns=COLUMNS).astype(dict.fromkeys(FIGURE_COLUMNS, float))
