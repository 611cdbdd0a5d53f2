"""`inflowd alerts`: list them, silence one for a time, and close those that a restore lost."""

import re
import sqlite3
import textwrap
from collections.abc import Iterable, Mapping
from datetime import timedelta
from pathlib import Path
from typing import Annotated, Any

import typer

from inflowd.cli.changes import author_of
from inflowd.cli.common import DEFAULT_CONFIG, ConfigPath, StationId, stations_of
from inflowd.clock import stamp, system_clock
from inflowd.config import load_config
from inflowd.errors import InflowdError, InputError
from inflowd.monitoring import restoring, silencing
from inflowd.monitoring.alerts import alert_name, headline
from inflowd.monitoring.outage import as_alert
from inflowd.store.alerts import open_alerts, recent_alerts
from inflowd.store.database import open_database, read_database
from inflowd.store.outage import open_outage
from inflowd.store.silences import silence_over, silences_of

app = typer.Typer()

MOST_CLOSED = 100
UNITS = {"m": timedelta(minutes=1), "h": timedelta(hours=1), "d": timedelta(1), "w": timedelta(7)}
LONGEST_SILENCE = timedelta(366)


@app.callback(invoke_without_command=True)
def alerts(
    context: typer.Context, station: StationId = None, config_path: ConfigPath = DEFAULT_CONFIG
) -> None:
    """List the alerts, or silence one for a time."""
    if context.invoked_subcommand is None:
        list_alerts(station, False, config_path)
    else:
        # They may come before the subcommand as well as after it.
        given = {"station": station, "config_path": config_path}
        context.default_map = {context.invoked_subcommand: given}


@app.command("list")
def list_alerts(
    station: StationId = None,
    closed: Annotated[
        bool, typer.Option("--all", help=f"Each station's last {MOST_CLOSED}, closed ones too.")
    ] = False,
    config_path: ConfigPath = DEFAULT_CONFIG,
) -> None:
    """List the open alerts, and the silences."""
    config = load_config(config_path)
    if outage := open_outage(config.state):
        _print(as_alert(outage), None)
    count = int(outage is not None)
    with read_database(config.state) as connection:
        for own in stations_of(config, station):
            rows = open_alerts(connection, own.id)
            count += len(rows)
            if closed:
                earlier = recent_alerts(connection, own.id, MOST_CLOSED)
                rows = [*(row for row in reversed(earlier) if row["closed_at"]), *rows]
            silences = silences_of(connection, own.id)
            used = [None if row["closed_at"] else silence_over(row, silences) for row in rows]
            for row, over in zip(rows, used, strict=True):
                _print(row, over)
            for idle in (row for row in silences if row not in used):
                print(f"{own.id}: {alert_name(idle)} is not open. {_silenced(idle)}")
    if not count:
        print("No alert is open.")


def _print(alert: sqlite3.Row | Mapping[str, Any], silence: sqlite3.Row | None) -> None:
    end = f" to {alert['closed_at']}" if alert["closed_at"] else ", open"
    where = f"{alert['station']}: " if alert["station"] else ""
    print(f"{alert['id']}  {where}{alert_name(alert)}, from {alert['opened_at']}{end}")
    print(*explanation(alert["message"], silence, " " * 4), sep="\n")


def explanation(message: str, silence: sqlite3.Row | None, gap: str) -> Iterable[str]:
    for text in (message, _silenced(silence)) if silence else (message,):
        yield from textwrap.wrap(
            text,
            96,
            initial_indent=gap,
            subsequent_indent=gap,
            break_on_hyphens=False,
            break_long_words=False,
        )


def _silenced(silence: sqlite3.Row) -> str:
    return f"Silenced until {silence['until']} by {silence['user']}: {silence['note']}"


@app.command()
def silence(
    alert: Annotated[str, typer.Argument(help="An open alert's id, or a kind such as data_late.")],
    length: Annotated[
        str, typer.Option("--for", metavar="TIME", help="How long, as in 30m, 12h, 3d or 2w.")
    ] = "1d",
    note: Annotated[
        str, typer.Option(metavar="TEXT", help="Why, for whoever looks next. Needed unless --end.")
    ] = "",
    end: Annotated[bool, typer.Option("--end", help="End the silence now.")] = False,
    station: StationId = None,
    config_path: ConfigPath = DEFAULT_CONFIG,
) -> None:
    """Keep an alert from the webhook and Prometheus for a time. It stays open, and on the page."""
    config, now, span = load_config(config_path), system_clock(), _length(length)
    if not (end or note.strip()):
        raise InputError('say why, as in --note "the gauge is being replaced".')
    with open_database(config.state) as connection:
        for target in silencing.targets_of(connection, stations_of(config, station), alert):
            name = f"{target[0]}: {alert_name({'kind': target[1], 'subject': target[2]})}"
            if end:
                was = silencing.unsilence(connection, target, now)
                print(f"{name} {'is no longer' if was else 'was not'} silenced.")
            else:
                author = author_of(note.strip())
                silencing.silence(connection, target, span, str(author.note), author.user, now)
                print(f"{name} is silenced until {stamp(now + span)}.")


@app.command()
def reconcile(
    former: Annotated[Path, typer.Argument(help="The state folder that a backup has replaced.")],
    config_path: ConfigPath = DEFAULT_CONFIG,
) -> None:
    """After a restore, close the alerts that opened or closed since the backup."""
    config = load_config(config_path)
    found, is_whole = restoring.alerts_in(config, former)
    with open_database(config.state) as connection:
        closed = restoring.reconcile(connection, config, found, system_clock())
    for alert in closed:
        print(f"{alert['id']}  {headline(alert, 'closed')}")
    if not is_whole:
        raise InflowdError(
            f"the alerts of the database in {former} cannot be read. At the webhook's receiver, "
            "close by hand any of a station that `inflowd alerts` does not list."
        )
    if not closed:
        print("No alert was left open.")


def _length(text: str) -> timedelta:
    found = re.fullmatch(r"([0-9]{1,6})([mhdw])", text)
    if not found or not timedelta() < int(found[1]) * UNITS[found[2]] <= LONGEST_SILENCE:
        raise InputError(f"--for {text}: give a time of up to a year, as in 30m, 12h, 3d or 2w.")
    return int(found[1]) * UNITS[found[2]]
