"""From readings at any times to one value for each day at the station."""

from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from inflowd.formats.cells.moments import Moments, Readings, Sampling
from inflowd.formats.cells.units import DAY_SECONDS
from inflowd.formats.faults import TwoValuesError, counted, option
from inflowd.formats.options import ReadOptions
from inflowd_models.record.variables import variable_of

MEAN_COVERAGE = 0.8
# Rain that falls in a gap is lost from the sum, whereas a mean only gets a little less sure.
SUM_COVERAGE = 0.95
# Readings further apart than this are an observer's rounds, which need not span the night.
LONGEST_LOGGER_STEP = 3 * 3600
_STEP_WINDOW = 9


def to_daily(
    readings: Readings, variable: str, options: ReadOptions
) -> tuple[pd.Series, list[str]]:
    """Daily values, and notes on what was merged or left out."""
    moments, values, sampling = readings.moments, readings.values, readings.sampling
    sub_daily = sampling == "telemetry" or moments.is_sub_daily
    local, instants, notes = _station_clock(moments, options, sub_daily)
    rows = pd.DataFrame(
        {"day": local.astype("datetime64[D]"), "value": values, "line": moments.lines},
        index=instants if sub_daily else local.astype("datetime64[D]"),
    ).sort_index(kind="stable")
    if sampling == "spot":
        if rows.dropna()["day"].duplicated().any():
            notes.append(f"Samples of {variable} taken on one day were averaged.")
        return rows.groupby("day")["value"].mean().dropna(), notes
    if sub_daily and rows.index.has_duplicates and options.duplicates is None:
        rows = _with_repeated_hours(rows, notes)
    if rows.index.has_duplicates:
        rows = _without_duplicates(rows, variable, options, notes)
    if not sub_daily:
        return rows["value"], notes
    return _aggregate(rows, variable, sampling, options, notes), notes


def _station_clock(
    moments: Moments, options: ReadOptions, sub_daily: bool
) -> tuple[NDArray[np.datetime64], NDArray[np.datetime64], list[str]]:
    """Each row's time on the station's clock, and on a clock that never repeats an hour."""
    clock, offsets = moments.clock, moments.offsets
    stated = ~np.isnan(offsets)
    zone = options.file_timezone or options.timezone
    if not stated.any() and not (zone and (sub_daily or options.file_timezone)):
        return clock, clock, []
    if not stated.all():
        offsets = np.where(stated, offsets, _zone_offsets(clock, zone) if zone else 0)
    instants = clock - offsets.astype("timedelta64[s]")
    if options.timezone is None:
        advice = (
            f"Days follow the file's clock; for the station's, use {option('timezone', 'ZONE')}."
        )
        return clock, instants, [advice] if sub_daily else []
    if not stated.any() and zone == options.timezone:
        # A logger that writes the hour skipped in spring keeps one time all year.
        return clock, clock if _has_skipped_hour(clock, options.timezone) else instants, []
    at_station = pd.DatetimeIndex(instants, tz="UTC").tz_convert(options.timezone)
    local = at_station.tz_localize(None).to_numpy().astype("datetime64[s]")
    if sub_daily:
        return local, instants, [f"Times were moved to the station's zone, {options.timezone}."]
    # A daily value keeps its written date, unless it is stamped with the station's midnight.
    at_midnight = (local - local.astype("datetime64[D]")) <= np.timedelta64(1, "h")
    return local if at_midnight.all() else clock, instants, []


def _zone_offsets(clock: NDArray[np.datetime64], zone: str) -> NDArray[np.float64]:
    """When summer time ends an hour is written twice; the first is taken as the summer one."""
    times = pd.DatetimeIndex(clock)
    zoned = times.tz_localize(zone, ambiguous=~times.duplicated(), nonexistent="NaT")
    offsets = pd.Series((times - zoned.tz_convert(None)).total_seconds())
    return offsets.ffill().bfill().fillna(0).to_numpy()


def _has_skipped_hour(clock: NDArray[np.datetime64], zone: str) -> bool:
    summer = np.ones(len(clock), dtype=bool)
    return pd.DatetimeIndex(clock).tz_localize(zone, ambiguous=summer, nonexistent="NaT").hasnans


