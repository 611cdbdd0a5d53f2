"""The metrics of the process itself, which start afresh with it."""

import platform
import time
from collections.abc import Iterator
from contextlib import contextmanager
from importlib.metadata import version

from prometheus_client import (
    CollectorRegistry,
    Counter,
    Gauge,
    Histogram,
    Info,
    ProcessCollector,
    disable_created_metrics,
    generate_latest,
)

# The label is `task`, because Prometheus keeps `job` for itself.
TASKS = ("tick", "cycle", "webhook", "reload")


class Vitals:
    def __init__(self) -> None:
        disable_created_metrics()  # type: ignore[no-untyped-call]
        self._registry = registry = CollectorRegistry()
        ProcessCollector(registry=registry)
        build = Info("inflowd_build", "The versions that are running.", registry=registry)
        build.info({"version": version("inflowd"), "python": platform.python_version()})
        self._durations = Histogram(
            "inflowd_task_duration_seconds",
            "How long the daemon's tasks take.",
            ["task"],
            buckets=(0.1, 0.5, 2, 10, 60, 600),
            registry=registry,
        )
        self._failures = Counter(
            "inflowd_task_failures", "Tasks that failed.", ["task"], registry=registry
        )
        self.cycle_failed = Gauge(
            "inflowd_cycle_failed",
            "1 if the station's last cycle failed.",
            ["station"],
            registry=registry,
        )
        self.reload_failed = Gauge(
            "inflowd_config_reload_failed",
            "1 if the last reload was refused, so that an older config is running.",
            registry=registry,
        )
        # From zero, or the first failure would not show as an increase.
        for task in TASKS:
            self._failures.labels(task)

    @contextmanager
    def timing(self, task: str) -> Iterator[None]:
        start = time.monotonic()
        try:
            yield
        finally:
            self._durations.labels(task).observe(time.monotonic() - start)

    def count_failure(self, task: str) -> None:
        self._failures.labels(task).inc()

    def render(self) -> bytes:
        return generate_latest(self._registry)
