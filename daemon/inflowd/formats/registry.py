"""The formats, tried in order. A new one is a module like these and a line in `FORMATS`."""

from typing import Protocol

from inflowd.formats import (
    ana_replies,
    archive,
    fews,
    grdc,
    hidroweb,
    hidroweb_telemetry,
    json_records,
    ons,
    ordinary,
    snirh,
    usgs,
    usgs_rdb,
    workbook,
)
from inflowd.formats.document import Document, is_web_page
from inflowd.formats.faults import ContentError, naming
from inflowd.formats.options import ReadOptions
from inflowd.formats.table import Table


class Format(Protocol):
    def recognises(self, document: Document) -> bool: ...

    def read(self, document: Document, options: ReadOptions) -> Table: ...


FORMATS: tuple[Format, ...] = (
    workbook,
    archive,
    fews,
    ana_replies,
    usgs,
    json_records,
    usgs_rdb,
    hidroweb,
    hidroweb_telemetry,
    ons,
    snirh,
    grdc,
    ordinary,
)


def read_document(document: Document, options: ReadOptions) -> Table:
    """Read a file or a reply in whichever format its content shows."""
    with naming(document.name):
        if is_web_page(document.data):
            raise ContentError(
                "it is a web page, not data. Download it again, or save its table as CSV or .xlsx."
            )
        for format in FORMATS:
            if format.recognises(document):
                return format.read(document, options)
        raise ContentError(
            "it is XML, but neither Delft-FEWS PI-XML nor a reply from ANA. Export it as CSV."
        )
