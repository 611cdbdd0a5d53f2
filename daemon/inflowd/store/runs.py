"""Outside forecasts as received, run by run. Call what writes in a transaction."""

import json
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from datetime import date, timedelta
from itertools import groupby

import numpy as np
import pandas as pd

from inflowd.config import Station
from inflowd.store.database import Connection, plain_cursor
from inflowd.store.received import count_revision, names_in_key
from inflowd_models.maths.arrays import LEVELS, YEAR, Floats, day_numbers, to_date
from inflowd_models.record.outside import ARCHIVE_DAYS, KEYS, Runs, runs_of

# A year more than a forecast learns from, so that the last year can be replayed as it was.
KEPT_DAYS = ARCHIVE_DAYS + YEAR
MEMBERS_KEPT_DAYS = 90
# After this, runs that nothing feeds are history, and are not missed.
MISSED_DAYS = 31
STANDS = "correction NOT IN (SELECT id FROM corrections WHERE station = ?1 AND undone_by NOT NULL)"


@dataclass(frozen=True)
class Run:
    """`summary` has, for each lead from 1, the mean and then an ensemble's quantiles."""

    series: str
    issue_date: str
    stated_date: str
    member_count: int
    summary: bytes
    members: str


def _listed(values: Floats) -> list[float | None]:
    return [None if value != value else value for value in values.tolist()]


def _json(members: dict[str, list[float | None]]) -> str:
    return json.dumps(members, separators=(",", ":"))


def runs_in(frame: pd.DataFrame) -> Iterator[Run]:
    """From the columns `KEYS` and series, each run under the date that it states."""
    for runs in runs_of("", frame):
        own = frame[[*KEYS, runs.series]].dropna()
        rows_of = own.groupby(day_numbers(pd.Index(own["issue_date"]))).indices
        leads, names = own["lead_days"].to_numpy(int), own["member"].to_numpy(object)
        values = own[runs.series].to_numpy(float)
        for day, mean, quantiles in zip(runs.issue_days, runs.mean, runs.quantiles, strict=True):
            rows, issued = rows_of[day], to_date(day).isoformat()
            places, members = pd.factorize(names[rows])
            table = np.full((len(members), leads[rows].max() + 1), np.nan)
            table[places, leads[rows]] = values[rows]
            summary = np.column_stack([mean, quantiles] if len(members) > 1 else [mean])
            packed = summary[: table.shape[1] - 1].astype("<f8").tobytes()
            text = _json(dict(zip(members, map(_listed, table), strict=True)))
            yield Run(runs.series, issued, issued, len(members), packed, text)


def save_runs(
    connection: Connection,
    station: str,
    source: str,
    runs: Iterable[Run],
    received_at: str,
    correction: int = 0,
) -> int:
    """How many of them were news."""
    saved = connection.executemany(
        "INSERT INTO outside_forecasts VALUES (?, ?, ?, ?, ?, ?, ?, ?, 0, ?, ?) ON CONFLICT DO "
        "UPDATE SET (stated_date, received_at, member_count, is_reduced, summary, members) = "
        "(?6, ?7, ?8, 0, ?9, ?10) WHERE members != ?10",
        (
            (
                *(station, source, run.series, run.issue_date, correction, run.stated_date),
                *(received_at, run.member_count, run.summary, run.members),
            )
            for run in runs
        ),
    ).rowcount
    if saved > 0:
        count_revision(connection, station)
    return max(saved, 0)


def fetched_dates(connection: Connection, station: str, source: str) -> list[tuple[str, str, str]]:
    """The series, issue date and stated date of each run that a source has given."""
    query = (
        "SELECT variable, issue_date, stated_date FROM outside_forecasts "
        "WHERE station = ? AND source = ? AND correction = 0"
    )
    return plain_cursor(connection).execute(query, (station, source)).fetchall()


def are_imported(connection: Connection, station: str, source: str, runs: Sequence[Run]) -> bool:
    """Whether each is in use already, from an import."""
    query = (
        "SELECT variable, issue_date, summary FROM outside_forecasts WHERE station = ?1 "
        f"AND source = ?2 AND correction > 0 AND {STANDS} ORDER BY correction"
    )
    stored = {row[:2]: row[2] for row in plain_cursor(connection).execute(query, (station, source))}
    return all(stored.get((run.series, run.issue_date)) == run.summary for run in runs)


@dataclass(frozen=True)
class Archive:
    """One source's runs of one series. It `is_fed` while a configured source still gives it."""

    source: str
    series: str
    last: date
    is_fed: bool

    def is_expected(self, day: date) -> bool:
        return self.is_fed or (day - self.last).days <= MISSED_DAYS


