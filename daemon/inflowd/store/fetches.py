"""How the last fetch from each source went."""

import sqlite3
from dataclasses import asdict, dataclass

from inflowd.store.database import Connection


@dataclass(frozen=True)
class Fetch:
    """`settings` is a digest of the source's settings when it last gave readings."""

    station: str
    source: str
    settings: str = ""
    issue_date: str = ""
    attempted_at: str = ""
    succeeded_at: str | None = None
    last_date: str | None = None
    error: str | None = None
    failures: int = 0
    looked_back_on: str | None = None


def last_fetch(connection: Connection, station: str, source: str) -> Fetch:
    query = "SELECT * FROM fetches WHERE station = ? AND source = ?"
    row: sqlite3.Row | None = connection.execute(query, (station, source)).fetchone()
    return Fetch(**dict(row)) if row else Fetch(station, source)


def save_fetch(connection: Connection, fetch: Fetch) -> None:
    values = asdict(fetch)
    names = ", ".join(f":{name}" for name in values)
    query = f"INSERT OR REPLACE INTO fetches ({', '.join(values)}) VALUES ({names})"
    connection.execute(query, values)


def fetches_of(connection: Connection, station: str) -> list[sqlite3.Row]:
    """Of every source that has been tried, whether or not it is still in the config."""
    return connection.execute("SELECT * FROM fetches WHERE station = ?", (station,)).fetchall()
