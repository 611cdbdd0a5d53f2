"""The bytes of a file or a reply, and their text."""

import codecs
import re
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

from inflowd.errors import InputError
from inflowd.formats import limits
from inflowd.formats.cells.vocabulary import QUANTITIES, words
from inflowd.formats.faults import ContentError, option

# UTF-32's little-endian mark begins with UTF-16's, so it is tried first.
MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_UNREAD = "a format that is not read. Export the readings as CSV."
SIGNATURES = {
    b"PAR1": f"a Parquet file, {_UNREAD}",
    b"ARROW1": f"an Arrow (Feather) file, {_UNREAD}",
    **dict.fromkeys((b"CDF\x01", b"CDF\x02", b"CDF\x05"), f"a NetCDF file, {_UNREAD}"),
    b"\x89HDF": f"a NetCDF-4 or HDF5 file, {_UNREAD}",
    b"ZDSS": f"a HEC-DSS file, {_UNREAD}",
    b"MATLAB 5": f"a MATLAB file, {_UNREAD}",
    **dict.fromkeys(
        (b"7z\xbc\xaf", b"Rar!\x1a", b"BZh9", b"\xfd7zXZ"),
        "an archive other than zip or gzip. Unpack it first.",
    ),
    b"%PDF": "a PDF. Export the readings as CSV or .xlsx.",
    b"SQLite format 3": "a SQLite database. Export the readings as CSV.",
    b"\x00\x01\x00\x00Standard": "an Access database. Export the readings as CSV or text.",
}
# Text that would pass for a table, with the wrong columns or dates.
_TEXT_SIGNATURES = {
    re.compile(r"(?m)^\.[ABE]R? +\w{3,8} +\d{4,8} "): f"a SHEF message, {_UNREAD}",
    re.compile(r"\A\s*(?:```\w*|//.*)\n\s*[\[{]\s*[\"\[{]"): (
        "JSON under a comment or a code fence. Remove the lines that are not JSON."
    ),
    re.compile(r"\A(?:\$.*\n)*\*Z *\n"): f"a UVF file, {_UNREAD}",
}
HEAD_CHARACTERS = 50_000
_NAMING_BYTES = 4_000
_OTHER_SCRIPTS = ("cp1251", "cp1253", "cp932", "gb18030", "cp949", "cp950")
_QUANTITY_WORDS = frozenset().union(*QUANTITIES.values())


@dataclass(frozen=True)
class Document:
    name: str
    data: bytes
    encoding: str | None = None

    @cached_property
    def text(self) -> str:
        """The content with every kind of line end as a newline."""
        text = _decode(self.data, self.encoding).replace("\ufeff", "").rstrip("\x1a")
        if "\0" in text:
            raise ContentError(
                "it has a zero byte, so it is not a text file, or is damaged. Save it as CSV.",
                text.count("\n", 0, text.index("\0")) + 1,
            )
        text = text.replace("\r\n", "\n").replace("\r", "\n")
        for signature, kind in _TEXT_SIGNATURES.items():
            if signature.search(text[:HEAD_CHARACTERS]):
                raise ContentError(f"it is {kind}")
        return text

    @cached_property
    def head(self) -> str:
        """Enough of the text to recognise a format by."""
        return self.text[:HEAD_CHARACTERS].lstrip()


def open_document(path: Path, encoding: str | None = None) -> Document:
    try:
        with path.open("rb") as file:
            too_large = path.stat().st_size > limits.FILE_BYTES
            # A pipe has no size to ask for, so the read is bounded too.
            data = b"" if too_large else file.read(limits.FILE_BYTES + 1)
    except FileNotFoundError:
        raise InputError(f"{path}: there is no such file. Check the path.") from None
    except IsADirectoryError:
        raise InputError(f"{path}: it is a folder. Name a file in it.") from None
    except OSError as error:
        raise InputError(
            f"{path}: it cannot be read ({error.strerror}). Check its path and permissions."
        ) from None
    if too_large or len(data) > limits.FILE_BYTES:
        raise InputError(
            f"{path}: it is larger than the limit of {limits.FILE_BYTES // limits.MEGABYTE} MB. "
            "Split it by year, or export only the columns needed."
        )
    return Document(str(path), data, encoding)


def is_web_page(data: bytes) -> bool:
    opening = rb"(\xef\xbb\xbf)?\s*(<\?xml[^>]*>\s*)?(<!--.*?-->\s*)?"
    tag = rb"<(!doctype\s+html|html|head|body|title|h1|div|script|meta|table|p)[\s>]"
    return re.match(opening + tag, data[:2000], re.IGNORECASE | re.DOTALL) is not None


def _decode(data: bytes, encoding: str | None) -> str:
    for signature, kind in SIGNATURES.items():
        if data.startswith(signature):
            raise ContentError(f"it is {kind}")
    encoding = encoding or _marked_encoding(data)
    try:
        return data.decode(encoding or "utf-8")
    except UnicodeError:
        if encoding:
            raise ContentError(
                f"it is not valid {encoding} text. It may be cut off; if not, name its encoding "
                f"with {option('encoding', 'NAME')}."
            ) from None
    data = data.removeprefix(codecs.BOM_UTF8)
    return data.decode(_code_page(data[:_NAMING_BYTES]), errors="replace")


def _code_page(start: bytes) -> str:
    """A wrong one garbles only names, but a garbled "level" would pass for a gauge's name."""
    if re.search(rb"[\x80-\xff]{3}", start):
        for page in _OTHER_SCRIPTS:
            found = words(start.decode(page, errors="replace"))
            if any(not word.isascii() and word in _QUANTITY_WORDS for word in found):
                return page
    return "cp1252"


def _marked_encoding(data: bytes) -> str | None:
    for mark, encoding in MARKS:
        if data.startswith(mark):
            return encoding
    # Without a mark, UTF-16 shows in the zero half of each Latin character.
    start = data[:400]
    for zeros, letters, encoding in ((1, 0, "utf-16-le"), (0, 1, "utf-16-be")):
        if start[zeros::2].count(0) > len(start) / 3 and 0 not in start[letters::2]:
            return encoding
    return None
