"""Delft-FEWS Published Interface time series (PI-XML): a series for each quantile or member."""

from collections.abc import Iterator
from datetime import date
from itertools import chain, groupby
from typing import Any, TextIO
from xml.etree.ElementTree import Element, SubElement, indent, tostring

from inflowd.errors import InputError
from inflowd.exports.selection import Extract
from inflowd_models.maths.arrays import QUANTILE_COLUMNS
from inflowd_models.water.distribution import POWER_COLUMNS

# The parameter, its unit, and the columns that become its qualifiers.
PARAMETERS = {
    "forecasts": ("Q.forecast", "m3/s", QUANTILE_COLUMNS),
    "power": ("P.forecast", "MW", POWER_COLUMNS),
    "scenarios": ("Q.forecast", "m3/s", ("discharge",)),
}
ENSEMBLE = "inflowd"
Row = dict[str, Any]
OPENING = """\
<?xml version="1.0" encoding="UTF-8"?>
<TimeSeries xmlns="http://www.wldelft.nl/fews/PI" version="1.8">
"""


def write_pi_xml(extract: Extract, file: TextIO) -> None:
    """It states no time zone, so FEWS takes the dates in its own, as the calendar days they are."""
    if extract.table not in PARAMETERS:
        raise InputError(
            f"PI-XML holds {', '.join(PARAMETERS)}. Export {extract.table} as csv or json."
        )
    file.write(OPENING)
    every_series = _every_series(extract)
    # The schema asks for at least one series, though it may have no events.
    first = next(every_series, None)
    for series in chain([_empty_series(extract) if first is None else first], every_series):
        indent(series, level=1)
        file.write(f"  {tostring(series, encoding='unicode')}\n")
    file.write("</TimeSeries>\n")


def _empty_series(extract: Extract) -> Element:
    parameter, unit, columns = PARAMETERS[extract.table]
    station = extract.stations[0].id if extract.stations else "none"
    day = str(extract.first or date(1970, 1, 1))
    row = {"station": station, "issue_date": day, "target_date": day, columns[0]: ""}
    series = _series([row], columns[0], (), parameter, unit, station)
    del series[1:]
    return series


def _issue_and_member(row: Row) -> tuple[str, str, int | None]:
    return row["station"], row["issue_date"], row.get("member")


def _every_series(extract: Extract) -> Iterator[Element]:
    parameter, unit, columns = PARAMETERS[extract.table]
    names = {station.id: station.name or station.id for station in extract.stations}
    headings = extract.columns
    every = (dict(zip(headings, row, strict=True)) for row in extract)
    for (station, *_), group in groupby(every, _issue_and_member):
        by_model: dict[tuple[str, ...], list[Row]] = {}
        for row in group:
            # The official forecast is one series, whichever models make its leads.
            by_model.setdefault((row["model"],) if extract.models else (), []).append(row)
        for model, rows in by_model.items():
            for column in columns:
                yield _series(rows, column, model, parameter, unit, names[station])


def _series(
    rows: list[Row],
    column: str,
    model: tuple[str, ...],
    parameter: str,
    unit: str,
    name: str,
) -> Element:
    series = Element("series")
    header = SubElement(series, "header")

    def state(tag: str, text: str) -> None:
        # XML has no way to write a control character.
        SubElement(header, tag).text = "".join(c if c.isprintable() else " " for c in text)

    state("type", "instantaneous")
    state("locationId", rows[0]["station"])
    state("parameterId", parameter)
    if "member" in rows[0]:
        state("ensembleId", ENSEMBLE)
        state("ensembleMemberIndex", str(rows[0]["member"]))
    else:
        for qualifier in (column, *model):
            state("qualifierId", qualifier)
    SubElement(header, "timeStep", unit="second", multiplier="86400")
    SubElement(header, "startDate", date=rows[0]["target_date"], time="00:00:00")
    SubElement(header, "endDate", date=rows[-1]["target_date"], time="00:00:00")
    SubElement(header, "forecastDate", date=rows[0]["issue_date"], time="00:00:00")
    state("missVal", "-999.0")
    state("stationName", name)
    state("units", unit)
    for row in rows:
        SubElement(
            series, "event", date=row["target_date"], time="00:00:00", value=str(row[column])
        )
    return series
