"""Pairing past forecasts with what the river did, and the rolling scores of those pairs."""

from collections import defaultdict
from datetime import date, timedelta
from typing import Any

import numpy as np

from inflowd.config import Config, Station
from inflowd.store.database import Connection, transaction
from inflowd.store.forecasts import Origin, newest_day
from inflowd.store.observations import last_observed, save_observations
from inflowd.store.readings import load_record
from inflowd_models import scores
from inflowd_models.arrays import Floats, day_number
from inflowd_models.expectation import watched_leads
from inflowd_models.record import Record
from inflowd_models.registry import MODEL_NAMES

# Scored like a model: whichever one was official on each day.
OFFICIAL = "official"
ORIGINS: tuple[Origin, ...] = ("live", "replay")
YARDSTICKS = ("climatology", "damped_anomaly")

# Naming every part of the key makes this a few look-ups a day, however many rows a day has.
# The + keeps SQLite from scanning the forecasts by the range of dates instead.
PAIRS = f"""
    SELECT model, is_official, julianday(:through) - julianday(date), discharge, q50, q05, q95
    FROM forecast_days AS days CROSS JOIN observations CROSS JOIN forecasts
    WHERE days.station = :station AND days.issue_date BETWEEN :first AND :last
        AND days.origin = :origin
        AND observations.station = :station AND date = date(days.issue_date, :lead || ' days')
        AND forecasts.station = :station AND forecasts.issue_date = +days.issue_date
        AND model IN ({", ".join(f"'{name}'" for name in MODEL_NAMES)}) AND lead_days = :lead"""


def verify(
    connection: Connection, config: Config, station: Station, record: Record | None = None
) -> None:
    """Score the stored forecasts against the readings as they now stand.

    `record` saves loading them again, unless later readings have been scored than it holds.
    """
    scored_through = last_observed(connection, station.id)
    if record is None or (scored_through and day_number(scored_through) > record.last_day):
        record = load_record(connection, station)
    with transaction(connection):
        save_observations(connection, station.id, record)
        rows = rolling_scores(connection, config, station.id)
        stored = connection.execute("SELECT * FROM scores WHERE station = ?", (station.id,))
        if {tuple(row) for row in stored} != set(rows):
            connection.execute("DELETE FROM scores WHERE station = ?", (station.id,))
            connection.executemany(f"INSERT INTO scores VALUES ({', '.join('?' * 14)})", rows)


def rolling_scores(connection: Connection, config: Config, station: str) -> list[tuple[Any, ...]]:
    """Rows for the table `scores`. Each window ends on the last day that can have a pair."""
    observed_through = last_observed(connection, station)
    rows = []
    for origin in ORIGINS:
        newest = newest_day(connection, station, origin)
        if newest is None or observed_through is None:
            continue
        for lead in watched_leads(config.forecast.horizon_days):
            last_target = date.fromisoformat(newest["issue_date"]) + timedelta(lead)
            through = min(observed_through, last_target)
            pairs = _pairs(connection, station, origin, lead, through, config.alerts.score_days)
            rows += [
                (station, origin, model, lead, through.isoformat(), *_score(own, pairs))
                for model, own in pairs.items()
            ]
    return rows


def _pairs(
    connection: Connection, station: str, origin: Origin, lead: int, through: date, days: int
) -> dict[str, Floats]:
    """By model, shaped (day, 4): observed, median, q05 and q95, with NaN where there is no pair."""
    last = through - timedelta(lead)
    cursor = connection.cursor()
    cursor.row_factory = None
    values = {
        "station": station,
        "origin": origin,
        "lead": lead,
        "through": through.isoformat(),
        "first": (last - timedelta(days - 1)).isoformat(),
        "last": last.isoformat(),
    }
    found = defaultdict(list)
    for row in cursor.execute(PAIRS, values):
        found[row[0]].append(row[2:])
        if row[1]:
            found[OFFICIAL].append(row[2:])
    pairs: dict[str, Floats] = {}
    for model, rows in found.items():
        table = np.array(rows)
        pairs[model] = np.full((days, 4), np.nan)
        pairs[model][table[:, 0].astype(int)] = table[:, 1:]
    return pairs


def _score(own: Floats, pairs: dict[str, Floats]) -> list[float | None]:
    observed, median = own[:, 0], own[:, 1]
    simple = (scores.mae, scores.mape, scores.rmse, scores.nse, scores.bias)
    values = [
        *(score(observed, median) for score in simple),
        scores.coverage(observed, own[:, 2:]),
        *(_skill(observed, median, pairs.get(name)) for name in YARDSTICKS),
    ]
    known = [float(f"{value:.9g}") if np.isfinite(value) else None for value in values]
    return [int(np.isfinite(observed).sum()), *known]


def _skill(observed: Floats, median: Floats, yardstick: Floats | None) -> float:
    """1 − MAE / the yardstick's MAE, on the days that both have."""
    if yardstick is None:
        return np.nan
    theirs = scores.mae(observed, yardstick[:, 1])
    return 1 - scores.mae(yardstick[:, 0], median) / theirs if theirs > 0 else np.nan
