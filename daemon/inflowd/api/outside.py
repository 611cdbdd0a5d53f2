"""The `ahead` keyword of the Python functions."""

import warnings
from collections.abc import Mapping, Sequence
from os import PathLike
from pathlib import Path

import pandas as pd

from inflowd.errors import InputError
from inflowd.formats import ReadOptions
from inflowd.formats.containers.document import Document
from inflowd.formats.runs import RunTable, read_runs, read_runs_file
from inflowd.issuing.outside import with_runs
from inflowd_models.record.record import Record

One = pd.DataFrame | str | PathLike[str]
Ahead = One | Sequence[One] | Mapping[str, One] | None


def with_ahead(record: Record, ahead: Ahead) -> Record:
    if ahead is None:
        return record
    if isinstance(ahead, list | tuple):
        ahead = {f"ahead {number}": own for number, own in enumerate(ahead, 1)}
    named = ahead if isinstance(ahead, Mapping) else {"ahead": ahead}
    tables = {str(name): _table(str(name), own) for name, own in named.items()}
    record, doubts = with_runs(record, tables)
    unused = [
        f"{name}: {note}"
        for name, own in tables.items()
        for note in own.notes
        if "not used" in note
    ]
    for sentence in (*unused, *doubts):
        warnings.warn(sentence, stacklevel=3)
    return record


def _table(name: str, given: object) -> RunTable:
    if isinstance(given, str | PathLike):
        return read_runs_file(Path(given))
    if not isinstance(given, pd.DataFrame):
        raise InputError(
            f"{name} is a {type(given).__name__}. Give a DataFrame or a file's path, or a list or "
            "dict of those."
        )
    # As text, so that a frame is held to the same rules as a file. Its header is line 1.
    text = given.to_csv(index=any(given.index.names))
    return read_runs(Document(name, text.encode()), ReadOptions(decimal="point"))
