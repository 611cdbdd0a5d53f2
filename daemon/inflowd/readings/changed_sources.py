"""What becomes of stored readings when a source is pointed elsewhere or taken out."""

import logging
from dataclasses import replace
from itertools import product

import numpy as np
import pandas as pd

from inflowd.config import Config, Station
from inflowd.readings.comparison import FEW_DAYS, compare
from inflowd.readings.correcting import set_within, settle
from inflowd.readings.source_names import has_new_settings
from inflowd.readings.undoing import take_back
from inflowd.store.corrections import (
    WITHDRAW,
    Author,
    Correction,
    keep_replaced,
    log_correction,
    move_corrections,
    standing,
    values_of,
)
from inflowd.store.database import Connection, transaction
from inflowd.store.fetches import Fetch, fetches_of, save_fetch
from inflowd.store.received import (
    Given,
    Reading,
    given_by,
    rename_series,
    sources_of,
    variables_of,
    write_readings,
)
from inflowd_models.maths.arrays import YEAR, day_numbers, iso_dates
from inflowd_models.record.variables import DISCHARGE, variable_of

log = logging.getLogger(__name__)
# Two rivers may be alike for some weeks, but not to within this share.
SAME_GAP = 0.01


def review_history(
    connection: Connection, fetch: Fetch, history: pd.DataFrame, is_new: bool
) -> bool:
    """Fit what a source gave before to its whole `history`, and say whether anything moved.

    Unless its settings are new, the proof of another river must be strong, since agencies revise
    whole seasons. Call in a transaction, before the history is saved.
    """
    before, now = given_by(connection, fetch.station, fetch.source), fetch.attempted_at
    after = {name: history[name].dropna() for name in history.columns}
    earlier = standing(connection, fetch.station, WITHDRAW)
    reasons = _foreign(fetch.station, after, before, is_new)
    renamed = _renamed(after, before) if is_new else {}
    for old, new in renamed.items():
        if variable_of(old) == variable_of(new):
            _relabel(connection, fetch, old, new)
            before[new] = before.pop(old)
            reasons.pop(old, None)
        else:
            reasons[old] = f"what it gave as {old} is now its {new}"
    has_moved = _withdraw(connection, fetch, before, reasons, now) or bool(renamed)
    for change in reversed(earlier) if reasons or not before else ():
        if change["source"] == fetch.source and _is_back(connection, change["id"], after):
            why = "the source gives that river again"
            take_back(connection, change, Author(now, "inflowd", why))
            log.info("%s: brought back %s, since %s", fetch.station, change["summary"], why)
            has_moved = True
    return has_moved


def _renamed(after: Given, before: Given) -> dict[str, str]:
    """The new name of each series that has gone, if its values now come under one."""
    names: dict[str, str] = {}
    for old, new in product(sorted(before.keys() - after.keys()), after.keys() - before.keys()):
        found = compare(after[new], before[old])
        is_same = found.shared >= FEW_DAYS and found.differing < 0.1 * found.shared
        if is_same and before[old].nunique() > 1 and new not in names.values():
            names.setdefault(old, new)
    return names


def _relabel(connection: Connection, fetch: Fetch, old: str, new: str) -> None:
    station, key = fetch.station, (fetch.station, fetch.source, old)
    rename_series(connection, key, new)
    left = [variables_of(connection, station, own) for own in sources_of(connection, station)]
    move_corrections(connection, key, new, not any(old in names for names in left))
    log.info("%s: source %s: its %s is now %s", station, fetch.source, old, new)


def _is_back(connection: Connection, withdrawal: int, after: Given) -> bool:
    """Whether a history is of the river that was withdrawn, as when a wrong path is put right."""
    taken = pd.DataFrame(values_of(connection, withdrawal), columns=["variable", "date", "value"])
    taken.index = pd.DatetimeIndex(taken["date"])
    found = [
        compare(values, taken.loc[taken["variable"] == name, "value"])
        for name, values in after.items()
        if name == DISCHARGE or DISCHARGE not in set(taken["variable"])
    ]
    # With no ratio, both were dry on every shared day.
    found = [own for own in found if own.shared and np.isfinite(own.ratio)]
    return bool(found) and all(own.shared >= 3 and own.gap < SAME_GAP for own in found)


def review_former_sources(
    connection: Connection, config: Config, station: Station, now: str
) -> None:
    """A source that has left the config goes on filling gaps, unless it was another river.

    Each is judged once, as soon as all the present ones have given their readings.
    """
    fetches = [Fetch(**dict(row)) for row in fetches_of(connection, station.id)]
    present = station.named_sources
    former = [own for own in fetches if own.source not in present and own.settings]
    if not (former and present) or has_new_settings(connection, station):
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
    kept = ", ".join(map(str, set_within(connection, station, min(days), max(days))))
    reminder = f". What was set or confirmed in change {kept} still stands" if kept else ""
    log.warning("%s: change %d withdrew %s, since %s%s", station, number, summary, why, reminder)
    return True
