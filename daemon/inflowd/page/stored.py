"""A station's facts, read from the database."""

import json
from dataclasses import replace
from datetime import date, datetime, timedelta
from functools import lru_cache
from pathlib import Path

import numpy as np

from inflowd.clock import issue_date_at
from inflowd.config import Config, Station
from inflowd.page.facts import (
    Daily,
    Detail,
    Glance,
    Rows,
    Track,
    Training,
    Watch,
    days_in,
    training_of,
)
from inflowd.page.normal import MOST_YEARS
from inflowd.plant import stored_chances, stored_power
from inflowd.store.database import Connection
from inflowd.store.fetches import last_fetch
from inflowd.store.forecasts import newest_day, official_rows, stored_day
from inflowd.store.models import bundle_folder
from inflowd.store.readings import load_readings
from inflowd_models.evaluation.scoring import OFFICIAL, SKILL_REFERENCES
from inflowd_models.forecast.bundle import BadBundle, load_bundle
from inflowd_models.maths.arrays import LEVELS, QUANTILE_COLUMNS, YEAR, day_numbers, to_date
from inflowd_models.record.variables import DISCHARGE

GLANCE_DAYS = 30
SCORED_LEADS = (1, 3, 7, 14, 21, 28, 60, 90)
SHOWN_DECISIONS = 12
# The cycle of many stations takes a while, and a page opened meanwhile should not cry wolf.
GRACE = timedelta(hours=1)


def glance_at(
    connection: Connection,
    config: Config,
    station: Station,
    now: datetime,
    today: date | None,
) -> Glance:
    forecast: Rows = []
    issued, since, behind = "", str(date.max), 0
    if day := newest_day(connection, station.id):
        issued = day["issue_date"]
        forecast = official_rows(connection, station.id, issued)
        behind = max((_due_date(config, station, now, today) - date.fromisoformat(issued)).days, 0)
        since = min(day["data_through"], str(date.fromisoformat(issued) - timedelta(GLANCE_DAYS)))
    watches = [
        Watch(threshold, stored_chances(connection, station.id, issued, threshold.name))
        for threshold in station.thresholds
    ]
    return Glance(
        station.id,
        station.name or station.id,
        station.zone,
        forecast,
        _observed(connection, station.id, since),
        behind,
        stored_power(connection, station.id, issued) if station.power_curve else (),
        [watch for watch in watches if watch.rows],
        connection.execute(
            "SELECT * FROM alerts WHERE station = ? AND closed_at IS NULL ORDER BY opened_at DESC",
            (station.id,),
        ).fetchall(),
        [last_fetch(connection, station.id, name) for name in station.named_sources],
    )


def _due_date(config: Config, station: Station, now: datetime, today: date | None) -> date:
    """The newest issue date whose forecast ought to be there by now."""
    if today:
        return issue_date_at(now, station.zone, today)
    local = (now - GRACE).astimezone(station.zone)
    return local.date() - timedelta(1 + (local.time() < config.schedule.daily_at))


def _observed(connection: Connection, station: str, since: str) -> Daily:
    cursor = connection.cursor()
    cursor.row_factory = None
    rows = cursor.execute(
        "SELECT date, discharge FROM observations WHERE station = ? AND date >= ? ORDER BY date",
        (station, since),
    ).fetchall()
    days = np.array([row[0] for row in rows], "datetime64[D]").astype(np.int64)
    return Daily(days, np.array([row[1] for row in rows], float))


def _long_record(connection: Connection, station: Station, issued: date) -> Daily:
    """`observations` begins shortly before the first forecast, and the normal range needs more."""
    since = issued - timedelta((MOST_YEARS + 1) * YEAR)
    recent = _observed(connection, station.id, str(since))
    through = to_date(recent.days[0] - 1) if len(recent.days) else date.max
    readings = load_readings(connection, station, through, since)
    if DISCHARGE not in readings:
        return recent
    flagged = connection.execute(
        "SELECT date FROM quality_marks WHERE station = ? AND variable = ? AND flag IS NOT NULL",
        (station.id, DISCHARGE),
    ).fetchall()
    days, flow = day_numbers(readings.index), readings[DISCHARGE].to_numpy(float)
    kept = (flow >= 0) & ~np.isin(days, days_in(flagged, "date"))
    return Daily(np.r_[days[kept], recent.days], np.r_[flow[kept], recent.values])


