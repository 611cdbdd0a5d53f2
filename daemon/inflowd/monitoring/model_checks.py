"""Checks on which model serves, and on the trainings that should keep it current."""

import re
import sqlite3
from collections.abc import Iterable
from datetime import date, datetime

from inflowd.config import Config, Station
from inflowd.config.donor import is_only_borrowed
from inflowd.issuing.serving import UNTRAINED
from inflowd.monitoring.findings import GONE, Findings, present
from inflowd.store.alerts import open_alerts
from inflowd.store.database import Connection
from inflowd.store.forecasts import newest_day
from inflowd.store.models import active_version, awaiting_approval
from inflowd.store.trainings import last_ended_training
from inflowd.training.schedule import OUTDATED, has_aged, lacks_tensorflow
from inflowd_models.forecast.doubts import apart_from_lateness
from inflowd_models.forecast.misfit import Misfit

TRAINING_KINDS = ("retraining_failed", "model_pending", "retraining_overdue")
OVERDUE_DAYS = 30
# The words of a fallback reason whose cause may well be back tomorrow.
PATCHY = re.compile(r"no trusted|missing|a gap|implausibl")


def fallback_of(reasons: Iterable[str | None], config: Config, day: sqlite3.Row) -> list[str]:
    """A forecast from a reading that is late, but not too late for any model, is no fallback."""
    late = date.fromisoformat(day["issue_date"]) - date.fromisoformat(day["data_through"])
    if late.days <= config.forecast.max_late_days:
        reasons = map(apart_from_lateness, reasons)
    return [reason for reason in reasons if reason]


def fallback_findings(
    connection: Connection, config: Config, station: Station, forecast: list[sqlite3.Row]
) -> Findings:
    # On a station's first day the daemon is about to train it, so there is nothing to be done.
    is_first_day = not newest_day(connection, station.id, "live", forecast[0]["issue_date"])
    is_soon_trained = (
        is_first_day and config.training.automatic and config.training.train_new_stations
    )
    for reason in fallback_of((row["fallback_reason"] for row in forecast), config, forecast[0]):
        if not (is_only_borrowed(reason) or (is_soon_trained and reason == UNTRAINED)):
            message = (
                f"The official forecast is on fallback: {reason}. It still covers "
                "every day, but may be less accurate. The runbook has the fix for each reason."
            )
            return {("fallback", ""): present(message)}
    # Patchy data comes and goes, and is waited out. A new model is a cure, as is any other mend.
    model = active_version(connection, station.id)
    for row in open_alerts(connection, station.id):
        is_cured = model and model["activated_at"] >= row["opened_at"]
        if row["kind"] == "fallback" and (is_cured or not PATCHY.search(row["message"])):
            return {("fallback", ""): GONE}
    return {}


def misfit_findings(connection: Connection, station: Station, misfit: Misfit | None) -> Findings:
    model = active_version(connection, station.id)
    if misfit is None or model is None:
        return {}
    effect = "It no longer forecasts" if misfit.is_unfit else "It still forecasts"
    message = (
        f"Model {model['version']} {misfit.reason}. {effect}. Run `inflowd train`, as a running "
        "daemon does by itself; or undo any change to the readings that was a mistake."
    )
    return {(OUTDATED, model["version"]): present(message)}


def training_findings(
    connection: Connection, config: Config, station: Station, issue_date: date, now: datetime
) -> Findings:
    findings: Findings = {}
    model, last = (
        active_version(connection, station.id),
        last_ended_training(connection, station.id),
    )
    # A model that was imported or promoted since is as good as a training that went through.
    is_overtaken = last and model and model["activated_at"] > (last["finished_at"] or "9")
    if last and last["outcome"] == "failed" and not is_overtaken:
        cause = (last["error"] or "no reason was recorded").rstrip(". ")
        findings["retraining_failed", ""] = present(
            f"The training that began at {last['started_at']} failed: {cause}. The forecasts go on "
            "as before. Mend the cause, then run `inflowd train`."
        )
    if pending := awaiting_approval(connection, station.id):
        version = pending["version"]
        findings["model_pending", version] = present(
            f"Model {version} has been waiting for approval since {pending['created_at']}. See it "
            f"with `inflowd models show {version}`; `inflowd models promote {version}` serves it."
        )
    days = config.training.every_days + OVERDUE_DAYS
    if model and not pending and has_aged(connection, station, days, now, issue_date):
        fix = "Run `inflowd train`"
        if lacks_tensorflow(connection, config, station):
            fix = "Its networks need TensorFlow, so train elsewhere and run `inflowd models import`"
        findings["retraining_overdue", ""] = present(
            f"Model {model['version']} was fitted through {model['trained_through']}, and no "
            f"training has run for over {days} days. {fix}, or raise training.every_days."
        )
    return findings
