"""What a forecast means for the plant: its output, and the chance of crossing a threshold."""

import sqlite3
from collections.abc import Sequence
from typing import Any

import numpy as np

from inflowd.config import Station
from inflowd.config.plant import Threshold
from inflowd.issuing.periods import stored_traces
from inflowd.store.database import Connection
from inflowd.store.forecasts import official_rows
from inflowd.store.plant import save_chances, save_power, stored_chances
from inflowd_models.maths.arrays import QUANTILE_COLUMNS, Floats
from inflowd_models.water.distribution import any_day_chance_of, chance_of, members, power_of


def save_power_and_chances(connection: Connection, station: Station, issue_date: str) -> None:
    """Bring them in line with the day's stored official forecast. Call in a transaction."""
    key = station.id, issue_date
    power: list[tuple[Any, ...]] = []
    chances: list[tuple[Any, ...]] = []
    is_wanted = station.power_curve or station.thresholds
    if is_wanted and (rows := official_rows(connection, *key)):
        days = [(row["lead_days"], row["target_date"]) for row in rows]
        flows = members(np.array([[row[name] for name in QUANTILE_COLUMNS] for row in rows]))
        if station.power_curve:
            outputs = power_of(flows, station.power_curve).tolist()
            power = [(*key, *day, *own) for day, own in zip(days, outputs, strict=True)]
        traces = stored_traces(connection, *key) if station.thresholds else None
        for threshold in station.thresholds:
            shares = chance_of(flows, threshold.kind, threshold.flow)
            any_day = _any_day(threshold, shares, traces)
            chances += [
                (*key, threshold.name, *day, share, threshold.kind, threshold.flow, by_then)
                for day, share, by_then in zip(days, shares.tolist(), any_day, strict=True)
            ]
    save_power(connection, *key, power)
    save_chances(connection, *key, chances)


def _any_day(threshold: Threshold, daily: Floats, traces: Floats | None) -> list[Any]:
    """The traces are coarser than the daily chances, and must not contradict them."""
    if traces is None:
        return [None] * len(daily)
    shares = any_day_chance_of(traces, threshold.kind, threshold.flow)
    return list(np.clip(shares, np.maximum.accumulate(daily), daily.cumsum()).round(3).tolist())


def days_at_risk(threshold: Threshold, chances: Sequence[sqlite3.Row]) -> list[sqlite3.Row]:
    watched = chances[: threshold.alert_within_days]
    return [row for row in watched if row["probability"] > threshold.alert_probability]


def threshold_warnings(connection: Connection, station: Station, issue_date: str) -> dict[str, str]:
    """An alert's text for each threshold whose chance is above its set probability, by name."""
    warnings = {}
    for threshold in station.thresholds:
        rows = stored_chances(connection, station.id, issue_date, threshold.name)
        if over := days_at_risk(threshold, rows):
            peak = max(over, key=lambda row: row["probability"])
            side = "above" if peak["kind"] == "flood" else "below"
            chance = "over 99%" if peak["probability"] > 0.99 else f"{peak['probability']:.0%}"
            warnings[threshold.name] = (
                f'The chance of a flow {side} "{threshold.name}" ({peak["flow"]:,.10g} m³/s) '
                f"passes {100 * threshold.alert_probability:g}% on {over[0]['target_date']}, and "
                f"is highest on {peak['target_date']}, at {chance}. "
                "Follow the plant's procedure for this threshold."
            )
    return warnings
