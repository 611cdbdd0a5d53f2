"""The Prometheus metrics. They are read from the database, so they are right after a restart."""

from collections.abc import Iterator
from datetime import UTC, datetime

from prometheus_client import CollectorRegistry, generate_latest
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, Metric
from prometheus_client.registry import Collector

from inflowd.config import Config
from inflowd.monitoring.status import status_of
from inflowd.store.database import read_database

LEADS = (1, 7, 14, 38)


def _seconds(text: str) -> float:
    return datetime.fromisoformat(text).replace(tzinfo=UTC).timestamp()


class StationCollector(Collector):
    def __init__(self, config: Config) -> None:
        self._config = config

    def collect(self) -> Iterator[Metric]:
        def gauge(name: str, meaning: str, *labels: str) -> GaugeMetricFamily:
            return GaugeMetricFamily(f"inflowd_{name}", meaning, labels=["station", *labels])

        flow = gauge("forecast_cubic_meters_per_second", "The official median.", "lead_days")
        issued = gauge("last_forecast_timestamp_seconds", "When the newest forecast was made.")
        reading = gauge("last_reading_timestamp_seconds", "The day of the last discharge used.")
        fallback = gauge("fallback", "1 if the official forecast is not the first choice.")
        fetched = gauge("last_fetch_timestamp_seconds", "When the source last answered.", "source")
        failures = CounterMetricFamily(
            "inflowd_fetch_failures", "Fetches that failed.", labels=["station", "source"]
        )
        with read_database(self._config.state) as connection:
            statuses = [status_of(connection, station) for station in self._config.stations]
        for status in statuses:
            station = status.station.id
            for row in status.forecast:
                if row["lead_days"] in LEADS:
                    flow.add_metric([station, str(row["lead_days"])], row["q50"])
            if status.forecast:
                issued.add_metric([station], _seconds(status.forecast[0]["created_at"]))
                reading.add_metric([station], _seconds(status.forecast[0]["data_through"]))
                fallback.add_metric([station], status.fallback_reason is not None)
            for fetch in status.fetches:
                failures.add_metric([station, fetch.source], fetch.failures)
                if fetch.succeeded_at:
                    fetched.add_metric([station, fetch.source], _seconds(fetch.succeeded_at))
        yield from (flow, issued, reading, fallback, fetched, failures)


def render_metrics(config: Config) -> bytes:
    registry = CollectorRegistry()
    registry.register(StationCollector(config))
    return generate_latest(registry)
