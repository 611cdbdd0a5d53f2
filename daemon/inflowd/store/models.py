"""Trained bundles: a folder for each, and a table that says which one is active."""

import os
import shutil
import sqlite3
import tempfile
from contextlib import suppress
from pathlib import Path
from urllib.parse import quote

from inflowd.errors import InflowdError
from inflowd.store.database import Connection, transaction
from inflowd.store.ownership import hand_over
from inflowd_models.forecast.bundle import BadBundle, Bundle, bundle_files, load_bundle
from inflowd_models.maths.arrays import to_date


def station_folder(state: Path, kind: str, station: str) -> Path:
    """A station's id is any text, so it is escaped until it can only name one folder."""
    return state / kind / quote(station, safe="").replace(".", "%2E")[:240]


def bundle_folder(state: Path, station: str, version: str) -> Path:
    return station_folder(state, "models", station) / version


def write_bundle(state: Path, station: str, bundle: Bundle) -> None:
    """The folder appears whole or not at all. Writing a version again repairs its files."""
    folder = bundle_folder(state, station, bundle.version)
    try:
        folder.parent.mkdir(parents=True, exist_ok=True)
        draft = Path(tempfile.mkdtemp(prefix=".draft-", dir=folder.parent))
        try:
            draft.chmod(folder.parent.stat().st_mode)
            for name, content in bundle_files(bundle).items():
                with (draft / name).open("wb") as file:
                    file.write(content)
                    file.flush()
                    os.fsync(file.fileno())
            if folder.exists():
                for path in draft.iterdir():
                    path.replace(folder / path.name)
            else:
                draft.rename(folder)
            _flush_folders(folder, folder.parent)
        finally:
            shutil.rmtree(draft, ignore_errors=True)
            hand_over(state)
    except OSError as error:
        raise InflowdError(
            f"cannot write the model to {folder}: {error.strerror}. Check its space and owner."
        ) from error


def _flush_folders(*folders: Path) -> None:
    """So that after a power cut the database names no folder that the disk has forgotten."""
    for folder in folders:
        # Windows, and some network file systems, cannot.
        with suppress(OSError):
            descriptor = os.open(folder, os.O_RDONLY)
            try:
                os.fsync(descriptor)
            finally:
                os.close(descriptor)


def sound_bundle(folder: Path) -> Bundle:
    """Like `load_bundle`, but one damaged network spoils it."""
    bundle = load_bundle(folder)
    for name, fitted in bundle.all_models.items():
        if fitted.fault:
            raise BadBundle(f"{name}: {fitted.fault}")
    return bundle


def register(connection: Connection, station: str, bundle: Bundle, now: str) -> None:
    connection.execute(
        "INSERT OR IGNORE INTO model_versions (station, version, trained_through, created_at, "
        "status) VALUES (?, ?, ?, ?, 'candidate')",
        (station, bundle.version, to_date(bundle.trained_through).isoformat(), now),
    )


def activate(connection: Connection, station: str, version: str, now: str) -> None:
    """Call in a transaction. `activation` counts the switches, since a clock can go backwards."""
    active = active_version(connection, station)
    if active and active["version"] == version:
        return
    connection.execute(
        "UPDATE model_versions SET status = 'retired' WHERE station = ? AND status = 'active'",
        (station,),
    )
    connection.execute(
        "UPDATE model_versions SET status = 'active', activated_at = :now, activation = 1 + "
        "(SELECT coalesce(max(activation), 0) FROM model_versions WHERE station = :station) "
        "WHERE station = :station AND version = :version",
        {"now": now, "station": station, "version": version},
    )


def active_version(connection: Connection, station: str) -> sqlite3.Row | None:
    query = "SELECT * FROM model_versions WHERE station = ? AND status = 'active'"
    row: sqlite3.Row | None = connection.execute(query, (station,)).fetchone()
    return row


def served_versions(connection: Connection, station: str) -> list[sqlite3.Row]:
    """The active version, then those that may serve in its place, by how much they have seen."""
    return connection.execute(
        "SELECT * FROM model_versions WHERE station = ? AND status IN "
        "('active', 'retired', 'historic') ORDER BY status != 'active', trained_through DESC, "
        "status = 'retired', activation DESC, created_at DESC",
        (station,),
    ).fetchall()


def versions_of(connection: Connection, station: str) -> list[sqlite3.Row]:
    """Newest first."""
    return connection.execute(
        "SELECT * FROM model_versions WHERE station = ? "
        "ORDER BY created_at DESC, trained_through DESC, activation DESC",
        (station,),
    ).fetchall()


def former_champions(connection: Connection, station: str) -> list[str]:
    """The versions to which a rollback may go, the latest first."""
    query = (
        "SELECT version FROM model_versions WHERE station = ? AND status = 'retired' "
        "ORDER BY activation DESC"
    )
    return [version for (version,) in connection.execute(query, (station,))]


def set_status(connection: Connection, station: str, version: str, status: str) -> None:
    query = "UPDATE model_versions SET status = ? WHERE station = ? AND version = ?"
    connection.execute(query, (status, station, version))


def prune(connection: Connection, state: Path, station: str, keep: int, newest: str) -> None:
    """Delete the files of old versions. Call with the station's training lock held.

    The rows stay as the history. They change first, so that none offers a folder that has gone.
    """
    with transaction(connection):
        rows = [row for row in versions_of(connection, station) if row["status"] != "pruned"]
        served = sorted(
            (row for row in rows if row["activation"]), key=lambda row: -row["activation"]
        )
        pending = [row for row in rows if row["status"] == "pending"]
        safe = {row["version"] for row in (*served[:2], *pending[:1])}
        safe.update(former_champions(connection, station)[:1])
        others = [row["version"] for row in rows if row["version"] not in safe]
        for version in set(others[keep:]) - {newest}:
            set_status(connection, station, version, "pruned")
    folder = station_folder(state, "models", station)
    gone = [row["version"] for row in versions_of(connection, station) if row["status"] == "pruned"]
    for path in (*(folder / version for version in gone), *folder.glob(".draft-*")):
        shutil.rmtree(path, ignore_errors=True)


def awaiting_approval(connection: Connection, station: str) -> sqlite3.Row | None:
    """The newest pending version, unless another has been put into service since it was made."""
    row: sqlite3.Row | None = connection.execute(
        "SELECT * FROM model_versions WHERE station = :station AND status = 'pending' "
        "AND created_at >= (SELECT coalesce(max(activated_at), '') FROM model_versions "
        "WHERE station = :station AND status = 'active') ORDER BY created_at DESC",
        {"station": station},
    ).fetchone()
    return row
