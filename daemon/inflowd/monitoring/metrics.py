"""The metrics of the stations. They are read from the database, so they are right after a restart.

A value that is unknown is left out, because 0 would read as a perfect score.
"""

import logging
import shutil
import sqlite3
from collections import Counter, defaultdict
from collections.abc import Iterator
from datetime import datetime

from inflowd.config import Config, Station
from inflowd.errors import InflowdError
from inflowd.monitoring.catchment import catchment_samples
from inflowd.monitoring.families import FAMILIES, labelled
from inflowd.monitoring.findings import KINDS
from inflowd.monitoring.model_checks import fallback_of
from inflowd.monitoring.period_metrics import period_samples
from inflowd.store.alerts import open_alerts, queue_length
from inflowd.store.database import Connection, read_database, size_in_bytes
from inflowd.store.fetches import fetches_of
from inflowd.store.forecasts import newest_day, official_bands
from inflowd.store.models import active_version
from inflowd.store.outage import open_outage
from inflowd.store.plant import stored_chances
from inflowd.store.scores import scores_fingerprint, stored_scores
from inflowd.store.silences import silence_over, silences_of
from inflowd.store.trainings import training_summaries
from inflowd_models.fitting.expectation import watched_leads

# A family's name, its labels as text, and the value.
Samples = Iterator[tuple[str, str, float | None]]
# Each family's lines.
Lines = dict[str, bytes]

# The columns of `scores` from `pairs` on: the family, its further labels, and what 1 is stored as.
SCORES = (
    ("verified_pairs", "", 1),
    ("mae_cubic_meters_per_second", "", 1),
    ("mape_ratio", "", 100),
    ("rmse_cubic_meters_per_second", "", 1),
    ("nse_ratio", "", 1),
    ("bias_ratio", "", 100),
    ("coverage_ratio", "", 1),
    ("skill_ratio", ',reference="climatology"', 1),
    ("skill_ratio", ',reference="damped_anomaly"', 1),
)
KIND_LABELS = {kind: labelled(kind=kind) for kind in KINDS}

log = logging.getLogger(__name__)

# Scores are nine tenths of the lines and change once a day, so each station's last are kept.
_score_lines: dict[str, tuple[str | None, Lines]] = {}


def render_metrics(config: Config) -> bytes:
    """A database that cannot be read is itself a metric, and does not fail the scrape."""
    try:
        with read_database(config.state) as connection:
            parts = [_lines(_storage(connection, config))]
            trainings = training_summaries(connection)
            for station in config.stations:
                parts.append(_lines(_station(connection, config, station, trainings)))
                parts.append(_scores(connection, station.id))
    except (InflowdError, sqlite3.Error, OSError) as error:
        log.debug("no metrics from the database: %s", error)
        parts = [_lines(iter([("database_up", "", 0)]))]
    text = []
    for family in FAMILIES:
        if lines := [part[family.name] for part in parts if family.name in part]:
            text += [family.heading.encode(), *lines]
    return b"".join(text)


def _lines(samples: Samples) -> Lines:
    lines: dict[str, str] = defaultdict(str)
    for name, labels, value in samples:
        if value is not None:
            series = f"inflowd_{name}{{{labels}}}" if labels else f"inflowd_{name}"
            lines[name] += f"{series} {value:.13g}\n"
    return {name: text.encode() for name, text in lines.items()}


def _moment(text: str | None) -> float | None:
    return datetime.fromisoformat(text).timestamp() if text else None


def _midnight(day: str, station: Station) -> float:
    return datetime.fromisoformat(day).replace(tzinfo=station.zone).timestamp()


def _storage(connection: Connection, config: Config) -> Samples:
    size, events = size_in_bytes(connection), queue_length(connection)
    yield "database_up", "", open_outage(config.state) is None
    if config.state.exists():
        yield "database_size_bytes", "", size
        yield "disk_free_bytes", "", shutil.disk_usage(config.state).free
    yield "webhook_queued_events", "", events if config.alerts.webhook_url else None


