"""Keeping the state folder usable by its owner, whoever has run a command on it."""

import os
import stat
from contextlib import suppress
from pathlib import Path


def hand_over(state: Path) -> None:
    """After `sudo inflowd ...`, give what root has made to the folder's owner."""
    if os.name != "posix" or os.geteuid() != 0:
        return
    with suppress(OSError):
        owner = state.stat()
        # By descriptor, following no link: the folder's owner must not get root's other files.
        for _, folders, files, parent in os.fwalk(state.resolve()) if owner.st_uid else ():
            for name in (*folders, *files):
                with suppress(OSError):
                    own = os.stat(name, dir_fd=parent, follow_symlinks=False)
                    if own.st_uid == 0 and (stat.S_ISDIR(own.st_mode) or own.st_nlink == 1):
                        os.chown(
                            name, owner.st_uid, owner.st_gid, dir_fd=parent, follow_symlinks=False
                        )


def ownership_fault(state: Path) -> str | None:
    """Names what the service, which runs as the folder's owner, needs to write and cannot."""
    patterns = ("inflowd.db*", "daemon.lock", "cache", "models", "models/*", "training/*/*")
    with suppress(OSError):
        owner = state.stat()
        for path in (path for pattern in patterns for path in state.glob(pattern)):
            own = path.stat()
            is_shared = own.st_gid == owner.st_gid
            bit = 0o200 if own.st_uid == owner.st_uid else 0o020 if is_shared else 0o002
            if owner.st_uid and not own.st_mode & bit:
                return (
                    f"{path} cannot be written by the owner of its folder. Run "
                    f"`sudo chown -R --reference={state} {state}` and `sudo chmod -R u+w {state}`."
                )
    return None
