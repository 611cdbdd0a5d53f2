"""`inflowd status`."""

from datetime import date

from inflowd.cli.alerts import explanation
from inflowd.cli.common import DEFAULT_CONFIG, ConfigPath, StationId, stations_of
from inflowd.cli.display import flow
from inflowd.clock import issue_date_at, system_clock
from inflowd.config import load_config
from inflowd.monitoring.alerts import alert_name
from inflowd.monitoring.status import Status, service_faults, status_of
from inflowd.store.database import read_database
from inflowd.store.silences import silence_over

SHOWN_LEADS = (1, 7, 14)
GAP = " " * 10


def status(station: StationId = None, config_path: ConfigPath = DEFAULT_CONFIG) -> None:
    """Show each station's newest forecast, model, sources, scores and alerts."""
    config = load_config(config_path)
    faults = service_faults(config)
    for title, message in faults:
        print(f"ALERT:    {title}", *explanation(message, None, GAP), "", sep="\n", flush=True)
    with read_database(config.state) as connection:
        statuses = [status_of(connection, own) for own in stations_of(config, station)]
    print("\n\n".join("\n  ".join(_lines(own, bool(faults))) for own in statuses))


def _lines(status: Status, has_faults: bool) -> list[str]:
    station = status.station
    lines = [f"{station.id} ({station.name})" if station.name else station.id]
    lines += _forecast_lines(status)
    if model := status.model:
        lines.append(f"Model:    {model['version']}, fitted through {model['trained_through']}")
    else:
        lines.append(
            "Model:    none trained, so `pretrained` forecasts untuned. Run `inflowd train`."
        )
    for fetch in status.fetches:
        what = "runs" if station.named_sources[fetch.source].gives_runs else "readings"
        state = f"{what} to {fetch.last_date}" if fetch.last_date else f"no {what} yet"
        outcome = f"failed at {fetch.attempted_at}: {fetch.error}" if fetch.error else None
        outcome = outcome or (
            f"fetched at {fetch.succeeded_at}" if fetch.succeeded_at else "not fetched yet"
        )
        lines.append(f"Source:   {fetch.source}, {state}, {outcome}")
    lines += _score_lines(status)
    for alert in status.alerts:
        lines.append(f"ALERT:    {alert_name(alert)}, since {alert['opened_at']}")
        lines += explanation(alert["message"], silence_over(alert, status.silences), GAP)
    return lines if status.alerts or has_faults else [*lines, "Alerts:   none open"]


def _score_lines(status: Status) -> list[str]:
    """Live scores, or replayed ones until there are any."""
    rows = [row for row in status.scores if row["origin"] == status.scores[0]["origin"]]
    if not rows:
        return []
    lines = [f"Verified: {rows[0]['origin']} forecasts, to {max(row['through'] for row in rows)}"]
    for row in rows:
        bias = "" if row["bias"] is None else f", bias {row['bias']:+z.1f}%"
        lines.append(
            f"{GAP}lead {row['lead_days']:>2}: off by {flow(row['mae'])} m³/s on average{bias}, "
            f"inside the 90% band on {round(row['coverage'] * row['pairs'])} of {row['pairs']} days"
        )
    return lines


def _forecast_lines(status: Status) -> list[str]:
    if not status.forecast:
        return ["Forecast: none yet. Run `inflowd run --once`."]
    first = status.forecast[0]
    yesterday = issue_date_at(system_clock(), status.station.zone)
    age = (yesterday - date.fromisoformat(first["issue_date"])).days
    behind = f", {age:,} day{'s' * (age > 1)} behind" if age > 0 else ""
    lines = [
        f"Forecast: of {first['issue_date']} ({first['origin']}{behind}), "
        f"from readings to {first['data_through']}"
    ]
    lines += [
        f"          {row['target_date']}  {flow(row['q50'])} m³/s "
        f"(90% band {flow(row['q05'])} – {flow(row['q95'])}), by {row['model']}"
        for row in status.forecast
        if row["lead_days"] in (*SHOWN_LEADS, len(status.forecast))
    ]
    if status.fallback_reason:
        lines.append(f"Fallback: {status.fallback_reason}")
    return lines
