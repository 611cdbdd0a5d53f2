"""Storing a challenger, and switching the version in service.

Files are written first, and the switch is one transaction, so a kill at any moment leaves either
the old champion or the new one. The daemon reads the table at each tick and needs no restart.
"""

from dataclasses import replace
from datetime import datetime

from inflowd.clock import stamp
from inflowd.config import Config, Station
from inflowd.errors import InflowdError, InputError
from inflowd.store import models
from inflowd.store.database import Connection, transaction
from inflowd.store.decisions import save_decision
from inflowd.store.trainings import finish_training
from inflowd.training.judging import Champion, Verdict
from inflowd_models.forecast.bundle import BadBundle, Bundle


def forced(verdict: Verdict) -> Verdict:
    if verdict.decision in ("promoted", "unchanged"):
        return verdict
    return replace(verdict, decision="promoted", reason=f"Forced by hand. {verdict.reason}")


def settle(
    connection: Connection,
    config: Config,
    station: Station,
    bundle: Bundle,
    champion: Champion | None,
    verdict: Verdict,
    now: datetime,
) -> Verdict:
    """Store a bundle and act on its verdict. Call with the station's training lock held."""
    version, judged_against = bundle.version, champion.version if champion else None
    models.write_bundle(config.state, station.id, bundle)
    with transaction(connection):
        active = _active(connection, station)
        if active != judged_against and verdict.decision == "promoted":
            reason = f"{verdict.reason} But {active} was put into service meanwhile."
            verdict = replace(verdict, decision="pending", reason=reason)
        models.register(connection, station.id, bundle, stamp(now))
        if verdict.decision == "promoted":
            models.activate(connection, station.id, version, stamp(now))
        elif version not in (active, *models.former_champions(connection, station.id)):
            status = "pending" if verdict.decision == "unchanged" else verdict.decision
            models.set_status(connection, station.id, version, status)
        if verdict.decision != "unchanged":
            _record(connection, station, version, judged_against, verdict, now)
        outcome = "unchanged" if verdict.decision == "historic" else verdict.decision
        finish_training(connection, station.id, outcome, version, stamp(now))
    models.prune(connection, config.state, station.id, config.training.keep_versions, version)
    return verdict


def promote(
    connection: Connection, config: Config, station: Station, version: str, now: datetime
) -> bool:
    """Put a stored version into service. False if it was there already."""
    with transaction(connection):
        active = _active(connection, station)
        stored_bundle(connection, config, station, version)
        if version == active:
            return False
        models.activate(connection, station.id, version, stamp(now))
        _record(connection, station, version, active, Verdict("promoted", "Promoted by hand."), now)
    return True


def roll_back(
    connection: Connection, config: Config, station: Station, now: datetime
) -> tuple[str, str]:
    """Go back to the champion before this one. Gives the version withdrawn and the one restored."""
    with transaction(connection):
        active, earlier = (
            _active(connection, station),
            models.former_champions(connection, station.id),
        )
        if active is None or not earlier:
            raise InflowdError(
                f"{station.id} has no earlier version to go back to. `inflowd models` lists "
                "those that can be promoted."
            )
        stored_bundle(connection, config, station, earlier[0])
        models.activate(connection, station.id, earlier[0], stamp(now))
        # Not `retired`: what was withdrawn must not back up the champion, or serve replays.
        models.set_status(connection, station.id, active, "rolled_back")
        withdrawn = Verdict("rolled_back", f"Rolled back by hand to {earlier[0]}.")
        _record(connection, station, active, active, withdrawn, now)
        restored = Verdict("promoted", f"Restored by the rollback of {active}.")
        _record(connection, station, earlier[0], active, restored, now)
    return active, earlier[0]


def stored_bundle(connection: Connection, config: Config, station: Station, version: str) -> Bundle:
    statuses = {row["version"]: row["status"] for row in models.versions_of(connection, station.id)}
    if statuses.get(version, "pruned") == "pruned":
        raise InputError(
            f"{station.id} no longer has {version}. `inflowd models` lists what it has."
        )
    try:
        return models.sound_bundle(models.bundle_folder(config.state, station.id, version))
    except BadBundle as fault:
        raise InflowdError(
            f"{station.id}: {version} cannot be used: {fault}. Choose another from "
            "`inflowd models`, restore a backup, or run `inflowd train`."
        ) from None


def _active(connection: Connection, station: Station) -> str | None:
    row = models.active_version(connection, station.id)
    return row["version"] if row else None


def _record(
    connection: Connection,
    station: Station,
    version: str,
    champion: str | None,
    verdict: Verdict,
    now: datetime,
) -> None:
    decision, reason, contest = verdict.decision, verdict.reason, verdict.contest
    save_decision(connection, station.id, version, stamp(now), decision, reason, champion, contest)
