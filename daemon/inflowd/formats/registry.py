"""The formats, tried in order. A new one is a module like these and a line in `FORMATS`."""

from typing import Protocol

from inflowd.formats import archive
from inflowd.formats.agencies import (
    ana_replies,
    fews,
    grdc,
    headerless,
    hidroweb,
    hidroweb_telemetry,
    ons,
    snirh,
    usgs,
    usgs_rdb,
    waterml,
    zrxp,
)
from inflowd.formats.containers.document import Document, is_web_page
from inflowd.formats.faults import ContentError, NothingToReadError, naming
from inflowd.formats.file_names import check_name
from inflowd.formats.layouts import json_records, ordinary, workbook
from inflowd.formats.options import ReadOptions
from inflowd.formats.table import Table


class Format(Protocol):
    def recognises(self, document: Document) -> bool: ...

    def read(self, document: Document, options: ReadOptions) -> Table: ...


FORMATS: tuple[Format, ...] = (
    workbook,
    fews,
    waterml,
    ana_replies,
    usgs,
    json_records,
    usgs_rdb,
    hidroweb,
    hidroweb_telemetry,
    ons,
    snirh,
    grdc,
    zrxp,
    headerless,
    ordinary,
)


def read_document(document: Document, options: ReadOptions) -> Table:
    """Read a file or a reply in whichever format its content shows."""
    with naming(document.name):
        if is_web_page(document.data):
            raise ContentError(
                "it is a web page, not data. Download it again, or save its table as CSV or .xlsx."
            )
        # A workbook is a zip too.
        if archive.recognises(document) and not workbook.recognises(document):
            return archive.read(document, options, read_document)
        for format in FORMATS:
            if format.recognises(document):
                table = _daily(format.read(document, options))
                check_name(document.name, table, options)
                return table
        raise ContentError(
            "it is XML, but not Delft-FEWS PI-XML, WaterML 2 or a reply from ANA. Export it as CSV."
        )


def _daily(table: Table) -> Table:
    if table.monthly:
        raise NothingToReadError(
            "it holds monthly values, but days are needed. Export the daily series, or add "
            "--monthly to `inflowd import` or `inflowd outlook`."
        )
    return table