def detail_of(
    connection: Connection, config: Config, station: Station, now: datetime, today: date | None
) -> Detail:
    glance = glance_at(connection, config, station, now, today)
    history = _history(connection, station.id)
    if not glance.forecast:
        return Detail(glance, (), None, history=history)
    issued = to_date(glance.issue_day)
    day = stored_day(connection, station.id, str(issued))
    version = day and day["bundle_version"]
    marks = connection.execute(
        "SELECT * FROM quality_marks WHERE station = ? AND date > ? ORDER BY date",
        (station.id, str(issued - timedelta(YEAR))),
    ).fetchall()
    glance = replace(glance, observed=_long_record(connection, station, issued))
    return Detail(
        glance,
        marks,
        _training(bundle_folder(config.state, station.id, version)) if version else None,
        config.rules(station).chain,
        tracks=_tracks(connection, glance),
        history=history,
        outlook=_outlook(connection, station.id),
        months=_months(connection, station.id),
    )


def _history(connection: Connection, station: str) -> Rows:
    """The newest decisions, and any version that came into being without one."""
    return connection.execute(
        "SELECT id, version, decided_at, decision, reason FROM model_decisions "
        "WHERE station = :station UNION ALL "
        "SELECT 0, version, coalesce(activated_at, created_at), '', '' FROM model_versions "
        "WHERE station = :station AND version NOT IN "
        "(SELECT version FROM model_decisions WHERE station = :station) "
        "ORDER BY decided_at DESC, id DESC LIMIT :count",
        {"station": station, "count": SHOWN_DECISIONS},
    ).fetchall()


def _training(folder: Path) -> Training | None:
    try:
        return _sound_training(folder)
    except BadBundle:
        return None


@lru_cache(maxsize=512)
def _sound_training(folder: Path) -> Training:
    """A folder is named for its content, so what was read from it once stays true."""
    return training_of(load_bundle(folder))


def _tracks(connection: Connection, glance: Glance) -> list[Track]:
    """A year of forecasts at a few leads, each found by its key, however long the table is."""
    horizon = len(glance.forecast)
    leads = np.array([*(lead for lead in SCORED_LEADS if lead < horizon), horizon])
    days = np.arange(glance.issue_day - YEAR, glance.issue_day)
    cursor = connection.cursor()
    cursor.row_factory = None
    tracks = []
    for origin in ("live", "replay"):
        quantiles = {}
        for model in (OFFICIAL, *SKILL_REFERENCES):
            rows = cursor.execute(
                "SELECT julianday(day.issue_date) - julianday(:first), lead.key, "
                f"{', '.join(QUANTILE_COLUMNS)} FROM forecast_days AS day "
                "CROSS JOIN json_each(:leads) AS lead CROSS JOIN forecasts AS own "
                "WHERE day.station = :station AND day.issue_date BETWEEN :first AND :last "
                "AND day.origin = :origin AND own.station = day.station "
                "AND own.issue_date = day.issue_date AND own.lead_days = lead.value "
                f"AND {'is_official = 1' if model == OFFICIAL else 'model = :model'}",
                {
                    "station": glance.id,
                    "first": str(to_date(days[0])),
                    "last": str(to_date(days[-1])),
                    "leads": json.dumps(leads.tolist()),
                    "origin": origin,
                    "model": model,
                },
            ).fetchall()
            table = np.array(rows, float).reshape(-1, 2 + len(LEVELS))
            quantiles[model] = np.full((len(days), len(leads), len(LEVELS)), np.nan)
            quantiles[model][*table[:, :2].T.astype(int)] = table[:, 2:]
        if np.isfinite(quantiles[OFFICIAL]).any():
            tracks.append(Track(origin, days, leads, quantiles))
    return tracks


def _outlook(connection: Connection, station: str) -> Rows:
    return connection.execute(
        "SELECT * FROM outlooks WHERE station = :station AND is_official = 1 AND issue_month = "
        "(SELECT max(issue_month) FROM outlooks WHERE station = :station) ORDER BY lead_months",
        {"station": station},
    ).fetchall()


def _months(connection: Connection, station: str) -> dict[str, float]:
    query = (
        "SELECT month, discharge FROM monthly_flows WHERE station = ? ORDER BY month DESC LIMIT 24"
    )
    return {row["month"]: row["discharge"] for row in connection.execute(query, (station,))}
