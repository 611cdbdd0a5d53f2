"""The daemon: a frequent tick that runs whatever is due, and how it has gone."""

import logging
import threading
import time
from dataclasses import dataclass, field
from datetime import date, datetime
from typing import TYPE_CHECKING

from inflowd.clock import Clock, issue_date_at, system_clock
from inflowd.config import Config, Station, load_config
from inflowd.errors import InflowdError
from inflowd.monitoring.metrics import render_metrics
from inflowd.monitoring.outage import note_outage
from inflowd.monitoring.watching import watch_trainings
from inflowd.monitoring.webhook import deliver, deliver_outage
from inflowd.readings.source_names import has_new_settings
from inflowd.service.cycle import Outcome, cycle_of, outage_among
from inflowd.service.due import day_to_reissue, has_waited, is_due
from inflowd.service.rota import Rota, Work
from inflowd.service.stations import follow_config
from inflowd.sources import cache
from inflowd.store.database import Connection, open_database
from inflowd.store.received import record_revision
from inflowd.training.retrainer import Retrainer

# It loads the Prometheus client, which no other command needs.
if TYPE_CHECKING:
    from inflowd.monitoring.vitals import Vitals

TICK_SECONDS = 20
# Longer than any one station takes, even with decades to catch up.
STALL_SECONDS = 3600

log = logging.getLogger(__name__)


def _new_vitals() -> "Vitals":
    from inflowd.monitoring.vitals import Vitals

    return Vitals()


