"""Pairing past forecasts with what the river did, and the rolling scores of those pairs."""

import hashlib
from datetime import date
from math import isfinite
from typing import Any

import numpy as np

from inflowd.config import Config, Station
from inflowd.store.database import Connection, transaction
from inflowd.store.forecasts import ORIGINS, Origin, newest_day
from inflowd.store.observations import last_observed, observed_days, save_observations
from inflowd.store.periods import score_periods
from inflowd.store.readings import load_record
from inflowd.store.scores import bands_in_window, save_scores, scores_fingerprint
from inflowd_models.fitting.expectation import watched_leads
from inflowd_models.maths.arrays import Floats, day_number, mean_of_known, to_date
from inflowd_models.record.record import Record

# Scored like a model: whichever one was official on each day.
OFFICIAL = "official"
YARDSTICKS = ("climatology", "damped_anomaly")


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
        score_periods(connection, station.id)
        rows = rolling_scores(connection, config, station.id)
        fingerprint = hashlib.sha256(repr(rows).encode()).hexdigest()[:16]
        if scores_fingerprint(connection, station.id) != fingerprint:
            save_scores(connection, station.id, rows, fingerprint)


def rolling_scores(connection: Connection, config: Config, station: str) -> list[tuple[Any, ...]]:
    """Rows for the table `scores`. Each window ends on the last day that can have a pair."""
    observed_through, days = last_observed(connection, station), config.alerts.score_days
    rows = []
    for origin in ORIGINS:
        newest = newest_day(connection, station, origin)
        if newest is None or observed_through is None:
            continue
        for lead in watched_leads(config.forecast.horizon_days):
            last_target = day_number(date.fromisoformat(newest["issue_date"])) + lead
            through = min(day_number(observed_through), last_target)
            observed = observed_days(connection, station, through - days + 1, days)
            bands = _bands(connection, station, origin, lead, through - days + 1, days)
            rows += [
                (station, origin, model, lead, to_date(through).isoformat(), *figures)
                for model, figures in score_models(observed, bands).items()
            ]
    return rows


def _bands(
    connection: Connection, station: str, origin: Origin, lead: int, first: int, days: int
) -> dict[str, Floats]:
    """By model, shaped (day, 3): q05, q50 and q95, with NaN where it made no forecast."""
    rows = bands_in_window(connection, station, origin, lead, first, days)
    if not rows:
        return {}
    names, *columns = zip(*rows, strict=True)
    is_official, places, *band = (np.fromiter(own, float, len(rows)) for own in columns)
    models = {name: row for row, name in enumerate(sorted(set(names)), 1)}
    table, values = np.full((1 + len(models), days, 3), np.nan), np.column_stack(band)
    table[[models[name] for name in names], places.astype(int)] = values
    table[0, places[is_official == 1].astype(int)] = values[is_official == 1]
    bands: dict[str, Floats] = dict(zip((OFFICIAL, *models), table, strict=True))
    return bands


def score_models(observed: Floats, bands: dict[str, Floats]) -> dict[str, list[float | None]]:
    """The columns of `scores` from `pairs` on, for each model that has a pair.

    The formulas are those of `inflowd_models.maths.scores`, worked for all the models at once.
    """
    if not bands:
        return {}
    low, median, high = np.moveaxis(np.stack(list(bands.values())), -1, 0)
    error = median - observed
    flow, miss = observed + 0 * error, np.abs(error)

    def mean(values: Floats) -> Floats:
        return mean_of_known(values, axis=1)

    def skill(name: str) -> Floats:
        theirs = np.abs(bands[name][:, 1] - flow) if name in bands else np.nan * flow
        return 1 - mean(miss + 0 * theirs) / mean(theirs)

    with np.errstate(divide="ignore", invalid="ignore"):
        usual = mean(flow)
        is_dry = (flow <= 0.01 * usual[:, None]).any(axis=1)
        figures = np.column_stack(
            [
                mean(miss),
                np.where(is_dry, np.nan, 100 * mean(miss / flow)),
                np.sqrt(mean(error**2)),
                1 - mean(error**2) / mean((flow - usual[:, None]).round(9) ** 2),
                np.where(usual > 0, 100 * mean(error) / usual, np.nan),
                mean(((low <= flow) & (flow <= high)) + 0 * error),
                *map(skill, YARDSTICKS),
            ]
        )
    counts = np.isfinite(error).sum(axis=1).tolist()
    return {
        model: [count, *(float(f"{own:.9g}") if isfinite(own) else None for own in row)]
        for model, count, row in zip(bands, counts, figures.tolist(), strict=True)
        if count
    }
