"""HidroWeb's exports of flow, rain, water quality and sediment."""

import re

from inflowd.formats import names
from inflowd.formats.ana_records import read_records
from inflowd.formats.document import Document
from inflowd.formats.grid import check_whole, named_rows, split_text
from inflowd.formats.options import ReadOptions
from inflowd.formats.table import Table

_HEADER = re.compile(r'^[/" ]*EstacaoCodigo[" ]*([;,\t])[" ]*NivelConsistencia', re.I | re.M)


def recognises(document: Document) -> bool:
    return _HEADER.search(document.head) is not None


def read(document: Document, options: ReadOptions) -> Table:
    header = _HEADER.search(document.text)
    assert header
    # The preamble is blanked, not cut, so that lines keep their numbers.
    preamble = "\n" * document.text.count("\n", 0, header.start())
    grid = split_text(preamble + document.text[header.start() :], header[1])
    for position, label in enumerate(grid.rows[0]):
        if names.key(label) in ("vazao31", "chuva31"):
            check_whole(grid, position + 1)
    return read_records(*named_rows(grid, 0), options, "HidroWeb export")
