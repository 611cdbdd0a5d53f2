"""OGC WaterML 2: series of time-value pairs, each with its property and unit."""

import re
from collections.abc import Iterator
from xml.etree.ElementTree import Element

from inflowd.formats.cells import names, units
from inflowd.formats.cells.moments import parse_moments
from inflowd.formats.columns import Column
from inflowd.formats.containers.document import Document
from inflowd.formats.containers.markup import is_xml, parse_xml
from inflowd.formats.faults import ContentError, NoRowsError, listing, naming, option
from inflowd.formats.options import ReadOptions
from inflowd.formats.sites import rows_of_site
from inflowd.formats.table import Table
from inflowd.formats.tabulate import tabulate

# The codes of UCUM that people do not write.
_UCUM = {"[ft_i]3/s": "ft3/s", "[cft_i]/s": "ft3/s", "[in_i]": "in"}


def recognises(document: Document) -> bool:
    return is_xml(document) and "opengis.net/waterml/2" in document.head


def read(document: Document, options: ReadOptions) -> Table:
    if options.where:
        raise ContentError(
            f"it has no columns to pick rows by. Leave out {option('where', 'COLUMN=VALUE')}, and "
            f"choose a series with {option('column', 'NAME')}."
        )
    found = list(_every_series(parse_xml(document)))
    if not found:
        raise NoRowsError
    if options.site:
        sites = [_reference(observation, "featureOfInterest") for observation, _ in found]
        codes = [_reference(observation, "featureOfInterest", "href") for observation, _ in found]
        wanted = rows_of_site(options.site, sites, codes)
        found = [each for each, keep in zip(found, wanted, strict=True) if keep]
    with naming(document.name, "point"):
        columns = [_column(*each, number) for number, each in enumerate(found, 1)]
        return tabulate(columns, options, "WaterML 2")


def _every_series(root: Element) -> Iterator[tuple[Element, Element]]:
    for observation in list(root.iter("OM_Observation")) or [root]:
        for series in observation.iter("MeasurementTimeseries"):
            if series.find(".//MeasurementTVP") is not None:
                yield observation, series


def _reference(parent: Element, tag: str, *attributes: str) -> str:
    """What an element stands for: its code, its title or the end of its link."""
    element = parent.find(f".//{tag}")
    return "" if element is None else _stands_for(element, *attributes)


def _stands_for(element: Element, *attributes: str) -> str:
    stated = {name.rpartition("}")[2]: value for name, value in element.attrib.items()}
    stated["href"] = re.split(r"[/#]", stated.get("href", ""))[-1]
    return next(filter(None, map(stated.get, attributes or ("code", "uom", "title", "href"))), "")


def _column(observation: Element, series: Element, number: int) -> Column:
    written = sorted({_stands_for(element) for element in series.iter("uom")} - {""})
    if len(written) > 1:
        raise ContentError(f"a series is in several units: {listing(written)}. Export it in one.")
    unit = next((_UCUM.get(text) or units.known(text) or text for text in written), None)
    measured = _reference(observation, "observedProperty")
    variable = names.variable_of(measured, unit) or (names.OTHER if measured else None)
    points = list(series.iter("MeasurementTVP"))
    stamps = [point.findtext("time", "").strip() for point in points]
    # A date alone names its whole day, with or without an offset.
    stamps = [re.sub(r"^(\d{4}-\d\d-\d\d)(?:Z|[-+]\d\d:\d\d)$", r"\1", each) for each in stamps]
    moments = parse_moments(stamps, range(1, len(points) + 1))
    interpolation = _reference(series, "interpolationType", "href", "title").lower()
    if "prec" in interpolation and moments.has_times:
        moments = moments.as_interval_ends()
    if interpolation.startswith(("max", "min")):
        variable = names.OTHER
    label = f"{_reference(observation, 'featureOfInterest')} {measured}".strip()
    cells = [point.findtext("value", "").strip() for point in points]
    return Column(label or f"series {number}", cells, moments, variable, unit, number, "point")