def _station(
    connection: Connection, config: Config, station: Station, trainings: dict[str, sqlite3.Row]
) -> Samples:
    own = labelled(station=station.id)
    yield from _forecast(connection, config, station, own)

    yield from catchment_samples(connection, config, station)

    named = station.named_sources
    for fetch in fetches_of(connection, station.id):
        if fetch["source"] in named:
            labels = f"{own},{labelled(source=fetch['source'])}"
            yield "last_fetch_timestamp_seconds", labels, _moment(fetch["succeeded_at"])
            yield "fetch_failed", labels, fetch["error"] is not None
            yield "fetch_failures_total", labels, fetch["failures"]

    training, model = trainings.get(station.id), active_version(connection, station.id)
    yield "training_failures_total", own, training["failures"] if training else 0
    if training and (end := _moment(training["finished_at"])):
        yield "last_training_timestamp_seconds", own, end
        yield "last_training_duration_seconds", own, end - (_moment(training["started_at"]) or end)
    elif model:
        yield "last_training_timestamp_seconds", own, _moment(model["created_at"])
    if model:
        yield "model_info", f"{own},{labelled(version=model['version'])}", 1
        yield "model_data_timestamp_seconds", own, _midnight(model["trained_through"], station)

    alerts = open_alerts(connection, station.id)
    counts = Counter(alert["kind"] for alert in alerts)
    for kind, label in KIND_LABELS.items():
        yield "alerts_open", f"{own},{label}", counts[kind]
    silences = silences_of(connection, station.id) if alerts else []
    for alert in (own for own in alerts if not silence_over(own, silences)):
        labels = f"{own},{labelled(kind=alert['kind'], subject=alert['subject'])}"
        yield "alert_opened_timestamp_seconds", labels, _moment(alert["opened_at"])


def _forecast(connection: Connection, config: Config, station: Station, own: str) -> Samples:
    day = newest_day(connection, station.id)
    if day is None:
        return
    key, leads = (station.id, day["issue_date"]), watched_leads(config.forecast.horizon_days)
    yield "last_forecast_timestamp_seconds", own, _moment(day["created_at"])
    yield "last_reading_timestamp_seconds", own, _midnight(day["data_through"], station)
    rows = official_bands(connection, *key)
    yield "fallback", own, bool(fallback_of({row[1] for row in rows}, config, day))
    for row in rows:
        for percentile, flow in zip((5, 50, 95), row[2:], strict=True) if row[0] in leads else ():
            labels = f'{own},lead_days="{row[0]}",percentile="{percentile}"'
            yield "forecast_cubic_meters_per_second", labels, flow
    for threshold in station.thresholds:
        chances = stored_chances(connection, *key, threshold.name)
        for lead in leads if chances else ():
            labels = f"{own},{labelled(threshold=threshold.name, lead_days=lead)}"
            yield (
                "threshold_probability_ratio",
                labels,
                max(row["probability"] for row in chances[:lead]),
            )
            any_day = chances[:lead][-1]["any_day_probability"]
            yield "threshold_any_day_probability_ratio", labels, any_day
    yield from period_samples(connection, *key)


def _scores(connection: Connection, station: str) -> Lines:
    kept, fingerprint = _score_lines.get(station), scores_fingerprint(connection, station)
    if kept is None or kept[0] != fingerprint:
        rows = stored_scores(connection, station)
        kept = _score_lines[station] = fingerprint, _lines(_score_samples(rows))
    return kept[1]


def _score_samples(rows: list[sqlite3.Row]) -> Samples:
    for station, origin, model, lead, _, *values, _fingerprint in rows:
        labels = labelled(station=station, origin=origin, model=model, lead_days=lead)
        for (name, further, unit), value in zip(SCORES, values, strict=True):
            yield name, labels + further, None if value is None else value / unit