def archives_of(
    connection: Connection, station: Station, through: date = date.max
) -> list[Archive]:
    """Those with a run by that day."""
    after = "SELECT min({0}) FROM outside_forecasts WHERE station = ? {1} AND {0} > ?"
    last = (
        "SELECT issue_date FROM outside_forecasts WHERE station = ?1 AND source = ?2 AND "
        "variable = ?3 AND issue_date <= ?4 AND {} ORDER BY issue_date DESC LIMIT 1"
    )
    archives = []
    for source in names_in_key(connection, after.format("source", ""), station.id):
        query, ends = after.format("variable", "AND source = ?"), {}
        for series in names_in_key(connection, query, station.id, source):
            key = station.id, source, series, through.isoformat()
            rows = (
                connection.execute(last.format(own), key).fetchone()
                for own in (STANDS, "correction = 0")
            )
            ends[series] = [row[0] if row else "" for row in rows]
        settings = station.named_sources.get(source)
        # A series that the source has stopped giving, while it gives others, has been given up.
        newest = settings and settings.gives_runs and max(fetched for _, fetched in ends.values())
        archives += [
            Archive(source, series, date.fromisoformat(end), bool(newest) and fetched == newest)
            for series, (end, fetched) in ends.items()
            if end
        ]
    return archives


def load_archive(
    connection: Connection, station: str, archive: Archive, since: date = date.min
) -> Runs:
    """Of two runs of one day, an import wins over the source, and a later over an earlier."""
    rows = plain_cursor(connection).execute(
        "SELECT issue_date, member_count > 1, summary FROM outside_forecasts WHERE station = ?1 "
        f"AND source = ?2 AND variable = ?3 AND issue_date BETWEEN ?4 AND ?5 AND {STANDS} "
        "ORDER BY issue_date, correction",
        (station, archive.source, archive.series, since.isoformat(), archive.last.isoformat()),
    )
    width = 1 + len(LEVELS)
    by_day = {
        day: np.frombuffer(summary, "<f8").reshape(-1, width if is_ensemble else 1)
        for day, is_ensemble, summary in rows
    }
    table = np.full((len(by_day), max(map(len, by_day.values()), default=0), width), np.nan)
    for row, summary in enumerate(by_day.values()):
        table[row, : len(summary)] = summary
    days = np.array(list(by_day), "datetime64[D]").astype(np.int64)
    return Runs(archive.source, archive.series, days, table[..., 0], table[..., 1:])


def load_runs(connection: Connection, station: Station, through: date) -> tuple[Runs, ...]:
    """What a forecast of that day may use and should expect."""
    archives = archives_of(connection, station, through)
    return tuple(
        load_archive(connection, station.id, own) for own in archives if own.is_expected(through)
    )


def runs_by_period(
    connection: Connection, station: Station, days: Sequence[int]
) -> Iterator[tuple[tuple[Runs, ...], list[int]]]:
    """The days in stretches, each with the runs that `load_runs` would give its days."""
    archives = archives_of(connection, station, to_date(max(days))) if days else []
    loaded = [(own, load_archive(connection, station.id, own)) for own in archives]

    def expected(day: int) -> list[int]:
        return [
            place
            for place, (own, runs) in enumerate(loaded)
            if len(past := runs.issue_days[runs.issue_days <= day])
            and (own.is_fed or day - past[-1] <= MISSED_DAYS)
        ]

    for places, stretch in groupby(days, expected):
        yield tuple(loaded[place][1] for place in places), list(stretch)


def prune_runs(connection: Connection, station: str, today: date) -> None:
    """An old ensemble keeps its mean and quantiles, which is all that a forecast takes from it."""
    # A month at a time, since remembered past forecasts are made again when their archive changes.
    connection.execute(
        "DELETE FROM outside_forecasts WHERE station = ? AND issue_date < ?",
        (station, (today.replace(day=1) - timedelta(KEPT_DAYS)).isoformat()),
    )
    old = connection.execute(
        "SELECT rowid, summary FROM outside_forecasts INDEXED BY whole_ensembles "
        "WHERE station = ? AND issue_date < ? AND member_count > 1 AND is_reduced = 0",
        (station, (today - timedelta(MEMBERS_KEPT_DAYS)).isoformat()),
    ).fetchall()
    for row, summary in old:
        mean = np.frombuffer(summary, "<f8")[:: 1 + len(LEVELS)].round(4)
        connection.execute(
            "UPDATE outside_forecasts SET is_reduced = 1, members = ? WHERE rowid = ?",
            (_json({"mean": [None, *_listed(mean)]}), row),
        )
