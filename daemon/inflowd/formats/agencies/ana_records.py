"""ANA's three kinds of row, which its exports and both its services share."""

import calendar
import re
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import replace

from inflowd.formats.cells.moments import parse_moments
from inflowd.formats.columns import Column
from inflowd.formats.faults import NoRowsError, NothingToReadError, counted
from inflowd.formats.options import ReadOptions
from inflowd.formats.picking import picked_records
from inflowd.formats.sites import rows_of_site
from inflowd.formats.table import Table
from inflowd.formats.tabulate import tabulate

# A row's cells by `names.key`, which evens out the spellings of the three, and its line.
Row = tuple[Mapping[str, str], int]

_MONTHLY = {"vazao": ("Vazao", "discharge"), "chuva": ("Chuva", "rainfall")}
_TELEMETRY = {"vazaoadotada": "vazao", "chuvaadotada": "chuva", "vazao": "vazao", "chuva": "chuva"}
_SAMPLES = {
    "turbidez": ("Turbidez", "turbidity"),
    "concentracaomatsuspensao": ("ConcentracaoMatSuspensao", "sediment"),
}
_UNITS: dict[str | None, str] = {"discharge": "m3/s", "rainfall": "mm", "sediment": "mg/L"}
_STATUSES = {"2": "estimated", "3": "doubtful", "4": "accumulated or from a dry gauge"}
_BAD_TELEMETRY = "2"


def read_records(
    records: Sequence[Mapping[str, str]], lines: Sequence[int], options: ReadOptions, format: str
) -> Table:
    if not records:
        raise NoRowsError
    records, lines = picked_records(options, records, lines)
    stations = [_first(row, "estacaocodigo", "codigoestacao", "codestacao") for row in records]
    wanted = rows_of_site(options.site, stations) if any(stations) else [True] * len(records)
    rows = [row for row, keep in zip(zip(records, lines, strict=True), wanted, strict=True) if keep]
    keys = {key for record, _ in rows for key in record}
    notes: list[str] = []
    daily = {key[:-2] for key in keys if key[-2:].isdigit()}
    if prefixes := daily & _MONTHLY.keys():
        columns = [_days_of_months(rows, prefixes.pop(), notes)]
    elif keys & _SAMPLES.keys():
        columns = _spot_samples(rows, keys)
    elif (
        "cota" not in daily and "nummedicao" not in keys and keys & {"datahora", "datahoramedicao"}
    ):
        columns = _telemetry(rows, keys, notes)
    else:
        raise NothingToReadError(
            "it holds no daily discharge, only water levels, gaugings or a survey. "
            "Export the station's flows (vazões) instead."
        )
    columns = [replace(column, unit=_UNITS.get(column.variable)) for column in columns]
    return tabulate(columns, options, format, notes)


def _first(record: Mapping[str, str], *keys: str) -> str:
    return next((record[key] for key in keys if record.get(key)), "")


def _days_of_months(rows: Sequence[Row], prefix: str, notes: list[str]) -> Column:
    """One row is a month. Of a month's rows, the checked one wins, and then the daily mean."""
    label, variable = _MONTHLY[prefix]
    lines = [line for _, line in rows]
    written = [_first(record, "data", "datahora", "datahoradado") for record, _ in rows]
    with_day = [f"01/{text}" if re.fullmatch(r"\d\d?/\d{4}", text) else text for text in written]
    months = parse_moments(with_day, lines, "dmy").clock.astype("datetime64[M]").tolist()
    days = [[record.get(f"{prefix}{day:02}", "") for day in range(1, 32)] for record, _ in rows]
    ranks = [
        (any(cells), record.get("nivelconsistencia") == "2", record.get("mediadiaria") != "0")
        for (record, _), cells in zip(rows, days, strict=True)
    ]
    best = dict(sorted(zip(months, ranks, strict=True)))
    found: list[tuple[str, str, int]] = []
    statuses: Counter[str] = Counter()
    for (record, line), month, cells, rank in zip(rows, months, days, ranks, strict=True):
        if rank != best[month]:
            continue
        length = calendar.monthrange(month.year, month.month)[1]
        if any(cell.strip("0.,") for cell in cells[length:]):
            notes.append(f"Left out values for days that {month:%Y-%m} does not have.")
        # The REST service has no column for the hour, and gives it with the month.
        stamp = _first(record, "hora", "datahora", "datahoradado")
        clock = "" if rank[2] or ":" not in stamp else " " + re.split("[ T]", stamp)[-1]
        for day, cell in enumerate(cells[:length], 1):
            found.append((f"{month.isoformat()[:8]}{day:02}{clock}".strip(), cell, line))
            statuses[record.get(f"{prefix}{day:02}status", "")] += bool(cell)
    if replaced := sum(rank != best[month] for month, rank in zip(months, ranks, strict=True)):
        notes.append(
            f"Passed over {counted(replaced, 'row')} whose month has a better-checked one."
        )
    notes += [
        f"ANA marks {counted(statuses[code], 'value')} of {variable} as {meaning}; they were kept."
        for code, meaning in _STATUSES.items()
        if statuses[code]
    ]
    # Blanks before the first value and after the last only pad the months.
    valued = [day for day, cell, _ in found if cell]
    if not valued:
        raise NoRowsError(f"its months have no values of {variable}")
    first, last = min(valued), max(valued)
    stamps, values, at = zip(*(each for each in found if first <= each[0] <= last), strict=True)
    return Column(label, values, parse_moments(stamps, at), variable, usual_decimal="either")


def _spot_samples(rows: Sequence[Row], keys: set[str]) -> list[Column]:
    dates = [record.get("data", "") for record, _ in rows]
    moments = parse_moments(dates, [line for _, line in rows], "dmy")
    return [
        Column(
            label,
            [record.get(key, "") for record, _ in rows],
            moments,
            variable,
            usual_decimal="either",
            sampling="spot",
        )
        for key, (label, variable) in _SAMPLES.items()
        if key in keys
    ]


def _telemetry(rows: Sequence[Row], keys: set[str], notes: list[str]) -> list[Column]:
    stamps = [_first(record, "datahoramedicao", "datahora") for record, _ in rows]
    moments = parse_moments(stamps, [line for _, line in rows], "dmy")
    columns = []
    for key in (key for key in _TELEMETRY if key in keys):
        label, variable = _MONTHLY[_TELEMETRY[key]]
        bad = [record.get(f"{key}status") == _BAD_TELEMETRY for record, _ in rows]
        if any(bad):
            notes.append(
                f"Left out {counted(sum(bad), 'reading')} of {variable} that ANA marks bad."
            )
        cells = ["" if skip else row[0].get(key, "") for row, skip in zip(rows, bad, strict=True)]
        columns.append(
            Column(label, cells, moments, variable, usual_decimal="either", sampling="telemetry")
        )
    if not columns:
        raise NoRowsError("its rows have neither flow nor rain")
    return columns
