"""What a source's files were read as, so that they are parsed only when they change."""

import hashlib
import json
import time
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from inflowd.formats import Table
from inflowd.formats.containers.document import Document
from inflowd.sources import cache


@dataclass(frozen=True)
class Parsed:
    """`is_timed` says that some of the table's days were made from readings with times."""

    table: Table
    is_timed: bool


def mark_of(document: Document, is_fresh: bool) -> str:
    """By content, since a copy may keep a file's size and time."""
    return f"{hashlib.sha256(document.data).hexdigest()} {is_fresh} {document.name}"


def _digest(marks: Sequence[str]) -> str:
    # The year decides the century of a date with two digits for it.
    facts = [cache.code_digest(), time.gmtime().tm_year, *marks]
    return hashlib.sha256(json.dumps(facts).encode()).hexdigest()


def recall(entry: Path, marks: Sequence[str]) -> Parsed | None:
    fields, body = cache.load(entry)
    if fields.get("digest") != _digest(marks):
        return None
    columns, format, notes, is_timed = json.loads(fields["table"])
    days, *values = np.frombuffer(body).reshape(1 + len(columns), -1)
    index = pd.DatetimeIndex(days.view("datetime64[ns]"), name="date")
    frame = pd.DataFrame(dict(zip(columns, values, strict=True)), index)
    return Parsed(Table(frame, format, tuple(notes)), is_timed)


def keep(entry: Path, marks: Sequence[str], parsed: Parsed) -> None:
    table, frame = parsed.table, parsed.table.frame
    if not frame.empty:
        about = json.dumps([list(frame), table.format, table.notes, parsed.is_timed])
        body = frame.index.to_numpy("datetime64[ns]").tobytes() + frame.to_numpy(float).T.tobytes()
        cache.save(entry, {"digest": _digest(marks), "table": about}, body, cache.UNPACKED)
