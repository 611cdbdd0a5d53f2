"""What becomes of stored readings when a source is moved, pointed elsewhere or taken out."""

import hashlib
import logging
from collections.abc import Collection
from dataclasses import replace
from itertools import count

import pandas as pd

from inflowd.config import Config, Station
from inflowd.readings.comparison import FEW_DAYS, compare
from inflowd.readings.correcting import corrections_within, settle
from inflowd.sources import SourceSettings
from inflowd.store.corrections import WITHDRAW, Author, Correction, keep_replaced, log_correction
from inflowd.store.database import Connection, transaction
from inflowd.store.fetches import Fetch, fetches_of, save_fetch
from inflowd.store.received import (
    Given,
    Reading,
    given_by,
    rename_source,
    sources_of,
    write_readings,
)
from inflowd_models.maths.arrays import YEAR, day_numbers, iso_dates
from inflowd_models.record.variables import DISCHARGE

log = logging.getLogger(__name__)


def settings_digest(settings: SourceSettings, without: set[str] | None = None) -> str:
    # Only the keys that the user wrote count, so that a new default is not taken for a change.
    written = settings.model_dump_json(exclude_unset=True, exclude=without)
    return hashlib.sha256(written.encode()).hexdigest()[:12]


def follow_moved_sources(connection: Connection, station: Station) -> None:
    """Readings and exclusions follow a source that gets a new name, or a new place and so name."""
    wanted = {name: settings_digest(own) for name, own in station.named_sources.items()}
    stored = {row["source"]: row["settings"] for row in fetches_of(connection, station.id)}
    moves: dict[str, str] = {}
    for old, digest in stored.items():
        for name, settings in station.named_sources.items() if wanted.get(old) != digest else ():
            is_free = stored.get(name) != wanted[name] and name not in moves.values()
            if is_free and digest in _digests_as(settings, old):
                moves[old] = name
                break
    moves = {old: new for old, new in moves.items() if old != new}
    if not moves:
        return
    with transaction(connection):
        taken = {*wanted, *stored, *sources_of(connection, station.id)}
        for name in set(moves.values()) - moves.keys():
            spare = (f"{name} (former {number})" for number in count(1))
            moves[name] = next(own for own in spare if own not in taken)
        # In two steps, since they may swap. No name in a config has a line break.
        for old in moves:
            rename_source(connection, station.id, old, f"\n{old}")
        for old, new in moves.items():
            rename_source(connection, station.id, f"\n{old}", new)


def _digests_as(settings: SourceSettings, name: str) -> tuple[str, str]:
    """What its digest was, if it went by that name: given in the config, or by its place."""
    named = settings.model_copy(update={"name": name})
    return settings_digest(named), settings_digest(settings, without={"name"})


def withdraw_if_foreign(
    connection: Connection, fetch: Fetch, history: pd.DataFrame, is_new: bool, now: str
) -> bool:
    """Withdraw what a source gave before, if its whole `history` is now another river's.

    Unless its settings are new, the proof must be strong, since agencies revise whole seasons.
    Call in a transaction, before the history is saved.
    """
    before = given_by(connection, fetch.station, fetch.source)
    after = {name: history[name].dropna() for name in history.columns}
    reasons = _foreign(fetch.station, after, before, is_new)
    for name in before.keys() - after.keys() if is_new else ():
        for other, values in after.items():
            likeness = compare(values, before[name])
            is_same = likeness.shared >= FEW_DAYS and likeness.differing < 0.1 * likeness.shared
            if is_same and before[name].nunique() > 1 and other not in before:
                reasons[name] = f"what it gave as {name} is now its {other}"
    return _withdraw(connection, fetch, before, reasons, now)


def review_former_sources(
    connection: Connection, config: Config, station: Station, now: str
) -> None:
    """A source that has left the config goes on filling gaps, unless it was another river.

    Each is judged once, as soon as all the present ones have given their readings.
    """
    fetches = {row["source"]: Fetch(**dict(row)) for row in fetches_of(connection, station.id)}
    present = station.named_sources
    former = [own for name, own in fetches.items() if name not in present and own.settings]
    if not (former and present) or any(
        name not in fetches or fetches[name].settings != settings_digest(settings)
        for name, settings in present.items()
    ):
        return
    with transaction(connection):
        after: Given = {}
        for source in present:
            for name, values in given_by(connection, station.id, source).items():
                after[name] = after[name].combine_first(values) if name in after else values
        for fetch in former:
            before = given_by(connection, station.id, fetch.source)
            reasons = _foreign(station.id, after, before, is_new=True)
            if _withdraw(connection, fetch, before, reasons, now):
                settle(connection, config, station)
            save_fetch(connection, replace(fetch, settings=""))


def _foreign(station: str, after: Given, before: Given, is_new: bool) -> dict[str, str]:
    """The variables that were another river's, each with the evidence."""
    reasons = {}
    findings = {name: compare(after[name], before[name]) for name in before.keys() & after.keys()}
    for name, found in findings.items():
        if found.is_foreign and (is_new or (found.shared >= YEAR and not found.is_rescaled)):
            reasons[name] = f"the {name} is now another river's or unit's ({found.evidence})"
        elif is_new and not found.shared and name == DISCHARGE:
            log.warning(
                "%s: the discharge from %s on shares no day with that from %s on, and both are "
                "kept. If they are two rivers, use `inflowd readings exclude --source`",
                station,
                *(f"{own[name].index[0]:%Y-%m-%d}" for own in (after, before)),
            )
    # The other series came from the same wrong place, unless they are seen to agree.
    for name in before if DISCHARGE in reasons else ():
        if name not in findings or findings[name].shared < FEW_DAYS:
            reasons.setdefault(name, reasons[DISCHARGE])
    return reasons


def _withdraw(
    connection: Connection, fetch: Fetch, given: Given, reasons: dict[str, str], now: str
) -> bool:
    station, source = fetch.station, fetch.source
    rows: list[Reading] = [
        (station, source, name, day, None, now)
        for name in reasons
        for day in iso_dates(day_numbers(given[name].index)).tolist()
    ]
    if not rows:
        return False
    days, why = [row[3] for row in rows], "; ".join(sorted(set(reasons.values())))
    summary = f"{len(rows):,} value(s) from source {source}"
    entry = Correction(station, WITHDRAW, min(days), max(days), summary, source=source)
    number = log_correction(connection, entry, Author(now, "inflowd", why))
    keep_replaced(connection, number, rows)
    write_readings(connection, rows, now)
    log.warning(
        "%s: withdrew %s, since %s. To bring them back, run `inflowd readings undo %d`%s",
        *(station, summary, why, number, _reminder(corrections_within(connection, entry))),
    )
    return True


def _reminder(corrections: Collection[int]) -> str:
    numbers = ", ".join(map(str, corrections))
    return f". What was set or confirmed in change {numbers} still stands" if numbers else ""
