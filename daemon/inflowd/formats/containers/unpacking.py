"""Zip and gzip files, opened within limits."""

import gzip
import io
import re
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass

from inflowd.formats import limits
from inflowd.formats.containers.document import Document
from inflowd.formats.faults import ContentError

ZIP = (b"PK\x03\x04", b"PK\x05\x06")
GZIP = b"\x1f\x8b"
# The container of .xls, which Word and workbooks with a password use too.
OFFICE = b"\xd0\xcf\x11\xe0"
_DAMAGE = (zipfile.BadZipFile, zlib.error, EOFError, OSError, ValueError)


@dataclass
class Budget:
    """What is left for one archive and all the archives inside it."""

    size: int = limits.UNPACKED_BYTES
    members: int = limits.ARCHIVE_MEMBERS

    def spend(self, size: int, members: int) -> None:
        self.size -= size
        self.members -= members
        if self.size < 0 or self.members < 0:
            raise ContentError(
                f"it unpacks to more than the limit of {limits.UNPACKED_BYTES // limits.MEGABYTE} "
                f"MB or {limits.ARCHIVE_MEMBERS:,} files. Unpack it and give the file needed."
            )


def is_workbook(data: bytes) -> bool:
    if not data.startswith(ZIP):
        return data.startswith(OFFICE)
    with _opened(data) as archive:
        parts = set(archive.namelist())
    return "xl/workbook.xml" in parts or {"mimetype", "content.xml"} <= parts


def zip_members(data: bytes, budget: Budget) -> Iterator[tuple[str, bytes]]:
    """The name and content of each file in a zip, once the whole is known to fit the budget."""
    with _opened(data) as archive:
        members = sorted(archive.infolist(), key=lambda member: member.filename)
        # zipfile stops at a member's declared size, so a false one gains nothing. That holds only
        # for deflate: other methods are decompressed without a bound.
        usual = (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED)
        if any(member.flag_bits & 1 or member.compress_type not in usual for member in members):
            raise ContentError("it has a password or an unusual compression. Unpack it first.")
        budget.spend(sum(member.file_size for member in members), len(members))
        for member in members:
            with archive.open(member) as packed:
                yield member.filename, packed.read(member.file_size + 1)


def unpack(document: Document, budget: Budget, depth: int = 0) -> Iterator[Document]:
    """The files in an archive, and in the archives inside it."""
    data = document.data
    if data.startswith(ZIP) and is_workbook(data):
        with _opened(data) as book:
            budget.spend(sum(part.file_size for part in book.infolist()), 0)
        yield document
    elif not data.startswith((*ZIP, GZIP)):
        yield document
    elif depth == limits.ARCHIVE_DEPTH:
        raise ContentError(
            f"its archives are nested deeper than the limit of {depth}. Unpack it first."
        )
    else:
        for name, content in _members(document, budget):
            yield from unpack(Document(name, content, document.encoding), budget, depth + 1)


def _members(document: Document, budget: Budget) -> list[tuple[str, bytes]]:
    if document.data.startswith(GZIP):
        with _undamaged(), gzip.open(io.BytesIO(document.data)) as file:
            content = file.read(budget.size + 1)
        budget.spend(len(content), 1)
        return [(document.name, content)]
    return [
        (f"{document.name}/{name}", content)
        for name, content in zip_members(document.data, budget)
        # Folders, and what file managers add.
        if not re.search(r"/$|(^|/)(\.[^/]+$|__MACOSX/)", name)
    ]


@contextmanager
def _opened(data: bytes) -> Iterator[zipfile.ZipFile]:
    with _undamaged(), zipfile.ZipFile(io.BytesIO(data)) as archive:
        yield archive


@contextmanager
def _undamaged() -> Iterator[None]:
    try:
        yield
    except (*_DAMAGE, NotImplementedError):
        raise ContentError("it is a damaged or cut-off archive. Get it again.") from None
