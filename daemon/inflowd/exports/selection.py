"""Which stored rows to export. They are streamed, so ten years take no more memory than a day."""

import sqlite3
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import date

from inflowd.config import Station
from inflowd.config.names import suggestion
from inflowd.errors import InputError
from inflowd.store.database import Connection
from inflowd.store.extracts import Table, columns_of, newest_issue, rows_of

TABLES = {
    "forecasts": Table("forecasts", "lead_days, model", has_models=True),
    "verification": Table(
        "verification",
        "lead_days, model",
        has_models=True,
        hint="Wait for a forecast day's reading",
    ),
    "power": Table(
        "power_forecasts", "lead_days", hint="Set a power_curve, then run `inflowd run --once`"
    ),
    "thresholds": Table(
        "threshold_forecasts",
        "threshold, lead_days",
        hint="Set some thresholds, then run `inflowd run --once`",
    ),
    "outlooks": Table(
        "outlooks",
        "lead_months, model",
        issued="issue_month",
        has_models=True,
        hint="Run `inflowd train`, then `inflowd run --once`",
    ),
}


@dataclass(frozen=True)
class Extract:
    """Each station's newest issue unless dates are given, and official rows unless models are."""

    connection: Connection
    stations: Sequence[Station]
    table: str = "forecasts"
    first: date | None = None
    last: date | None = None
    models: Sequence[str] | None = None

    def __post_init__(self) -> None:
        if self.table not in TABLES:
            raise InputError(f'there is no table "{self.table}"; {suggestion(self.table, TABLES)}')
        if self.models and not TABLES[self.table].has_models:
            raise InputError(f"{self.table} come from the official forecast. Leave out --models.")
        if self.first and self.last and self.first > self.last:
            raise InputError(f"--from {self.first} is after --to {self.last}. Swap them.")

    @property
    def columns(self) -> list[str]:
        return columns_of(self.connection, TABLES[self.table])

    def __iter__(self) -> Iterator[sqlite3.Row]:
        table = TABLES[self.table]
        for station in self.stations:
            span = self._span(table, station.id)
            yield from rows_of(self.connection, table, station.id, span, self.models)

    def _span(self, table: Table, station: str) -> tuple[str, str]:
        if self.first or self.last:
            width = 7 if table.is_monthly else 10
            return str(self.first or date.min)[:width], str(self.last or date.max)[:width]
        # The newest forecast is about days to come, so it has nothing to verify.
        if table.name == "verification":
            return str(date.min), str(date.max)
        newest = newest_issue(self.connection, table, station)
        return newest, newest
