"""HidroWeb's exports of flow, rain, water quality and sediment."""

from inflowd.formats.agencies.ana_records import read_records
from inflowd.formats.cells import names
from inflowd.formats.containers.document import Document
from inflowd.formats.containers.grid import (
    check_whole,
    find_header,
    from_header,
    named_rows,
    split_text,
)
from inflowd.formats.options import ReadOptions
from inflowd.formats.table import Table

_HEADER = ("estacaocodigo", "nivelconsistencia")


def recognises(document: Document) -> bool:
    return find_header(document, *_HEADER) is not None


def read(document: Document, options: ReadOptions) -> Table:
    grid = split_text(*from_header(document, *_HEADER))
    for position, label in enumerate(grid.rows[0]):
        if names.key(label) in ("vazao31", "chuva31"):
            check_whole(grid, position + 1)
    return read_records(*named_rows(grid, 0), options, "HidroWeb export")
