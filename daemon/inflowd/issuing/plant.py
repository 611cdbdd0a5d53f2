"""What a forecast means for the plant: its output, and the chance of crossing a threshold."""

import sqlite3
from collections.abc import Sequence
from typing import Any

import numpy as np

from inflowd.config import Station
from inflowd.config.plant import Threshold
from inflowd.issuing.distribution import chance_of, members, power_of
from inflowd.store.database import Connection
from inflowd.store.forecasts import official_rows
from inflowd.store.plant import save_chances, save_power, stored_chances
from inflowd_models.maths.arrays import QUANTILE_COLUMNS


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
        for threshold in station.thresholds:
            shares = chance_of(flows, threshold.kind, threshold.flow).tolist()
            chances += [
                (*key, threshold.name, *day, share, threshold.kind, threshold.flow)
                for day, share in zip(days, shares, strict=True)
            ]
    save_power(connection, *key, power)
    save_chances(connection, *key, chances)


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
