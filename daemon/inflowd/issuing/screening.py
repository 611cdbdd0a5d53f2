"""What a forecast from a file leaves out or distrusts, and saying so."""

from datetime import date

import numpy as np
import pandas as pd

from inflowd_models.maths.arrays import Integers, day_numbers, to_date
from inflowd_models.record.quality import FROZEN, REASONS
from inflowd_models.record.record import Record
from inflowd_models.record.variables import DISCHARGE, is_flow

# So many rows at most, so far at least from all the others.
MOST_ROWS, LEAST_DAYS = 3, 300
SHOWN_SPANS = 3


def stray_days(readings: pd.DataFrame, today: date) -> set[date]:
    """Those whose year seems mistyped.

    They stand alone at either end, and are still to come or fit a hole in another year. A gauge
    that has just come back after a long stop fits no hole, and is believed.
    """
    days = np.sort(day_numbers(readings.dropna(how="all").index))
    runs = np.split(days, np.flatnonzero(np.diff(days) > LEAST_DAYS) + 1)
    long = [place for place, run in enumerate(runs) if len(run) > MOST_ROWS]
    if not long:
        return set()
    lone = [to_date(day) for run in (*runs[: long[0]], *runs[long[-1] + 1 :]) for day in run]
    if not lone:
        return set()
    body = np.concatenate(runs[long[0] : long[-1] + 1])
    near = np.unique(body[:, None] + np.arange(-len(lone), len(lone) + 1))
    holes = {f"{to_date(day):%m-%d}" for day in np.setdiff1d(near, body)}
    return {day for day in lone if day > today or f"{day:%m-%d}" in holes}


def without_strays(readings: pd.DataFrame, today: date) -> tuple[pd.DataFrame, list[str]]:
    """And what to tell the user of the dates."""
    strays, notes = sorted(stray_days(readings, today)), []
    if strays:
        readings = readings[~readings.index.isin(pd.to_datetime(strays))]
        valued = readings.dropna(how="all").index
        readings = readings[(readings.index >= valued.min()) & (readings.index <= valued.max())]
        notes.append(
            f"Left out, as the year seems mistyped: {', '.join(map(str, strays))}. The other "
            f"readings run from {valued.min():%Y-%m-%d} to {valued.max():%Y-%m-%d}."
        )
    last = readings.dropna(how="all").index.max()
    # A day's grace, for a station whose zone is ahead of this machine's.
    if pd.notna(last) and (last.date() - today).days > 1:
        notes.append(
            f"The readings run to {last:%Y-%m-%d}, which is still to come. Check the dates."
        )
    return readings, notes


def flag_notes(record: Record) -> list[str]:
    """A sentence for each series and reason."""
    notes = []
    for name, flags in record.flags.items():
        for code, reason in REASONS.items():
            if len(days := record.days[flags.standing == code]):
                is_steady = code == FROZEN and is_flow(name)
                advice = " If steady flows are normal here, add --steady-flows." * is_steady
                notes.append(f"Flagged and not used: {name} on {_spans(days)}: {reason}.{advice}")
    if negative := int((record.trusted() < 0).sum()):
        notes.append(
            f"The {DISCHARGE} is slightly negative on {negative:,} day(s). Those count in training "
            "and scores, but no forecast goes below zero."
        )
    return notes


def _spans(days: Integers) -> str:
    runs = np.split(days, np.flatnonzero(np.diff(days) > 1) + 1)
    shown = [
        " to ".join(dict.fromkeys(str(to_date(day)) for day in (run[0], run[-1])))
        for run in runs[-SHOWN_SPANS:]
    ]
    if len(days) == 1:
        return shown[0]
    return f"{len(days):,} days ({'the last: ' * (len(runs) > SHOWN_SPANS)}{', '.join(shown)})"
