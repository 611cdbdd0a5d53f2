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
from inflowd.formats.conversion import ASSUMED
from inflowd.issuing.screening import stray_days
from inflowd.issuing.serving import StoredBundles
from inflowd.monitoring.alerts import alert_name
from inflowd.monitoring.model_checks import TRAINING_KINDS, training_findings
from inflowd.readings.fetching import request_for
from inflowd.store.alerts import open_alerts
from inflowd.store.database import FILE_NAME, Connection, damage_in, read_database, try_writing
from inflowd.store.models import active_version
from inflowd.store.outage import open_outage
from inflowd.store.ownership import ownership_fault
from inflowd.store.readings import load_record
from inflowd_models.forecast.bundle import BadBundle
from inflowd_models.maths.arrays import YEAR, to_date
from inflowd_models.record.record import Record
from inflowd_models.record.variables import DISCHARGE

TRIAL_DAYS = 30
TRIAL_BYTES = 65536


@dataclass(frozen=True)
class Finding:
    level: Literal["ok", "note", "FAULT"]
    text: str


def check_all(config: Config, stations: list[Station], now: datetime) -> Iterator[Finding]:
    yield Finding("ok", f"config {config.path}")
    if fault := _writing_fault(config.state):
        yield Finding("FAULT", f"storage: {fault}")
    try:
        with read_database(config.state) as connection:
            yield _check_database(connection, config.state / FILE_NAME)
            for station in stations:
                yield from _check_station(connection, config, station, now)
    except InflowdError as error:
        yield Finding("FAULT", str(error))
    if outage := open_outage(config.state):
        yield Finding("note", f"since {outage.opened_at} the cycle has failed: {outage.message}")


def _writing_fault(state: Path) -> str | None:
    nearest = next(path for path in (state, *state.parents) if path.exists())
    try:
        with tempfile.TemporaryFile(dir=nearest, buffering=0) as trial:
            trial.write(bytes(TRIAL_BYTES))
            os.fsync(trial.fileno())
    except OSError as error:
        fix = "Free some space, run inflowd as its owner, or change storage.directory"
        return f"{nearest} is not a folder that can be written ({error.strerror}). {fix}."
    try:
        if not (fault := ownership_fault(state)) and (state / FILE_NAME).exists():
            try_writing(state)
    except InflowdError as error:
        return str(error)
    return fault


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
            request = replace(request, cache=Path(cache))
            if settings.gives_runs:
                yield _check_runs(f"{station.id}: source {name}", settings, request)
                continue
            try:
                table = sources.fetch(settings, request)
            except InflowdError as error:
                yield Finding("FAULT", f"{station.id}: source {name}: {error}")
                variables.add(DISCHARGE)
                continue
        frame, valued = table.frame, table.frame.dropna(how="all")
        variables.update(frame.columns if len(valued) else [DISCHARGE])
        label, today = f"{station.id}: source {name}", yesterday + timedelta(1)
        days = {day.date() for day in valued.index}
        if wrong := sorted({day for day in days if day > today} | stray_days(valued, today)):
            fix = "Correct the date there if it is mistyped"
            yield Finding(
                "note", f"{label} has {len(wrong)} row(s) out of place, from {wrong[0]}. {fix}."
            )
        last = max(days - set(wrong), default=None)
        yield _freshness(label, list(frame.columns), last, yesterday)
        yield from (Finding("note", f"{label}: {note}") for note in table.notes if ASSUMED in note)

    record = load_record(connection, station)
    stored = record.days[np.isfinite(record.trusted())] if record else np.zeros(0, int)
    if len(stored):
        span = f"{to_date(stored[0])} to {to_date(stored[-1])}"
        yield Finding("ok", f"{station.id}: {len(stored):,} days of discharge are stored, {span}")
    elif DISCHARGE not in variables:
        fix = f"Add one, or run `inflowd import FILE --station {station.id}`"
        yield Finding("FAULT", f"{station.id}: no source gives discharge. {fix}.")
    yield from _check_models(connection, config, station, record)
    for finding in training_findings(connection, config, station, yesterday, now).values():
        yield Finding("note", f"{station.id}: {finding.message}")
    alerts = [
        row for row in open_alerts(connection, station.id) if row["kind"] not in TRAINING_KINDS
    ]
    if names := ", ".join(map(alert_name, alerts)):
        yield Finding(
            "note", f"{station.id}: open alerts: {names}. `inflowd alerts` explains them."
        )


def _check_runs(label: str, settings: sources.SourceSettings, request: sources.Request) -> Finding:
    try:
        table = sources.fetch_runs(settings, request)
    except InflowdError as error:
        return Finding("FAULT", f"{label}: {error}")
    fix = "Check that it is still being written"
    if table.frame.empty:
        return Finding("note", f"{label} has no runs. {fix}.")
    if (late := (request.through - table.frame["issue_date"].max().date()).days) > 1:
        return Finding(
            "note", f"{label} gives {table.summary}, which is {late:,} days late. {fix}."
        )
    return Finding("ok", f"{label} gives {table.summary}")


def _freshness(label: str, variables: list[str], last: date | None, yesterday: date) -> Finding:
    fix = "Check that the gauge is reporting"
    if last is None:
        return Finding("note", f"{label} has no readings in the last {TRIAL_DAYS} days. {fix}.")
    found = f"{label} gives {', '.join(variables)} up to {last}"
    if (late := (yesterday - last).days) > 2:
        return Finding("note", f"{found}, which is {late:,} days late. {fix}.")
    return Finding("ok", found)


def _check_models(
    connection: Connection, config: Config, station: Station, record: Record | None
) -> Iterator[Finding]:
    fix = f"Run `inflowd train --station {station.id}`"
    active = active_version(connection, station.id)
    if active is None:
        yield Finding(
            "note", f"{station.id}: no model is trained, so `pretrained` forecasts untuned. {fix}."
        )
        return
    label = f"{station.id}: model {active['version']}"
    bundles = StoredBundles(connection, config, station)
    if isinstance(bundle := bundles.load(active["version"]), BadBundle):
        yield Finding("FAULT", f"{label}: {bundle}. {fix}, or restore a backup.")
        return
    faults = {name: fitted.fault for name, fitted in bundle.models.items() if fitted.fault}
    for name, text in faults.items():
        yield Finding("FAULT", f"{label}: {name}: {text}. {fix}, or restore a backup.")
    misfit = bundles.misfit_in_service(record, record.last_day) if record else None
    if misfit:
        yield Finding("FAULT" if misfit.is_unfit else "note", f"{label} {misfit.reason}. {fix}.")
    elif not faults:
        yield Finding("ok", f"{label} has {', '.join(bundle.models)}")
    if bundle.reading_count < 0.9 * YEAR and not misfit:
        short = f"was fitted on only {bundle.reading_count} days, and does not know the seasons"
        yield Finding("note", f"{label} {short}. Import the river's history, if there is any.")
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
