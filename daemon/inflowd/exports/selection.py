"""Which stored rows to export. They are streamed, so ten years take no more memory than a day."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from datetime import date
from typing import Any

from inflowd.config import Station
from inflowd.config.names import suggestion
from inflowd.errors import InputError
from inflowd.issuing import totals
from inflowd.issuing.periods import scenarios_between
from inflowd.store import periods
from inflowd.store.database import Connection
from inflowd.store.extracts import Table, columns_of, newest_issue, rows_of
from inflowd.store.forecasts import days_between
from inflowd_models.water import scenarios

RUN_AND_WIDEN = "Run `inflowd run --once`, with a horizon of a week or more"
# The columns of those that are worked out from the stored forecasts, and not stored themselves.
DERIVED = {"scenarios": scenarios.COLUMNS, "totals": totals.COLUMNS}
FROM_SCENARIOS = ("scenarios", "totals", "periods", "period_verification")
# A station's scenarios are 7,600 rows, and a reply is held in memory.
MOST_SERVED_SCENARIOS = 10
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
    "periods": Table("period_forecasts", periods.ORDER, hint=RUN_AND_WIDEN),
    "period_verification": Table(
        "period_verification", periods.ORDER, hint="Wait for the readings of a whole week"
    ),
    "scenarios": Table("scenarios", ""),
    "totals": Table("totals", "", hint=RUN_AND_WIDEN),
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
        return list(DERIVED.get(self.table) or columns_of(self.connection, TABLES[self.table]))

    @property
    def advice(self) -> str:
        """What to do if there are no rows."""
        if self.table in FROM_SCENARIOS and (days := self._days_without_scenarios()):
            return (
                "An earlier release stored those forecasts, without scenarios. Add them with "
                f"`inflowd replay --from {min(days)} --to {max(days)}`"
            )
        is_narrowed = self.first or self.last or self.models
        return "Widen --from, --to or --models" if is_narrowed else TABLES[self.table].hint

    def _days_without_scenarios(self) -> list[str]:
        spans = ((own.id, self._span(TABLES["forecasts"], own.id)) for own in self.stations)
        return [
            day["issue_date"]
            for station, span in spans
            if all(span)
            for day in days_between(self.connection, station, *map(date.fromisoformat, span))
            if day["ranks_id"] is None
        ]

    def check_servable(self) -> None:
        if self.table.endswith("verification"):
            raise InputError("every past forecast is too much for one reply; use `inflowd export`")
        if self.table == "scenarios" and len(self.stations) > MOST_SERVED_SCENARIOS:
            raise InputError(
                "so many stations' scenarios are too much for one reply; add station=ID"
            )

    def __iter__(self) -> Iterator[Sequence[Any]]:
        """Rows of `columns`."""
        table = TABLES[self.table]
        if self.table == "totals":
            yield from (tuple(row.values()) for row in self._totals())
            return
        for station in self.stations:
            span = self._span(table, station.id)
            if self.table != "scenarios":
                yield from rows_of(self.connection, table, station.id, span, self.models)
            elif all(span):
                first, last = map(date.fromisoformat, span)
                yield from scenarios_between(self.connection, station.id, first, last)

    def _totals(self) -> Iterable[dict[str, Any]]:
        if not (self.first or self.last):
            return totals.newest_totals(self.connection, self.stations)
        span = self.first or date.min, self.last or date.max
        return totals.totals_between(self.connection, self.stations, *span)

    def _span(self, table: Table, station: str) -> tuple[str, str]:
        if self.first or self.last:
            width = 7 if table.is_monthly else 10
            return str(self.first or date.min)[:width], str(self.last or date.max)[:width]
        # The newest forecast is about days to come, so it has nothing to verify.
        if table.name.endswith("verification"):
            return str(date.min), str(date.max)
        newest = newest_issue(self.connection, table, station)
        return newest, newest
