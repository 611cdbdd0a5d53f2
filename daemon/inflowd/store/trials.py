"""How a station's own models scored against its donor's."""

from inflowd.store.database import Connection

# The station and its version, then the donor and its version.
Key = tuple[str, str, str, str]


def stored_trial(connection: Connection, key: Key) -> float | None:
    row = connection.execute(
        "SELECT own_skill FROM donor_trials "
        "WHERE station = ? AND version = ? AND donor = ? AND donor_version = ?",
        key,
    ).fetchone()
    return float(row[0]) if row else None


def save_trial(connection: Connection, key: Key, days: int, own_skill: float) -> None:
    query = "INSERT OR REPLACE INTO donor_trials VALUES (?, ?, ?, ?, ?, ?)"
    connection.execute(query, (*key, days, own_skill))
