"""Replies of ANA's services: JSON from the REST one, XML from the legacy one."""

import re
from functools import cache

from inflowd.formats.agencies.ana_records import read_records
from inflowd.formats.cells import names
from inflowd.formats.containers.document import Document
from inflowd.formats.containers.markup import cell_of, is_json, is_xml, parse_json, parse_xml
from inflowd.formats.faults import ContentError, NoRowsError, naming, quoted
from inflowd.formats.options import ReadOptions
from inflowd.formats.table import Table

# "DadosHidrometereologicos" is the service's own spelling.
_ROW_TAGS = ("SerieHistorica", "DadosHidrometereologicos")


def recognises(document: Document) -> bool:
    if is_xml(document):
        return re.search(r"<(DataTable|DocumentElement)\b", document.head) is not None
    if not is_json(document) or '"items"' not in document.head:
        return False
    fields = re.search(r'(?i)"(codigoestacao|data_hora_dado|data_hora_medicao)"', document.head)
    no_items = re.search(r'"items"\s*:\s*(null|\[\s*\]|")', document.head)
    return bool(fields or (no_items and '"message"' in document.head))


def read(document: Document, options: ReadOptions) -> Table:
    records = _from_xml(document) if is_xml(document) else _from_json(document)
    with naming(document.name, "record"):
        return read_records(records, range(1, len(records) + 1), options, "ANA reply")


def _from_xml(document: Document) -> list[dict[str, str]]:
    root = parse_xml(document)
    if said := (root.findtext(".//ErrorTable/Error") or "").strip():
        if "sem dados" in said.lower():
            raise NoRowsError(f"it has no rows: ANA says {quoted(said, 120)}")
        raise ContentError(f"ANA reports an error: {quoted(said, 200)}. Check the station's code.")
    key = cache(names.key)
    rows = (row for row in root.iter() if row.tag in _ROW_TAGS)
    return [{key(cell.tag): (cell.text or "").strip() for cell in row} for row in rows]


def _from_json(document: Document) -> list[dict[str, str]]:
    reply = parse_json(document)
    items = (reply.get("items") or []) if isinstance(reply, dict) else None
    if not isinstance(items, list) or not cell_of(reply.get("code") or "200").startswith("2"):
        said = cell_of(reply.get("message")) if isinstance(reply, dict) else ""
        raise ContentError(f"ANA reports an error: {quoted(said, 200)}. Check the station's code.")
    key = cache(names.key)
    rows = (item for item in items if isinstance(item, dict) and any(item.values()))
    return [{key(name): cell_of(value) for name, value in row.items()} for row in rows]
