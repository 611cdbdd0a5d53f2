"""A consistent copy of the database and the models, made while the daemon runs."""

import os
import shutil
import sqlite3
import tempfile
from contextlib import closing
from datetime import datetime
from pathlib import Path

from inflowd.errors import InflowdError, InputError
from inflowd.store.database import FILE_NAME, copy_database
from inflowd.store.models import bundle_folder
from inflowd.store.ownership import hand_over
from inflowd_models.forecast.bundle import BadBundle, load_bundle


def new_backup_folder(state: Path, now: datetime) -> Path:
    parent, name = state / "backups", f"{now:%Y%m%dT%H%M%SZ}"
    taken = len(list(parent.glob(f"{name}*")))
    return parent / (f"{name}-{taken + 1}" if taken else name)


def back_up(state: Path, target: Path) -> list[str]:
    """Make `target` a state folder of its own, whole or not at all. Gives the models' faults."""
    if not (state / FILE_NAME).exists():
        raise InflowdError(
            f"there is no database in {state} to back up. Check --config, or run "
            "`inflowd run --once` first."
        )
    if target.exists() and not (target.is_dir() and not any(target.iterdir())):
        raise InputError(f"{target} already exists. Name a new or empty folder.")
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        draft = Path(tempfile.mkdtemp(prefix=".backup-", dir=target.parent))
        try:
            # The database first: a model's files are written before the row that names them.
            copy_database(state, draft / FILE_NAME)
            faults = _copy_models(state, draft)
            draft.chmod(state.stat().st_mode & 0o777)
            for path in (*draft.rglob("*"), draft):
                _flush(path)
            draft.replace(target)
            _flush(target.parent)
        finally:
            shutil.rmtree(draft, ignore_errors=True)
            hand_over(state)
    except OSError as error:
        raise InflowdError(
            f"cannot write the backup to {target}: {error.strerror or error}. Check its space "
            "and owner."
        ) from error
    return faults


def _copy_models(state: Path, draft: Path) -> list[str]:
    with closing(sqlite3.connect(draft / FILE_NAME)) as copy:
        (verdict,) = copy.execute("PRAGMA quick_check(1)").fetchone()
        if verdict != "ok":
            raise InflowdError(f"the database in {state} is damaged ({verdict}). Restore a backup.")
        versions = copy.execute("SELECT station, version, status FROM model_versions").fetchall()
    faults = []
    for station, version, status in versions:
        source, folder = (bundle_folder(root, station, version) for root in (state, draft))
        # A retraining may have just pruned it, or may do so at any moment.
        try:
            shutil.copytree(source, folder, copy_function=shutil.copyfile)
        except OSError:
            if source.exists():
                raise
            shutil.rmtree(folder, ignore_errors=True)
        if status == "active" and (fault := _fault_of(folder)):
            faults.append(f"{station}: model {version}: {fault}")
    return faults


def _fault_of(folder: Path) -> str | None:
    try:
        return next((own.fault for own in load_bundle(folder).models.values() if own.fault), None)
    except BadBundle as fault:
        return str(fault)


def _flush(path: Path) -> None:
    descriptor = os.open(path, os.O_RDONLY)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)