@dataclass
class Daemon:
    config: Config
    clock: Clock = system_clock
    today: date | None = None
    stopping: threading.Event = field(default_factory=threading.Event)
    tried_at: dict[str, datetime] = field(default_factory=dict)
    # The revision of each station's record that its forecast was made from.
    revisions: dict[str, int] = field(default_factory=dict)
    retrainer: Retrainer = field(default_factory=Retrainer)
    fault: str | None = None
    failed: dict[str, Outcome] = field(default_factory=dict)
    vitals: "Vitals" = field(default_factory=_new_vitals)
    progressed_at: float = field(default_factory=time.monotonic)

    @property
    def is_stalled(self) -> bool:
        return time.monotonic() - self.progressed_at > STALL_SECONDS

    @property
    def health_fault(self) -> str | None:
        return "the daily cycle has stalled; restart inflowd" if self.is_stalled else self.fault

    def process_metrics(self) -> bytes:
        return self.vitals.render()

    @property
    def tick_seconds(self) -> float:
        return min(TICK_SECONDS, 60 * self.config.schedule.retry_minutes)

    def tick(self) -> None:
        """Never raises, because the scheduler would swallow it."""
        try:
            with self.vitals.timing("tick"):
                config = None
                # The tick that a reload asks for is skipped while this one runs.
                while config is not self.config:
                    config = self.config
                    self._run_what_is_due(config)
            self.fault = outage_among(self.failed.values())
        except Exception as error:
            if str(error) != self.fault:
                log.error("%s", error, exc_info=not isinstance(error, InflowdError))
            self.fault = str(error)
            self.vitals.count_failure("tick")
        note_outage(self.config, self.fault, self.clock())
        self.progressed_at = time.monotonic()

    def _run_what_is_due(self, config: Config) -> None:
        for gone in self.failed.keys() - {station.id for station in config.stations}:
            del self.failed[gone]
        with open_database(config.state) as connection:
            outcomes = self._tend_all(connection, config)
            if outcomes is None:
                return
            follow_config(connection, config, self.clock())
            if outcomes:
                self.retrainer.look_again()
            self.retrainer.tend(connection, config, self.clock(), self.today)
        if outcomes:
            # Has the new scores written out now, so that no scrape waits for it.
            render_metrics(config)
            cache.sweep(config.state / cache.FOLDER)

    def _tend_all(self, connection: Connection, config: Config) -> dict[str, Outcome] | None:
        """The cycles that were due, or None if a stop or a reload cut them short.

        While some wait for a source, the others are looked at as often as ever. One that has kept
        this tick waiting is not begun again in it for the same day, so that it ends.
        """
        rota, looked_at = Rota(), time.monotonic()
        outcomes: dict[str, Outcome] = {}
        slow: set[tuple[str, date]] = set()

        def look() -> None:
            slow.update((name, outcomes[name].issue_date) for name in rota.begun)
            for station in config.stations:
                day = issue_date_at(self.clock(), station.zone, self.today)
                if station.id not in rota.begun and (station.id, day) not in slow:
                    rota.add(station.id, self._tend(connection, config, station, outcomes))

        look()
        try:
            while rota.is_busy:
                if self.stopping.is_set() or self.config is not config:
                    return None
                if rota.unbegun:
                    looked_at = time.monotonic()
                elif time.monotonic() - looked_at > self.tick_seconds:
                    look()
                    looked_at = time.monotonic()
                rota.advance()
                self.progressed_at = time.monotonic()
        finally:
            for unfinished in rota.begun:
                self.tried_at.pop(unfinished, None)
        return outcomes

    def _tend(
        self, connection: Connection, config: Config, station: Station, outcomes: dict[str, Outcome]
    ) -> Work:
        """Run the station's cycle if it is due, and add it to `outcomes`."""
        now, tried_at = self.clock(), self.tried_at.get(station.id)
        is_retry = station.id in self.failed and has_waited(config, now, tried_at)
        revision, today = record_revision(connection, station.id), self.today
        fetches = is_retry or is_due(connection, config, station, now, tried_at, today)
        if fetches:
            self.tried_at[station.id] = now
        elif station.id not in self.revisions and (
            eve := day_to_reissue(connection, config, station, now)
        ):
            # After a start or a reload, what changed meanwhile does not wait for `daily_at`.
            today, fetches = eve, has_new_settings(connection, station)
        elif revision != self.revisions.setdefault(station.id, revision):
            # A correction waits for no source.
            today = today or day_to_reissue(connection, config, station, now)
        else:
            issue_date = issue_date_at(now, station.zone, self.today)
            watch_trainings(connection, config, station, issue_date, now)
            return
        outcome = outcomes[station.id] = Outcome(
            station.id, issue_date_at(now, station.zone, today)
        )
        with self.vitals.timing("cycle"):
            yield from cycle_of(connection, config, station, outcome, now, today is None, fetches)
        self.revisions[station.id] = outcome.revision or revision
        self.failed.pop(station.id, None)
        if outcome.failure or outcome.is_reported:
            self.failed[station.id] = outcome
        if outcome.failure:
            self.vitals.count_failure("cycle")
        self.vitals.cycle_failed.labels(station.id).set(bool(outcome.failure))

    def send_alerts(self) -> None:
        """Apart from the tick, so that a slow webhook holds up no forecast."""
        config = self.config
        if not config.alerts.webhook_url:
            return
        is_told = deliver_outage(config)
        try:
            with self.vitals.timing("webhook"), open_database(config.state) as connection:
                if deliver(connection, config, self.clock()) and is_told:
                    return
        except Exception as error:
            if str(error) != self.fault:
                log.error("webhook: %s", error, exc_info=not isinstance(error, InflowdError))
        self.vitals.count_failure("webhook")

    def reload(self) -> None:
        """Read the config again. One that cannot be used leaves the old one running."""
        try:
            with self.vitals.timing("reload"):
                config = load_config(self.config.path)
                _check_same_place(self.config, config)
        except Exception as error:
            log.error("the config was not reloaded, and the old one goes on: %s", error)
            self.vitals.count_failure("reload")
            self.vitals.reload_failed.set(1)
            return
        self.config = config
        # Every station is tried again, with whatever has changed.
        self.tried_at.clear()
        self.revisions.clear()
        self.vitals.cycle_failed.clear()
        self.vitals.reload_failed.set(0)
        log.info("reloaded %s", config.path)


def _check_same_place(old: Config, new: Config) -> None:
    if new.state.resolve() != old.state.resolve():
        raise InflowdError("storage.directory has changed, which takes a restart.")
    if new.server.address != old.server.address:
        raise InflowdError("server.listen has changed, which takes a restart.")
