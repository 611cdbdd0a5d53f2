"""Trained bundles: a folder for each, and a table that says which one is active."""

import os
import shutil
import sqlite3
import tempfile
from pathlib import Path
from urllib.parse import quote

from inflowd.errors import InflowdError
from inflowd.store.database import Connection
from inflowd_models.arrays import to_date
from inflowd_models.bundle import Bundle, bundle_files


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
        finally:
            shutil.rmtree(draft, ignore_errors=True)
    except OSError as error:
        raise InflowdError(
            f"cannot write the model to {folder}: {error.strerror}. Check its space and owner."
        ) from error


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
    """The active version, then those that were active before it, latest first."""
    return connection.execute(
        "SELECT * FROM model_versions WHERE station = ? AND status IN ('active', 'retired') "
        "ORDER BY activation DESC",
        (station,),
    ).fetchall()