def _with_repeated_hours(rows: pd.DataFrame, notes: list[str]) -> pd.DataFrame:
    """Set apart the hour that is written twice when summer time ends, in a zone not known."""
    times = pd.DatetimeIndex(rows.index)
    again = times.duplicated()
    hour = pd.Timedelta(hours=1)
    shifts = np.zeros(len(rows), dtype=int)
    for _, repeated in pd.Series(times[again]).groupby(times[again].normalize()):
        first, last = repeated.iloc[0], repeated.iloc[-1]
        at_night = (
            first.hour <= 3
            if first.day_of_week == 6
            else (first.day_of_week, first.hour) == (5, 23)
        )
        in_autumn = first.month in (2, 3, 4, 9, 10, 11)
        differ = rows.loc[first:last].groupby(level=0)["value"].nunique().max() > 1
        if at_night and in_autumn and differ and last - first < hour and repeated.is_unique:
            shifts += (times > last) | (again & (times >= first))
            notes.append(f"The hour repeated on {first:%Y-%m-%d} was taken as summer time's end.")
    return rows.set_axis(times + shifts * hour).sort_index(kind="stable")


def _without_duplicates(
    rows: pd.DataFrame, variable: str, options: ReadOptions, notes: list[str]
) -> pd.DataFrame:
    groups = rows.groupby(level=0)
    conflicts = groups["value"].nunique() > 1
    if conflicts.any() and options.duplicates is None:
        clash = rows.loc[[conflicts.idxmax()]].dropna().drop_duplicates("value")
        first, second = clash.iloc[0], clash.iloc[1]
        others = f", one of {conflicts.sum():,} such cases" if conflicts.sum() > 1 else ""
        raise TwoValuesError(
            f"{first['day']:%Y-%m-%d} has two values of {variable} for the same time, "
            f"{first['value']:g} and {second['value']:g}{others}. "
            f"Remove one, or use {option('duplicates', 'first', 'last', 'mean')}.",
            first["line"],
            second["line"],
        )
    how = f"keeping the {options.duplicates}" if conflicts.any() else "and no values disagreed"
    notes.append(f"Merged {counted(len(rows) - len(conflicts), 'repeated row')}, {how}.")
    return groups.agg({"day": "first", "value": options.duplicates or "first"})


def _aggregate(
    rows: pd.DataFrame, variable: str, sampling: Sampling, options: ReadOptions, notes: list[str]
) -> pd.Series:
    is_sum = variable_of(variable) == "rainfall"
    # Rain's blank rows show its step. Elsewhere they may only pad a rarer measurement.
    read = rows if is_sum else rows.dropna()
    steps = _steps(read.index.to_numpy())
    if sampling == "telemetry":
        steps = np.minimum(steps, LONGEST_LOGGER_STEP)
    read = read.assign(step=steps).dropna()
    # Weighing by the step keeps a logger that speeds up in a flood from inflating the mean.
    weights = read["step"].clip(upper=LONGEST_LOGGER_STEP)
    days = read.assign(weight=weights, weighted=read["value"] * weights).groupby("day")
    totals = days[["value", "step", "weight", "weighted"]].sum()
    counts = days.size()
    coverage = totals["step"] / DAY_SECONDS
    usual_count = counts.rolling(_STEP_WINDOW, center=True, min_periods=3).median()
    rounds = (days["step"].min() > LONGEST_LOGGER_STEP) & (counts >= usual_count)
    needed = options.min_coverage or (SUM_COVERAGE if is_sum else MEAN_COVERAGE)
    complete = rounds | (coverage >= needed - 1e-4)
    daily = (totals["value"] if is_sum else totals["weighted"] / totals["weight"])[complete]
    notes.append(f"Sub-daily {variable} became daily {'sums' if is_sum else 'means'}.")
    left_out = pd.DatetimeIndex(rows["day"].unique()).difference(pd.DatetimeIndex(daily.index))
    if len(left_out):
        shown = ", ".join(left_out[:3].strftime("%Y-%m-%d")) + (", …" if len(left_out) > 3 else "")
        notes.append(
            f"Left out {counted(len(left_out), 'incomplete day')} of {variable}, with readings "
            f"for under {needed:.0%} of the day: {shown}."
        )
    # Dividing leaves noise in the last digits, which would look like a revision.
    return daily.round(9)


def _steps(instants: NDArray[Any]) -> NDArray[np.float64]:
    """The seconds that each reading stands for: the usual interval around it."""
    if len(instants) < 2:
        return np.full(len(instants), float(DAY_SECONDS))
    gaps = pd.Series(np.diff(instants) / np.timedelta64(1, "s"))
    usual = gaps.rolling(_STEP_WINDOW, center=True, min_periods=1).quantile(0.5, "lower").to_numpy()
    return np.append(usual, usual[-1]).clip(max=DAY_SECONDS)
