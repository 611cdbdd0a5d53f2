"""One daemon for each state folder."""

import fcntl
import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from inflowd.errors import InflowdError

FILE_NAME = "daemon.lock"


@contextmanager
def sole_daemon(state: Path) -> Iterator[None]:
    """The kernel holds the lock, so it is never left behind, however the process ends."""
    path = state / FILE_NAME
    try:
        state.mkdir(parents=True, exist_ok=True)
        # Private, because whoever can read a file can lock it.
        descriptor = os.open(path, os.O_RDWR | os.O_CREAT, 0o600)
    except OSError as error:
        raise InflowdError(
            f"cannot write {path}: {error.strerror}. Run inflowd as the user who owns that "
            "folder, or change storage.directory in the config."
        ) from error
    try:
        try:
            fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            holder = os.read(descriptor, 20).decode(errors="replace").strip() or "unknown"
            raise InflowdError(
                f"another inflowd (process {holder}) is already running on {state}. Stop it "
                "first, or give this one its own storage.directory."
            ) from None
        # The number is only a courtesy, which a full disk may refuse.
        with suppress(OSError):
            os.pwrite(descriptor, f"{os.getpid():<19}\n".encode(), 0)
        yield
    finally:
        os.close(descriptor)
