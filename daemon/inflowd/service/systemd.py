"""Telling systemd that the daemon is ready, and still alive; and writing to its journal."""

import logging
import os
import socket
import sys
from dataclasses import dataclass

# The priorities of syslog.
PRIORITIES = {logging.DEBUG: 7, logging.INFO: 6, logging.WARNING: 4, logging.ERROR: 3}

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Supervisor:
    """With no `address` there is no systemd, and nothing is sent."""

    address: str | None
    watchdog_seconds: float | None

    def notify(self, *lines: str) -> None:
        if not self.address:
            return
        # A leading @ stands for the abstract namespace.
        address = "\0" + self.address[1:] if self.address[0] == "@" else self.address
        try:
            with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as channel:
                channel.settimeout(1)
                channel.sendto("\n".join(lines).encode(), address)
        except OSError as error:
            log.warning("cannot notify systemd at %s: %s", self.address, error)


def take_supervisor() -> Supervisor:
    """Takes the variables out of the environment, so that no child process speaks for us."""
    address = os.environ.pop("NOTIFY_SOCKET", None)
    microseconds = os.environ.pop("WATCHDOG_USEC", "")
    is_ours = os.environ.pop("WATCHDOG_PID", str(os.getpid())) == str(os.getpid())
    seconds = int(microseconds) / 1e6 if is_ours and microseconds.isdecimal() else None
    return Supervisor(address, seconds or None)


def is_journal() -> bool:
    """A desktop's terminals inherit the variable too."""
    return "JOURNAL_STREAM" in os.environ and not sys.stderr.isatty()


def with_priority(text: str, level: int) -> str:
    """The journal takes each line for an entry, and reads its priority off the front."""
    return "\n".join(f"<{PRIORITIES.get(level, 2)}>{line}" for line in text.split("\n"))


class JournalFormatter(logging.Formatter):
    """With no time, since the journal stamps each line itself."""

    def format(self, record: logging.LogRecord) -> str:
        return with_priority(f"{record.levelname} {super().format(record)}", record.levelno)
