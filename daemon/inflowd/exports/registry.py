"""The formats of an export. A new one is a writer and a line here."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TextIO

from inflowd.exports.fews import write_pi_xml
from inflowd.exports.selection import Extract
from inflowd.exports.text import write_brazilian_csv, write_json, write_plain_csv


@dataclass(frozen=True)
class Format:
    suffix: str
    content_type: str
    write: Callable[[Extract, TextIO], None]


FORMATS = {
    "csv": Format(".csv", "text/csv; charset=utf-8", write_plain_csv),
    "csv-br": Format(".csv", "text/csv; charset=utf-8", write_brazilian_csv),
    "json": Format(".json", "application/json", write_json),
    "pi-xml": Format(".xml", "application/xml", write_pi_xml),
}
