"""The export of ANA's telemetry site: an ordinary table whose conventions are known."""

import re

from inflowd.formats.containers.document import Document
from inflowd.formats.containers.grid import split_text
from inflowd.formats.layouts.ordinary import read_grid
from inflowd.formats.options import ReadOptions
from inflowd.formats.table import Table


def recognises(document: Document) -> bool:
    return re.match(r"Data;Hora;Chuva \(mm\);N.{1,2}vel \(cm\);Vaz", document.head) is not None


def read(document: Document, options: ReadOptions) -> Table:
    day_first = options.model_copy(update={"date_order": options.date_order or "dmy"})
    return read_grid(split_text(document.text, ";"), day_first, "HidroWeb telemetry", "either")
