"""Reading whole tables of forecasts, row by row, for an export."""

import sqlite3
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from inflowd.store.database import Connection


@dataclass(frozen=True)
class Table:
    """`issued` is the column that says when, and `order` arranges the rows of one issue."""

    name: str
    order: str
    issued: str = "issue_date"
    has_models: bool = False
    hint: str = "Run `inflowd run --once` first"

    @property
    def is_monthly(self) -> bool:
        return self.issued == "issue_month"


def columns_of(connection: Connection, table: Table) -> list[str]:
    cursor = connection.execute(f"SELECT * FROM {table.name} LIMIT 0")
    return [column[0] for column in cursor.description]


def rows_of(
    connection: Connection,
    table: Table,
    station: str,
    span: tuple[str, str],
    models: Sequence[str] | None,
) -> Iterator[sqlite3.Row]:
    """Those issued from the first of `span` to its last. No models means the official rows."""
    conditions = ["station = ?", f"{table.issued} BETWEEN ? AND ?"]
    if models:
        conditions.append(f"model IN ({', '.join('?' * len(models))})")
    elif table.has_models:
        conditions.append("is_official = 1")
    query = (
        f"SELECT * FROM {table.name} WHERE {' AND '.join(conditions)} "
        f"ORDER BY {table.issued}, {table.order}"
    )
    return connection.execute(query, (station, *span, *(models or ())))


def newest_issue(connection: Connection, table: Table, station: str) -> str:
    """Empty if there is none."""
    # Asked of the forecasts, so that power from a curve since removed is not passed off as new.
    source = table.name if table.is_monthly else "forecast_days"
    query = f"SELECT max({table.issued}) FROM {source} WHERE station = ?"
    return connection.execute(query, (station,)).fetchone()[0] or ""
