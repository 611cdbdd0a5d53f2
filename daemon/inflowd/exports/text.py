"""CSV, in two dialects, and JSON."""

import csv
import json
from collections.abc import Callable
from typing import Any, TextIO

from inflowd.exports.selection import Extract
from inflowd.exports.spreadsheet import as_text

DATE_ENDINGS = ("_date", "_month", "data_through")


def _guarded(cell: Any) -> Any:
    return as_text(cell) if isinstance(cell, str) else cell


def _with_comma(cell: Any) -> Any:
    return str(cell).replace(".", ",") if isinstance(cell, float) else _guarded(cell)


def _day_first(text: str) -> str:
    return "/".join(reversed(text.split("-")))


def write_plain_csv(extract: Extract, file: TextIO) -> None:
    writer = csv.writer(file, lineterminator="\n")
    writer.writerow(extract.columns)
    writer.writerows(map(_guarded, row) for row in extract)


def write_brazilian_csv(extract: Extract, file: TextIO) -> None:
    """As a spreadsheet set to Portuguese writes it. Without the mark, Excel garbles accents."""
    file.write("\N{BYTE ORDER MARK}")
    writer = csv.writer(file, delimiter=";", lineterminator="\r\n")
    writer.writerow(extract.columns)
    styles: list[Callable[[Any], Any]] = [
        _day_first if name.endswith(DATE_ENDINGS) else _with_comma for name in extract.columns
    ]
    writer.writerows(
        (style(cell) for style, cell in zip(styles, row, strict=True)) for row in extract
    )


def write_json(extract: Extract, file: TextIO) -> None:
    """A list with an object for each row, one to a line."""
    columns, encode = extract.columns, json.JSONEncoder(ensure_ascii=False).encode
    file.write("[")
    for index, row in enumerate(extract):
        file.write(("," if index else "") + "\n" + encode(dict(zip(columns, row, strict=True))))
    file.write("\n]\n")
