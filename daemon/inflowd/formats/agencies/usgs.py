"""The USGS Water Data API's GeoJSON and CSV: one row for each series and time."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from inflowd.formats.agencies.usgs_codes import coded_column, preferred
from inflowd.formats.cells import names, units
from inflowd.formats.cells.moments import parse_moments
from inflowd.formats.containers.document import Document
from inflowd.formats.containers.grid import find_header, from_header, named_rows, split_text
from inflowd.formats.containers.markup import cell_of, is_json, parse_json
from inflowd.formats.faults import ContentError, NoRowsError, naming
from inflowd.formats.options import ReadOptions
from inflowd.formats.picking import picked_records
from inflowd.formats.sites import rows_of_site
from inflowd.formats.table import Table
from inflowd.formats.tabulate import tabulate

_HEADER = ("unitofmeasure", "time", "value")
_FIELDS = (
    "time",
    "value",
    "unit_of_measure",
    "monitoring_location_id",
    "parameter_code",
    "statistic_id",
    "time_series_id",
    "approval_status",
)


def recognises(document: Document) -> bool:
    if is_json(document):
        return "FeatureCollection" in document.head and '"unit_of_measure"' in document.head
    return find_header(document, *_HEADER) is not None


def read(document: Document, options: ReadOptions) -> Table:
    if not is_json(document):
        return _read_records(*named_rows(split_text(*from_header(document, *_HEADER)), 0), options)
    collection = parse_json(document)
    table = read_features(document.name, features_of(collection), options)
    if next_link(collection):
        more = "This is one page of a longer reply; the `usgs` source fetches every page."
        return replace(table, notes=(more, *table.notes))
    return table


def features_of(collection: Any) -> list[Any]:
    features = collection.get("features") if isinstance(collection, dict) else None
    if not isinstance(features, list):
        raise ContentError("it is not a collection of USGS features. Check the address.")
    return features


def next_link(collection: Mapping[str, Any]) -> str | None:
    links = collection.get("links")
    for link in links if isinstance(links, list) else []:
        if isinstance(link, dict) and link.get("rel") == "next":
            return cell_of(link.get("href"))
    return None


def read_features(name: str, features: Sequence[Any], options: ReadOptions) -> Table:
    keys = {field: names.key(field) for field in _FIELDS}
    records = []
    with naming(name, "feature"):
        for number, feature in enumerate(features, 1):
            properties = feature.get("properties") if isinstance(feature, dict) else None
            if not isinstance(properties, dict):
                raise ContentError("it has no properties. Get the reply again.", number)
            records.append({key: cell_of(properties.get(field)) for field, key in keys.items()})
        return _read_records(records, range(1, len(records) + 1), options)


def _read_records(
    records: Sequence[Mapping[str, str]], lines: Sequence[int], options: ReadOptions
) -> Table:
    if not records:
        raise NoRowsError
    records, lines = picked_records(options, records, lines)
    sites = [record.get("monitoringlocationid", "") for record in records]
    wanted = rows_of_site(options.site if any(sites) else None, sites)
    series: dict[tuple[str, ...], list[int]] = defaultdict(list)
    for row, record in enumerate(records):
        if wanted[row]:
            keys = ("parametercode", "statisticid", "timeseriesid", "unitofmeasure")
            series[tuple(record.get(key, "") for key in keys)].append(row)
    found = []
    for (parameter, statistic, identifier, unit), rows in series.items():
        # A spreadsheet drops the leading zeros of codes.
        parameter, statistic = (code and code.zfill(5) for code in (parameter, statistic))
        stamps = [records[row].get("time", "") for row in rows]
        moments = parse_moments(stamps, [lines[row] for row in rows], options.date_order)
        label = " ".join(filter(None, [parameter, statistic, identifier])) or f"value ({unit})"
        cells = [records[row].get("value", "") for row in rows]
        column, *_ = coded_column(label, cells, moments, parameter, statistic)
        column = replace(column, unit=units.known(unit) or unit or column.unit)
        if not parameter:
            column = replace(column, variable=names.variable_of("value", column.unit))
        found.append((column, parameter, statistic))
    return tabulate(preferred(found), options, "USGS")
