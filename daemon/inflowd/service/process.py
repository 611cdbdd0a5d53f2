"""The daemon as a process: its lock, signals, web server and ticks, and systemd."""

import ctypes
import logging
import os
import platform
import signal
import threading
import time
from contextlib import suppress
from queue import Empty, SimpleQueue
from typing import TYPE_CHECKING

from inflowd.errors import StorageError
from inflowd.service.daemon import Daemon
from inflowd.service.reissuing import Reissuer
from inflowd.service.systemd import Supervisor, take_supervisor
from inflowd.store.database import open_database
from inflowd.store.lock import sole_daemon
from inflowd.web.server import web_server

# It loads APScheduler, which no other command needs.
if TYPE_CHECKING:
    from inflowd.service.ticking import Ticker

STOP_SECONDS = 5
M_ARENA_MAX = -8
REFUSED = ", with the old config: the last reload was refused, and the log says why"

log = logging.getLogger(__name__)


def serve(daemon: Daemon) -> None:
    """Run until SIGTERM or Ctrl-C. SIGHUP reloads the config."""
    from inflowd.service.ticking import Ticker

    _share_one_heap()
    # Unlike an event, this queue is safe to use from a signal handler.
    signals: SimpleQueue[int] = SimpleQueue()
    for number in (signal.SIGTERM, signal.SIGINT, signal.SIGHUP):
        signal.signal(number, lambda received, _: signals.put(received))
    supervisor = take_supervisor()
    with sole_daemon(daemon.config.state):
        # A database that cannot be used is for /healthz and the webhook to tell of.
        with suppress(StorageError), open_database(daemon.config.state):
            pass
        with web_server(daemon) as address:
            log.info("serving /metrics and /healthz on %s", address)
            # Before the first fetch, which may take longer than systemd waits for a start.
            status = f"STATUS=Serving on {address}"
            supervisor.notify("READY=1", status)
            tasks = daemon.tick, Reissuer(daemon).tick, daemon.send_alerts
            ticker = Ticker(daemon.tick_seconds, *tasks)
            try:
                _supervise(daemon, ticker, supervisor, signals, status)
            finally:
                supervisor.notify("STOPPING=1")
                _stop(daemon, ticker)


def _share_one_heap() -> None:
    """glibc gives each thread a heap that the others cannot reuse, which costs 12 MB here."""
    if platform.libc_ver()[0] == "glibc":
        ctypes.CDLL(None).mallopt(M_ARENA_MAX, 1)


def _supervise(
    daemon: Daemon, ticker: "Ticker", supervisor: Supervisor, signals: SimpleQueue[int], status: str
) -> None:
    pause = min(1, (supervisor.watchdog_seconds or 3) / 3)
    while not daemon.stopping.is_set():
        # A process whose ticks have stopped is of no use, however alive this thread is.
        if supervisor.watchdog_seconds and not daemon.is_stalled:
            supervisor.notify("WATCHDOG=1")
        ticker.keep_time()
        try:
            if signals.get(timeout=pause) != signal.SIGHUP:
                return
        except Empty:
            continue
        supervisor.notify("RELOADING=1", f"MONOTONIC_USEC={time.monotonic_ns() // 1000}")
        before = daemon.config
        daemon.reload()
        supervisor.notify("READY=1", status + REFUSED * (daemon.config is before))
        ticker.tick_now(daemon.tick_seconds)


def _stop(daemon: Daemon, ticker: "Ticker") -> None:
    log.info("stopping")
    daemon.stopping.set()
    waiter = threading.Thread(target=ticker.stop, daemon=True)
    waiter.start()
    waiter.join(STOP_SECONDS)
    daemon.retrainer.stop()
    if waiter.is_alive():
        # Python would wait for that thread. Every write is a transaction, so leaving is safe.
        log.info("not waiting for the work in hand; the next start takes it up again")
        logging.shutdown()
        os._exit(0)
