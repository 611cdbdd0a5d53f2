"""The long-running process: a frequent tick that runs whatever is due, and the web server."""

import logging
import signal
import threading
from dataclasses import dataclass, field
from datetime import UTC, date, datetime

from inflowd.clock import Clock, system_clock
from inflowd.config import Config
from inflowd.cycle import run_cycle
from inflowd.due import is_due
from inflowd.errors import InflowdError
from inflowd.retraining import Retrainer
from inflowd.store.database import open_database

TICK_SECONDS = 20

log = logging.getLogger(__name__)


@dataclass
class Daemon:
    config: Config
    clock: Clock = system_clock
    today: date | None = None
    stopping: threading.Event = field(default_factory=threading.Event)
    tried_at: dict[str, datetime] = field(default_factory=dict)
    retrainer: Retrainer = field(default_factory=Retrainer)
    fault: str | None = None

    def tick(self) -> None:
        """Never raises, because the scheduler would swallow it."""
        try:
            self._run_what_is_due()
            self.fault = None
        except Exception as error:
            if str(error) != self.fault:
                log.error("%s", error, exc_info=not isinstance(error, InflowdError))
            self.fault = str(error)

    def _run_what_is_due(self) -> None:
        config = self.config
        with open_database(config.state) as connection:
            for station in config.stations:
                now, tried_at = self.clock(), self.tried_at.get(station.id)
                if self.stopping.is_set():
                    return
                if is_due(connection, config, station, now, tried_at, self.today):
                    self.tried_at[station.id] = now
                    run_cycle(connection, config, [station], now, self.today)
            self.retrainer.tend(connection, config, self.clock(), self.today)


def serve(daemon: Daemon) -> None:
    """Run until SIGTERM or Ctrl-C."""
    from apscheduler.schedulers.background import BackgroundScheduler

    from inflowd.web.server import web_server

    for number in (signal.SIGTERM, signal.SIGINT):
        signal.signal(number, lambda *_: daemon.stopping.set())
    with open_database(daemon.config.state):
        pass
    with web_server(daemon) as address:
        log.info("serving /metrics and /healthz on %s", address)
        # An interval in UTC knows no daylight saving, and a late tick runs rather than misfires.
        scheduler = BackgroundScheduler(timezone=UTC)
        scheduler.add_job(
            daemon.tick,
            "interval",
            seconds=min(TICK_SECONDS, 60 * daemon.config.schedule.retry_minutes),
            next_run_time=system_clock(),
            misfire_grace_time=None,
            coalesce=True,
        )
        scheduler.start()
        daemon.stopping.wait()
        log.info("stopping")
        scheduler.shutdown()
        daemon.retrainer.stop()
