"""A file, or a drop folder that another program writes to."""

import glob
from pathlib import Path
from typing import Literal

from pydantic import Field

from inflowd.errors import SourceError
from inflowd.formats import ReadOptions, Table
from inflowd.formats.document import Document, open_document
from inflowd.formats.faults import NoRowsError
from inflowd.formats.registry import read_document
from inflowd.formats.table import overlay, table_of
from inflowd.sources.base import Request, Settings, read_options

_TEMPORARY = (".tmp", ".part", ".partial", ".crdownload", ".filepart", ".swp", "~")
_WATCH_SECONDS = 0.1


class FileSettings(ReadOptions, Settings):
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
    paths = _matches(settings.path, request.directory)
    tables = [_read(path, options, settings.settle_seconds) for path in paths]
    if len(tables) == 1:
        return tables[0]
    return overlay(tables, ", ".join(dict.fromkeys(table.format for table in tables)))


def _matches(pattern: str, directory: Path) -> list[Path]:
    """The files, oldest first."""
    path = directory / Path(pattern).expanduser()
    if path.is_file() or glob.escape(pattern) == pattern:
        return [path]
    names = glob.glob(str(Path(pattern).expanduser()), root_dir=directory, recursive=True)  # noqa: PTH207
    paths = [directory / name for name in names if not name.endswith(_TEMPORARY)]
    paths = [path for path in paths if path.is_file() and not path.name.startswith("~$")]
    if not paths:
        raise SourceError(f"no file matches {path}. Check the source's path.")
    return sorted(paths, key=lambda path: (path.stat().st_mtime_ns, path))


def _read(path: Path, options: ReadOptions, settle_seconds: float) -> Table:
    document: Document = open_document(path, options.encoding)
    try:
        return read_document(document, options)
    except NoRowsError:
        return table_of({}, "no rows", [f"{path} has no readings yet."])
