"""The twelve-month outlook in service."""

import hashlib
import logging
import sqlite3
from datetime import date, datetime

from inflowd.clock import stamp
from inflowd.config import Config, Station
from inflowd.serving import Shelf
from inflowd.store.database import Connection
from inflowd.store.forecasts import Origin
from inflowd.store.models import served_versions
from inflowd.store.months import save_means, station_months
from inflowd.store.outlooks import Issue, save_outlook, stored_issue, withdraw_orphans
from inflowd_models.arrays import day_number
from inflowd_models.outlook.fitting import fit_outlook
from inflowd_models.outlook.forecasting import issue, to_rows
from inflowd_models.outlook.methods import CLIMATOLOGY, MONTHLY_METHODS
from inflowd_models.outlook.months import last_whole_month, month_text
from inflowd_models.record import Record

log = logging.getLogger(__name__)


def issue_outlook(
    connection: Connection,
    config: Config,
    station: Station,
    record: Record,
    issue_date: date,
    origin: Origin,
    now: datetime,
) -> None:
    """Store the outlook that is due on this issue date, if any. Call in a transaction.

    It is first due on a month's last day. A live one follows late readings and new models until
    the next month is over.
    """
    day = day_number(issue_date)
    if origin == "live":
        withdraw_orphans(connection, station.id, stamp(now))
    stored = stored_issue(connection, station.id, month_text(last_whole_month(day)))
    if stored and _stands(stored, issue_date.isoformat(), origin):
        return
    try:
        _issue(connection, config, station, record, issue_date, origin, now)
    except sqlite3.Error:
        raise
    except Exception as error:
        # The day's forecast shares this transaction, and must not be lost with the outlook.
        log.error("%s: no outlook: %s: %s", station.id, type(error).__name__, error)
        log.debug("where it happened", exc_info=True)


def _stands(stored: Issue, issue_date: str, origin: Origin) -> bool:
    if origin == "replay":
        return stored.origin == "live" or stored.issue_date < issue_date
    return stored.origin == "live" and stored.issue_date > issue_date


def _issue(
    connection: Connection,
    config: Config,
    station: Station,
    record: Record,
    issue_date: date,
    origin: Origin,
    now: datetime,
) -> None:
    day = day_number(issue_date)
    series, month = station_months(connection, station.id, record, day), last_whole_month(day)
    if len(series.known) < 12 * MONTHLY_METHODS[CLIMATOLOGY].fewest_years:
        return
    # Most days bring no new month and no new model, and so need not load the bundle.
    versions = [
        (row["version"], row["trained_through"] <= issue_date.isoformat())
        for row in served_versions(connection, station.id)
    ]
    fingerprint = hashlib.sha256(
        f"{origin}{versions}".encode() + series.flows.tobytes()
    ).hexdigest()[:16]
    stored = stored_issue(connection, station.id, month_text(month))
    if origin == "live" and stored and stored.fingerprint == fingerprint:
        return
    shelf = Shelf(connection, config, station)
    choice = shelf.choose(record, day)
    outlook, caveat = choice.version and shelf.sound(choice.version).outlook, choice.caveat
    if not (outlook and outlook.models):
        outlook = fit_outlook(series, [CLIMATOLOGY])
        caveat = caveat or "no monthly model has been trained yet (run `inflowd train`)"
    if not outlook.models:
        return
    made = issue(outlook, series, month, caveat)
    if (versions and choice.caveat) or any(own.fault for own in outlook.models.values()):
        # A damaged file can be repaired under the same version, so look again next time.
        fingerprint = ""
    entry = Issue(
        station.id,
        month_text(month),
        issue_date.isoformat(),
        month_text(made.anchor),
        origin,
        fingerprint,
    )
    save_means(connection, station.id, record, max(day, record.last_day))
    is_news = save_outlook(connection, entry, to_rows(made, outlook, station.id), stamp(now))
    if is_news and origin == "live":
        models = ", ".join(dict.fromkeys(made.official))
        log.info("%s: outlook of %s issued, by %s", station.id, entry.issue_month, models)
