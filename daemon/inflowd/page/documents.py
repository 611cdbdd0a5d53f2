"""The three kinds of document: the service's page or report, a file's forecast, and a hindcast."""

from collections.abc import Sequence
from datetime import date, datetime
from zoneinfo import ZoneInfo

import numpy as np

from inflowd.config import Config, Station
from inflowd.issuing.standalone import Forecast, Scored
from inflowd.issuing.totals import newest_totals
from inflowd.page.facts import Catchment, Daily, Detail, Glance, training_of
from inflowd.page.language import Language
from inflowd.page.overview import overview_lines
from inflowd.page.render import Setting, environment, render_hindcast, render_stations
from inflowd.page.stored import detail_of, glance_at
from inflowd.store.database import read_database
from inflowd.store.marks import marks_of
from inflowd.store.weather import effect_of
from inflowd_models.forecast.rows import to_frame
from inflowd_models.maths.arrays import YEAR, to_date

UTC = ZoneInfo("UTC")


def compile_templates() -> None:
    for name in environment().list_templates(["html"]):
        environment().get_template(name)


def service_document(
    config: Config,
    stations: Sequence[Station],
    language: Language,
    now: datetime,
    today: date | None = None,
    is_served: bool = False,
) -> str:
    """One station in full. Several get an overview, and in a report each in full behind it."""
    is_several = len(stations) > 1
    with read_database(config.state) as connection:
        glances = (glance_at(connection, config, own, now, today) for own in stations)
        lines = overview_lines(glances, language) if is_several else []
        totals = newest_totals(connection, stations) if is_several else []
        in_full = () if is_several and is_served else stations
        details = [detail_of(connection, config, own, now, today) for own in in_full]
    zones = {station.zone for station in stations}
    has_overview = len(config.stations) > 1 if is_served else is_several
    zone = zones.pop() if len(zones) == 1 else UTC
    setting = Setting(language, now, zone, is_served, has_overview, today)
    return render_stations(setting, lines, details, totals)


def forecast_detail(made: Forecast) -> Detail:
    record, flow = made.record, made.record.trusted()
    known = np.isfinite(flow)
    rows = to_frame(made.forecasts, made.station).to_dict("records")
    since = str(to_date(record.last_day - YEAR))
    marks = [
        {"variable": variable, "date": day, "flag": flag, "filled_value": value}
        for (variable, day), (flag, value) in marks_of(record, made.rules.max_gap_days).items()
        if day > since
    ]
    glance = Glance(made.station, made.station, UTC, rows, Daily(record.days[known], flow[known]))
    periods = made.periods.to_dict("records")
    return Detail(
        glance,
        marks,
        training_of(made.bundle),
        is_service=False,
        periods=periods,
        catchment=_catchment(made),
    )


def _catchment(made: Forecast) -> Catchment:
    record, issued = made.record, int(made.forecasts.issue_days[0])
    read = {name: record.days[np.isfinite(values)] for name, values in record.values.items()}
    issued_by_then = (runs.between(record.first_day, issued) for runs in record.runs)
    return Catchment(
        {name: Daily(record.days, record.trusted(name)) for name in record.values},
        {name: int(days[-1]) for name, days in read.items() if len(days)},
        [runs for runs in issued_by_then if len(runs.issue_days)],
        effect_of(made.forecasts, 0),
    )


def forecast_document(made: Forecast, language: Language, now: datetime) -> str:
    return render_stations(Setting(language, now, UTC), (), [forecast_detail(made)])


def hindcast_document(scored: Scored, language: Language, now: datetime) -> str:
    setting = Setting(language, now, UTC)
    return render_hindcast(setting, scored)
