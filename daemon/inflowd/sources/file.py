"""A file, or a drop folder that another program writes to."""

import glob
import time
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Literal
from zoneinfo import ZoneInfo

from pydantic import Field

from inflowd.errors import SourceError
from inflowd.formats import ReadOptions, Table
from inflowd.formats.containers.document import Document, open_document
from inflowd.formats.containers.markup import is_json, is_xml
from inflowd.formats.containers.unpacking import GZIP, OFFICE, ZIP
from inflowd.formats.faults import ContentError, NoRowsError, naming
from inflowd.formats.joining import join_tables
from inflowd.formats.runs import RunTable, join_runs
from inflowd.formats.table import table_of
from inflowd.sources.base import AheadKey, Request, read_options
from inflowd.sources.parsed import Parser, parsing

_TEMPORARY = (".tmp", ".part", ".partial", ".crdownload", ".filepart", ".swp", "~")


class FileSettings(ReadOptions, AheadKey):
    """Any file that `inflowd read` understands, or all that match a pattern."""

    kind: Literal["file"] = Field(description="The kind of source.")
    path: str = Field(
        min_length=1, description="A file, or a pattern like drop/*.csv, relative to the config."
    )
    settle_seconds: float = Field(
        default=60,
        ge=0,
        description="For this long after it changes, a file may still be half-written.",
    )


def fetch(settings: FileSettings, request: Request) -> Table:
    options = read_options(settings, request)
    tables, unfinished = [], []
    with parsing(settings.path, options, request) as parser:
        for document, fresh in _documents(settings, request):
            try:
                tables.append(_read(document, parser, fresh))
            except ContentError as error:
                if not fresh:
                    raise
                unfinished.append(f"{error} It changed just now, so it may still be being written.")
    if not tables:
        raise SourceError(unfinished[0])
    table = tables[0] if len(tables) == 1 else join_tables(tables, options)
    waiting = (f"Left for the next run: {fault}" for fault in unfinished)
    frame = table.frame
    if any(each.timed for each in tables):
        # By evening today's readings would pass for a whole day.
        today = request.now.astimezone(ZoneInfo(options.timezone or "UTC")).date()
        frame = frame[frame.index != str(today)]
    return Table(frame, table.format, (*waiting, *table.notes))


def fetch_runs(settings: FileSettings, request: Request) -> RunTable:
    tables = []
    with parsing(settings.path, read_options(settings, request), request) as parser:
        for document, fresh in _documents(settings, request):
            try:
                if fresh and _ends_mid_line(document):
                    raise ContentError(f"the last line of {document.name} has no end yet.")
                tables.append(parser.runs(document))
            except ContentError as error:
                if not (fresh or isinstance(error, NoRowsError)):
                    raise
                tables.append(replace(join_runs([]), notes=(f"Left for the next run: {error}",)))
    return join_runs(tables)


def _documents(settings: FileSettings, request: Request) -> Iterator[tuple[Document, bool]]:
    """Each with whether it may still be half-written."""
    for path, changed in _matches(settings.path, request.directory):
        # The file system's clock stamped the file, so its age is by the real clock too.
        fresh = abs(time.time() - changed) < settings.settle_seconds
        yield open_document(path, settings.encoding), fresh


def _matches(pattern: str, directory: Path) -> list[tuple[Path, float]]:
    """The files and when they last changed, oldest first, so that a correction wins."""
    whole = directory / pattern
    if glob.escape(pattern) == pattern or _changed(whole):
        return [(whole, _changed(whole))]
    names = glob.glob(pattern, root_dir=directory, recursive=True)  # noqa: PTH207 (may be absolute)
    paths = [directory / name for name in sorted(names) if not name.endswith(_TEMPORARY)]
    paths = [path for path in paths if path.is_file() and not path.name.startswith("~$")]
    if not paths:
        raise SourceError(f"no file matches {whole}. Check the source's path.")
    return sorted(((path, _changed(path)) for path in paths), key=lambda match: match[1])


def _changed(path: Path) -> float:
    try:
        return path.stat().st_mtime
    except OSError:
        return 0  # Opening it gives the reason.


def _read(document: Document, parser: Parser, fresh: bool) -> Table:
    notes = []
    if fresh and _ends_mid_line(document):
        # "12" may be the start of "1234".
        document = Document(document.name, document.text.rpartition("\n")[0].encode())
        notes.append(
            f"The last line of {document.name} has no end yet; it is left for the next run."
        )
    try:
        table = parser.table(document)
    except NoRowsError as error:
        why = str(error) if parser.options.where else f"{document.name} has no readings yet."
        table = table_of({}, "no rows", [why])
    return replace(table, notes=(*notes, *table.notes))


def _ends_mid_line(document: Document) -> bool:
    """Only plain text can be cut short and still be read."""
    if document.data.startswith((*ZIP, GZIP, OFFICE)):
        return False
    with naming(document.name):
        plain = not is_xml(document) and not is_json(document)
        return plain and not document.text.endswith("\n") and bool(document.text)
