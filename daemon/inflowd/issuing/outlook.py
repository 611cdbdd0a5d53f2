"""The twelve-month outlook in service."""

import hashlib
import logging
from datetime import date, datetime

from inflowd.clock import stamp
from inflowd.config import Config, Station
from inflowd.issuing.serving import StoredBundles
from inflowd.store.database import Connection
from inflowd.store.forecasts import Origin
from inflowd.store.models import served_versions
from inflowd.store.months import save_means, station_months
from inflowd.store.outlooks import (
    Issue,
    save_outlook,
    stored_issue,
    withdraw_orphans,
    withdraw_outlooks,
)
from inflowd_models.fitting.outlook import fit_outlook
from inflowd_models.forecast.misfit import has_lost_its_months
from inflowd_models.maths.arrays import day_number
from inflowd_models.outlook.forecasting import issue, to_rows
from inflowd_models.outlook.methods import CLIMATOLOGY, MONTHLY_METHODS, Outlook
from inflowd_models.outlook.months import Months, last_whole_month, month_text
from inflowd_models.record.record import Record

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
    day, today = day_number(issue_date), issue_date.isoformat()
    month = last_whole_month(day)
    if origin == "live":
        withdraw_orphans(connection, station.id, stamp(now))
    stored = stored_issue(connection, station.id, month_text(month))
    if stored and _stands(stored, today, origin):
        return
    series = station_months(connection, station.id, record, day)
    if len(series.known) < 12 * MONTHLY_METHODS[CLIMATOLOGY].fewest_years:
        if stored and origin == "live":
            # The months that it was made from have been taken back.
            withdraw_outlooks(connection, station.id, stored.issue_month, stamp(now))
        return
    # Most days bring no new month and no new model, and so need not load the bundle.
    fingerprint = _fingerprint(connection, station, series, today)
    if stored and (origin, stored.origin, stored.fingerprint) == ("live", "live", fingerprint):
        return
    try:
        outlook, caveat, is_damaged = _models(
            StoredBundles(connection, config, station), record, series, day
        )
        if not outlook.models:
            return
        made = issue(outlook, series, month, caveat)
    except Exception as error:
        # The day's forecast shares this transaction, and must not be lost with the outlook.
        log.error("%s: no outlook: %s: %s", station.id, type(error).__name__, error)
        log.debug("where it happened", exc_info=True)
        return
    save_means(connection, station.id, record, max(day, record.last_day))
    # A damaged file can be repaired under the same version, so it is looked at again next time.
    known_by = "" if is_damaged else fingerprint
    entry = Issue(station.id, month_text(month), today, month_text(made.anchor), origin, known_by)
    is_news = save_outlook(connection, entry, to_rows(made, outlook, station.id), stamp(now))
    if is_news and origin == "live":
        models = ", ".join(dict.fromkeys(made.official))
        log.info("%s: outlook of %s issued, by %s", station.id, entry.issue_month, models)


def _stands(stored: Issue, issue_date: str, origin: Origin) -> bool:
    if origin == "replay":
        return stored.origin == "live" or stored.issue_date < issue_date
    return stored.origin == "live" and stored.issue_date > issue_date


def _fingerprint(connection: Connection, station: Station, series: Months, issue_date: str) -> str:
    versions = [
        (row["version"], row["trained_through"] <= issue_date)
        for row in served_versions(connection, station.id)
    ]
    return hashlib.sha256(repr(versions).encode() + series.flows.tobytes()).hexdigest()[:16]


def _models(
    bundles: StoredBundles, record: Record, series: Months, day: int
) -> tuple[Outlook, str | None, bool]:
    """The models, why they are not the first choice, and whether a stored file is damaged."""
    choice = bundles.choose(record, day)
    outlook = bundles.sound(choice.version).outlook if choice.version else None
    why = "no monthly model has been trained yet"
    if outlook and outlook.models:
        if not has_lost_its_months(outlook, series, choice.version in bundles.fitted_here):
            has_fault = any(fitted.fault for fitted in outlook.models.values())
            return outlook, choice.caveat, has_fault or bundles.has_met_damage
        why = f"model {choice.version} was fitted on months since revised or withdrawn"
    caveat = choice.caveat or f"{why} (run `inflowd train`)"
    return fit_outlook(series, [CLIMATOLOGY]), caveat, bundles.has_met_damage
