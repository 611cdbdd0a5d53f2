"""A station's facts, read from the database."""

from dataclasses import replace
from datetime import date, datetime, timedelta
from functools import lru_cache
from pathlib import Path

import numpy as np

from inflowd.clock import issue_date_at
from inflowd.config import Config, Station
from inflowd.page.catchment import PAST_DAYS
from inflowd.page.facts import (
    Catchment,
    Daily,
    Detail,
    Glance,
    Rows,
    Track,
    Training,
    Watch,
    day_of,
    days_in,
    training_of,
)
from inflowd.page.normal import MOST_YEARS
from inflowd.store.alerts import open_alerts_newest_first
from inflowd.store.database import Connection
from inflowd.store.decisions import decision_history
from inflowd.store.fetches import last_fetch
from inflowd.store.forecasts import ORIGINS, newest_day, official_rows, stored_day
from inflowd.store.marks import flagged_days, marks_after
from inflowd.store.models import bundle_folder
from inflowd.store.months import recent_means
from inflowd.store.observations import observed_since
from inflowd.store.outlooks import newest_official_outlook
from inflowd.store.periods import stored_period_scores, stored_periods
from inflowd.store.plant import stored_chances, stored_power
from inflowd.store.readings import last_dates, load_readings
from inflowd.store.runs import archives_of, load_archive
from inflowd.store.scores import past_quantiles
from inflowd.store.weather import stored_effect
from inflowd_models.evaluation.scoring import OFFICIAL, SKILL_REFERENCES
from inflowd_models.forecast.bundle import BadBundle, load_bundle
from inflowd_models.maths.arrays import LEVELS, YEAR, day_numbers, to_date
from inflowd_models.record.variables import DISCHARGE

GLANCE_DAYS = 30
SCORED_LEADS = (1, 3, 7, 14, 21, 28, 60, 90)
SHOWN_DECISIONS = 12
SHOWN_MONTHS = 24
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
        Daily(*observed_since(connection, station.id, since)),
        behind,
        stored_power(connection, station.id, issued) if station.power_curve else (),
        [watch for watch in watches if watch.rows],
        open_alerts_newest_first(connection, station.id),
        [last_fetch(connection, station.id, name) for name in station.named_sources],
    )


def _due_date(config: Config, station: Station, now: datetime, today: date | None) -> date:
    """The newest issue date whose forecast ought to be there by now."""
    if today:
        return issue_date_at(now, station.zone, today)
    local = (now - GRACE).astimezone(station.zone)
    return local.date() - timedelta(1 + (local.time() < config.schedule.daily_at))


def _long_record(connection: Connection, station: Station, issued: date) -> Daily:
    """`observations` begins shortly before the first forecast, and the normal range needs more."""
    since = issued - timedelta((MOST_YEARS + 1) * YEAR)
    recent = Daily(*observed_since(connection, station.id, str(since)))
    through = to_date(recent.days[0] - 1) if len(recent.days) else date.max
    readings = load_readings(connection, station, through, since)
    if DISCHARGE not in readings:
        return recent
    flagged = flagged_days(connection, station.id, DISCHARGE)
    days, flow = day_numbers(readings.index), readings[DISCHARGE].to_numpy(float)
    kept = (flow >= 0) & ~np.isin(days, days_in(flagged, "date"))
    return Daily(np.r_[days[kept], recent.days], np.r_[flow[kept], recent.values])


def detail_of(
    connection: Connection, config: Config, station: Station, now: datetime, today: date | None
) -> Detail:
    glance = glance_at(connection, config, station, now, today)
    history = decision_history(connection, station.id, SHOWN_DECISIONS)
    if not glance.forecast:
        return Detail(glance, (), None, history=history)
    issued = to_date(glance.issue_day)
    day = stored_day(connection, station.id, str(issued))
    version = day and day["bundle_version"]
    marks = marks_after(connection, station.id, issued - timedelta(YEAR))
    glance = replace(glance, observed=_long_record(connection, station, issued))
    return Detail(
        glance,
        marks,
        _training(bundle_folder(config.state, station.id, version)) if version else None,
        config.rules(station).chain,
        tracks=_tracks(connection, glance),
        history=history,
        outlook=newest_official_outlook(connection, station.id),
        months=recent_means(connection, station.id, SHOWN_MONTHS),
        periods=stored_periods(connection, station.id, str(issued)),
        period_scores=stored_period_scores(connection, station.id),
        catchment=_catchment(connection, station, issued, marks),
    )


def _catchment(connection: Connection, station: Station, issued: date, marks: Rows) -> Catchment:
    series = {}
    for name, values in load_readings(
        connection, station, issued, issued - timedelta(PAST_DAYS)
    ).items():
        flagged = [day_of(own["date"]) for own in marks if own["variable"] == name and own["flag"]]
        days = day_numbers(values.index)
        series[str(name)] = Daily(days, np.where(np.isin(days, flagged), np.nan, values))
    return Catchment(
        series,
        {name: day_of(last) for name, last in last_dates(connection, station).items()},
        [
            load_archive(connection, station.id, own, since=own.last)
            for own in archives_of(connection, station, issued)
            if own.is_expected(issued)
        ],
        stored_effect(connection, station.id, str(issued)),
        any(source.kind == "open_meteo" for source in station.sources),
    )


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
    """A year of forecasts at a few leads."""
    horizon = len(glance.forecast)
    leads = np.array([*(lead for lead in SCORED_LEADS if lead < horizon), horizon])
    days = np.arange(glance.issue_day - YEAR, glance.issue_day)
    tracks = []
    for origin in ORIGINS:
        quantiles = {}
        for model in (OFFICIAL, *SKILL_REFERENCES):
            name = None if model == OFFICIAL else model
            rows = past_quantiles(connection, glance.id, origin, name, days, leads)
            table = np.array(rows, float).reshape(-1, 2 + len(LEVELS))
            quantiles[model] = np.full((len(days), len(leads), len(LEVELS)), np.nan)
            quantiles[model][*table[:, :2].T.astype(int)] = table[:, 2:]
        if np.isfinite(quantiles[OFFICIAL]).any():
            tracks.append(Track(origin, days, leads, quantiles))
    return tracks
