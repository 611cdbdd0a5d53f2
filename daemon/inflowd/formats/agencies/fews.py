"""Delft-FEWS Published Interface time series (PI-XML)."""

import re
from dataclasses import replace
from xml.etree.ElementTree import Element

import numpy as np

from inflowd.formats.cells import names, units
from inflowd.formats.cells.moments import parse_moments
from inflowd.formats.columns import Column
from inflowd.formats.containers.document import Document
from inflowd.formats.containers.markup import is_xml, parse_xml
from inflowd.formats.faults import ContentError, NoRowsError, counted, naming, quoted
from inflowd.formats.options import ReadOptions
from inflowd.formats.picking import picked_records
from inflowd.formats.sites import rows_of_site
from inflowd.formats.table import Table
from inflowd.formats.tabulate import tabulate
from inflowd_models.record.variables import VARIABLES

_NAMING_TAGS = (
    "locationId",
    "parameterId",
    "qualifierId",
    "ensembleMemberIndex",
    "ensembleMemberId",
)
_UNRELIABLE = ("6", "7", "8")
_SECONDS = {"second": 1, "minute": 60, "hour": 3600, "day": 86_400}


def recognises(document: Document) -> bool:
    return is_xml(document) and re.search(r"<(\w+:)?TimeSeries\b", document.head) is not None


def read(document: Document, options: ReadOptions) -> Table:
    root = parse_xml(document)
    every_series = [series for series in root.iter("series") if series.find("event") is not None]
    if not every_series:
        raise NoRowsError("it has headers of series and no rows of readings (events)")
    if options.site:
        spellings = (
            [series.findtext(f"header/{tag}", "") for series in every_series]
            for tag in ("locationId", "stationName")
        )
        wanted = rows_of_site(options.site, *spellings)
        every_series = [series for series, keep in zip(every_series, wanted, strict=True) if keep]
    if options.where:
        every_series = _picked(every_series, options)
    offset = _offset(root)
    notes: list[str] = []
    with naming(document.name, "event"):
        columns = [
            _column(series, number, offset, notes) for number, series in enumerate(every_series, 1)
        ]
        return tabulate(columns, options, "Delft-FEWS PI-XML", notes)


def _picked(every_series: list[Element], options: ReadOptions) -> list[Element]:
    """An event's columns are its attributes and the fields of its series' header."""
    events = [(series, event) for series in every_series for event in series.findall("event")]
    headers = {
        series: {field.tag: (field.text or "").strip() for field in series.findall("header/*")}
        for series in every_series
    }
    records = [headers[series] | event.attrib for series, event in events]
    _, places = picked_records(options, records, range(len(events)))
    for series in every_series:
        series[:] = series.findall("header")
    for series, event in (events[place] for place in places):
        series.append(event)
    return [series for series in every_series if series.find("event") is not None]


def _offset(root: Element) -> float:
    """Seconds east of UTC; NaN if the file does not say."""
    hours = root.findtext("timeZone", "").strip()
    if hours and not re.fullmatch(r"[-+]?1?\d(\.\d*)?", hours):
        raise ContentError(f"its timeZone {quoted(hours)} is not a number of hours. Correct it.")
    return float(hours) * 3600 if hours else np.nan


def _step(series: Element) -> float | None:
    """The seconds between events, if the header fixes them."""
    step = series.find("header/timeStep")
    stated = {} if step is None else step.attrib
    multiplier, divider = stated.get("multiplier", "1"), stated.get("divider", "1")
    if stated.get("unit") not in _SECONDS or not re.fullmatch(
        r"\d{1,9} [1-9]\d{0,8}", f"{multiplier} {divider}"
    ):
        return None
    return _SECONDS[stated["unit"]] * int(multiplier) / int(divider)


def _column(series: Element, number: int, offset: float, notes: list[str]) -> Column:
    def stated(tag: str) -> str:
        return series.findtext(f"header/{tag}", "").strip()

    label = " ".join(filter(None, map(stated, _NAMING_TAGS))) or f"series {number}"
    unit = units.known(stated("units")) or stated("units") or None
    variable = names.variable_of(stated("parameterId"), unit)
    events = series.findall("event")
    stamps = [f"{event.get('date', '')} {event.get('time', '')}".strip() for event in events]
    moments = parse_moments(stamps, range(1, len(events) + 1))
    moments = replace(moments, offsets=np.full(len(events), offset))
    if stated("type") == "accumulative":
        moments = moments.as_interval_ends(_step(series))
    missing = stated("missVal")
    written = [event.get("value", "").strip() for event in events]
    flagged = [event.get("flag") in _UNRELIABLE for event in events]
    cells = ["" if skip else cell for cell, skip in zip(written, flagged, strict=True)]
    unreliable = sum(cell not in (kept, missing) for cell, kept in zip(written, cells, strict=True))
    if unreliable and variable in VARIABLES:
        notes.append(
            f"Left out {counted(unreliable, 'value')} of {quoted(label)} flagged as unreliable."
        )
    return Column(label, cells, moments, variable, unit, number, "point", missing=[missing])
