"""Trying each part of an installation, and changing nothing."""

import os
import tempfile
from collections.abc import Iterator
from dataclasses import dataclass, replace
from datetime import date, datetime, timedelta
from pathlib import Path
from typing import Literal

import numpy as np

from inflowd import sources
from inflowd.clock import issue_date_at
from inflowd.config import Config, Station
from inflowd.errors import InflowdError
from inflowd.readings.fetching import request_for
from inflowd.store.database import FILE_NAME, Connection, damage_in, read_database
from inflowd.store.models import active_version, bundle_folder
from inflowd.store.readings import load_record
from inflowd_models.forecast.bundle import BadBundle, load_bundle
from inflowd_models.maths.arrays import to_date
from inflowd_models.record.variables import DISCHARGE

TRIAL_DAYS = 30


@dataclass(frozen=True)
class Finding:
    level: Literal["ok", "note", "FAULT"]
    text: str


def check_all(config: Config, stations: list[Station], now: datetime) -> Iterator[Finding]:
    yield Finding("ok", f"config {config.path}")
    nearest = next(path for path in (config.state, *config.state.parents) if path.exists())
    if not (nearest.is_dir() and os.access(nearest, os.W_OK)):
        fix = "Run inflowd as its owner, or change storage.directory"
        yield Finding("FAULT", f"storage: {nearest} is not a folder that can be written. {fix}.")
    try:
        with read_database(config.state) as connection:
            yield _check_database(connection, config.state / FILE_NAME)
            for station in stations:
                yield from _check_station(connection, config, station, now)
    except InflowdError as error:
        yield Finding("FAULT", str(error))


def _check_database(connection: Connection, path: Path) -> Finding:
    if not path.exists():
        return Finding("ok", f"database {path} will be made by the first run")
    if damage := damage_in(connection):
        return Finding("FAULT", f"database {path} is damaged ({damage}). Restore a backup.")
    return Finding("ok", f"database {path}")


def _check_station(
    connection: Connection, config: Config, station: Station, now: datetime
) -> Iterator[Finding]:
    yesterday = issue_date_at(now, station.zone)
    variables: set[str] = set()
    for name, settings in station.named_sources.items():
        # A cache of its own, so that the source is really asked and the daemon's is untouched.
        with tempfile.TemporaryDirectory() as cache:
            request = request_for(
                config, station, yesterday - timedelta(TRIAL_DAYS), yesterday, now
            )
            try:
                frame = sources.fetch(settings, replace(request, cache=Path(cache))).frame
            except InflowdError as error:
                yield Finding("FAULT", f"{station.id}: source {name}: {error}")
                variables.add(DISCHARGE)
                continue
        valued = frame.dropna(how="all")
        variables.update(frame.columns if len(valued) else [DISCHARGE])
        last = valued.index[-1].date() if len(valued) else None
        yield _freshness(f"{station.id}: source {name}", list(frame.columns), last, yesterday)

    record = load_record(connection, station)
    days = record.days[np.isfinite(record.trusted())] if record else np.zeros(0, int)
    if len(days):
        span = f"{to_date(days[0])} to {to_date(days[-1])}"
        yield Finding("ok", f"{station.id}: {len(days):,} days of discharge are stored, {span}")
    elif DISCHARGE not in variables:
        fix = f"Add one, or run `inflowd import FILE --station {station.id}`"
        yield Finding("FAULT", f"{station.id}: no source gives discharge. {fix}.")
    yield from _check_models(connection, config, station)


def _freshness(label: str, variables: list[str], last: date | None, yesterday: date) -> Finding:
    fix = "Check that the gauge is reporting"
    if last is None:
        return Finding("note", f"{label} has no readings in the last {TRIAL_DAYS} days. {fix}.")
    found = f"{label} gives {', '.join(variables)} up to {last}"
    if (late := (yesterday - last).days) > 2:
        return Finding("note", f"{found}, which is {late:,} days late. {fix}.")
    return Finding("ok", found)


def _check_models(connection: Connection, config: Config, station: Station) -> Iterator[Finding]:
    fix = f"Run `inflowd train --station {station.id}`"
    active = active_version(connection, station.id)
    if active is None:
        yield Finding("note", f"{station.id}: no model is trained, so baselines forecast. {fix}.")
        return
    label = f"{station.id}: model {active['version']}"
    try:
        bundle = load_bundle(bundle_folder(config.state, station.id, active["version"]))
    except BadBundle as fault:
        yield Finding("FAULT", f"{label}: {fault}. {fix}, or restore a backup.")
        return
    faults = {name: fitted.fault for name, fitted in bundle.models.items() if fitted.fault}
    for name, text in faults.items():
        yield Finding("FAULT", f"{label}: {name}: {text}. {fix}, or restore a backup.")
    if not faults:
        yield Finding("ok", f"{label} has {', '.join(bundle.models)}")
    rules = config.rules(station)
    if rules.horizon > len(bundle.ranking):
        yield Finding(
            "note", f"{label} was fitted for only {len(bundle.ranking)} days ahead. {fix}."
        )
    for name in (name for name in rules.chain if name not in bundle.models):
        why = bundle.skipped.get(name, "it was not asked for")
        yield Finding(
            "note", f"{label} lacks {name} ({why}). Take it out of the chain, or retrain."
        )
