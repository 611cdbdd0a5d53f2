"""The metrics of a station's other series and outside forecasts."""

from collections.abc import Iterator
from datetime import datetime

import numpy as np

from inflowd.config import Config, Station
from inflowd.monitoring.families import labelled
from inflowd.store.database import Connection
from inflowd.store.forecasts import newest_day
from inflowd.store.readings import last_dates
from inflowd.store.runs import archives_of
from inflowd.store.weather import stored_effect
from inflowd_models.fitting.expectation import watched_leads


def catchment_samples(
    connection: Connection, config: Config, station: Station
) -> Iterator[tuple[str, str, float | None]]:
    def midnight(day: object) -> float:
        return datetime.fromisoformat(str(day)).replace(tzinfo=station.zone).timestamp()

    for series, last in last_dates(connection, station).items():
        labels = labelled(station=station.id, series=series)
        yield "series_last_reading_timestamp_seconds", labels, midnight(last)
    archives = archives_of(connection, station)
    if not archives or (day := newest_day(connection, station.id)) is None:
        return
    effect = stored_effect(connection, station.id, day["issue_date"])
    for own in archives:
        if own.is_expected(datetime.fromisoformat(day["issue_date"]).date()):
            labels = labelled(station=station.id, source=own.source, series=own.series)
            yield "last_run_timestamp_seconds", labels, midnight(own.last)
            yield "run_unused", labels, f"{own.source}: {own.series}" in effect.faults
    for lead in watched_leads(config.forecast.horizon_days):
        for share in effect.by_lead[lead - 1 : lead]:
            labels = labelled(station=station.id, lead_days=lead)
            yield "weather_effect_ratio", labels, share if np.isfinite(share) else None
