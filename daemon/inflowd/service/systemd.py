"""Telling systemd that the daemon is ready, and still alive."""

import logging
import os
import socket
from dataclasses import dataclass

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
