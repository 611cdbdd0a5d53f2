"""Opening the database, and writing to it in transactions."""

import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from pathlib import Path

from inflowd.errors import InflowdError, StorageError
from inflowd.store.ownership import hand_over

FILE_NAME = "inflowd.db"
# The number of migrations, which a database records as its `user_version`.
SCHEMA_VERSION = 2
BUSY_SECONDS = 30
OWNER_FIX = "Run inflowd as the user who owns that folder, and see that its files are theirs too"
Connection = sqlite3.Connection


def _connect(path: Path, mode: str) -> Connection:
    uri = f"{path.absolute().as_uri()}?mode={mode}"
    connection = sqlite3.connect(uri, uri=True, timeout=BUSY_SECONDS, isolation_level=None)
    connection.row_factory = sqlite3.Row
    return connection


@contextmanager
def explained(path: Path) -> Iterator[None]:
    try:
        yield
    except sqlite3.DatabaseError as error:
        fix = {
            "SQLITE_FULL": "Free some disk space",
            "SQLITE_IOERR": "Check that the disk is sound and has space",
            "SQLITE_BUSY": "Close the program that is writing to it",
            "SQLITE_CORRUPT": "Restore it from a backup",
            "SQLITE_NOTADB": "Restore it from a backup, or move it away to start afresh",
            "SQLITE_READONLY": OWNER_FIX,
            "SQLITE_CANTOPEN": OWNER_FIX,
        }.get("_".join(getattr(error, "sqlite_errorname", "").split("_")[:2]))
        if fix is None:
            raise
        raise StorageError(f"cannot use the database {path}: {error}. {fix}.") from error


@contextmanager
def open_database(state: Path) -> Iterator[Connection]:
    """For writing. Creates the database, or brings it up to date."""
    path = state / FILE_NAME
    try:
        state.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise StorageError(
            f"cannot create {state}: {error.strerror}. Change storage.directory in the config."
        ) from error
    with explained(path), closing(_connect(path, "rwc")) as connection:
        _migrate(connection, path)
        # A restored backup comes without it, and a reader would then block the writer.
        connection.execute("PRAGMA journal_mode = WAL")
        hand_over(state)
        try:
            yield connection
        finally:
            with suppress(sqlite3.Error):
                _close_leaving_side_files(connection, path)
            hand_over(state)


def _close_leaving_side_files(connection: Connection, path: Path) -> None:
    """Users who cannot write the folder can read a WAL database only while its side files exist.

    The last connection to close deletes them, unless it is read-only.
    """
    connection.execute("PRAGMA busy_timeout = 0")
    connection.execute("PRAGMA wal_checkpoint(TRUNCATE)")
    with closing(_connect(path, "ro")) as reader:
        reader.execute("PRAGMA user_version")
        connection.close()


@contextmanager
def read_database(state: Path) -> Iterator[Connection]:
    """One consistent view that writes nothing. A database not yet made reads as an empty one."""
    path = state / FILE_NAME
    with explained(path):
        if not path.exists():
            with closing(sqlite3.connect(":memory:", isolation_level=None)) as empty:
                empty.row_factory = sqlite3.Row
                _migrate(empty, path)
                yield empty
            return
        with closing(_connect(path, "ro")) as connection:
            is_current = _version_of(connection, path) == SCHEMA_VERSION
        if not is_current:
            with open_database(state):
                pass
        with closing(_connect(path, "ro")) as connection:
            connection.execute("BEGIN")
            yield connection


def copy_database(state: Path, target: Path) -> None:
    """One moment's copy, at the schema version that it has, with the writer left undisturbed."""
    path = state / FILE_NAME
    with explained(path), closing(_connect(path, "ro")) as connection:
        try:
            connection.execute("VACUUM INTO ?", (str(target),))
        except sqlite3.OperationalError as error:
            if error.sqlite_errorname.startswith(("SQLITE_FULL", "SQLITE_IOERR")):
                raise OSError(str(error)) from error
            raise


def _version_of(connection: Connection, path: Path) -> int:
    version: int = connection.execute("PRAGMA user_version").fetchone()[0]
    if version > SCHEMA_VERSION:
        raise InflowdError(
            f"{path} has schema version {version}, and this inflowd knows up to "
            f"{SCHEMA_VERSION}. Upgrade inflowd, or restore a backup from before the upgrade."
        )
    return version


def _migrate(connection: Connection, path: Path) -> None:
    if _version_of(connection, path) == SCHEMA_VERSION:
        return
    # It would take 3 MB of a daemon that never needs it.
    from sqlite_utils import Database

    from inflowd.store.schema import migrations

    connection.execute("PRAGMA journal_mode = WAL")
    connection.row_factory = None
    with transaction(connection):
        migrations.apply(Database(connection, recursive_triggers=False))
        connection.execute(f"PRAGMA user_version = {SCHEMA_VERSION}")
    connection.row_factory = sqlite3.Row


@contextmanager
def transaction(connection: Connection) -> Iterator[None]:
    """Immediate, because a deferred one can fail at once despite the busy timeout."""
    connection.execute("BEGIN IMMEDIATE")
    try:
        yield
        connection.execute("COMMIT")
    except BaseException:
        if connection.in_transaction:
            connection.execute("ROLLBACK")
        raise


def probe(connection: Connection) -> None:
    """Raises if the database cannot be read."""
    connection.execute("SELECT 1 FROM forecast_days LIMIT 1")


def try_writing(state: Path) -> None:
    """Raises if the database cannot be written. Nothing is changed."""
    path = state / FILE_NAME
    with explained(path), closing(_connect(path, "rw")) as connection:
        connection.execute("BEGIN IMMEDIATE")
        connection.execute(f"PRAGMA user_version = {_version_of(connection, path)}")
        connection.execute("ROLLBACK")
        _close_leaving_side_files(connection, path)


def damage_in(connection: Connection) -> str | None:
    """The first fault that SQLite's own check finds."""
    verdict: str = connection.execute("PRAGMA quick_check(1)").fetchone()[0]
    return None if verdict == "ok" else verdict.splitlines()[-1]


def size_in_bytes(connection: Connection) -> int:
    query = "SELECT page_count * page_size FROM pragma_page_count, pragma_page_size"
    return int(connection.execute(query).fetchone()[0])


def limit_waiting(connection: Connection, seconds: int) -> None:
    """For another writer to finish."""
    connection.execute(f"PRAGMA busy_timeout = {1000 * seconds:d}")


def plain_cursor(connection: Connection) -> sqlite3.Cursor:
    """Its rows are tuples, which are quicker to turn into arrays."""
    cursor = connection.cursor()
    cursor.row_factory = None
    return cursor
