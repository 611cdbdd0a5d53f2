"""What a source's files were read as, so that each is parsed only when it changes."""

import hashlib
import json
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any, TypeVar

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from inflowd.formats import ReadOptions, Table
from inflowd.formats.cells.moments import Moments, Readings
from inflowd.formats.containers.document import Document
from inflowd.formats.registry import read_document
from inflowd.formats.runs import RunTable, read_runs
from inflowd.sources import cache
from inflowd.sources.base import Request

Read = TypeVar("Read", Table, RunTable)
Arrays = Sequence[NDArray[Any]]


@dataclass
class Parser:
    options: ReadOptions
    kept: dict[str, bytes]
    used: dict[str, bytes] = field(default_factory=dict)

    def table(self, document: Document) -> Table:
        return self._read(document, read_document, _from_table, _to_table)

    def runs(self, document: Document) -> RunTable:
        return self._read(document, read_runs, _from_runs, _to_runs)

    def _read(
        self,
        document: Document,
        parse: Callable[[Document, ReadOptions], Read],
        take_apart: Callable[[Read], tuple[Any, Arrays]],
        put_together: Callable[[Any, Arrays], Read],
    ) -> Read:
        # By content, since a copy may keep a file's size and time. This year decides the century
        # of a date that has none.
        facts = parse.__name__, document.name, document.encoding, time.gmtime().tm_year
        digest = hashlib.sha256(ascii(facts).encode() + document.data).hexdigest()
        if digest in self.kept:
            self.used[digest] = self.kept[digest]
            return put_together(*_unpacked(self.kept[digest]))
        read = parse(document, self.options)
        self.used[digest] = _packed(*take_apart(read))
        return read


@contextmanager
def parsing(pattern: str, options: ReadOptions, request: Request) -> Iterator[Parser]:
    entry = cache.entry(request, "file", str(request.directory / pattern), repr(options))
    parser = Parser(options, cache.load_parts(entry))
    yield parser
    if parser.used.keys() != parser.kept.keys():
        cache.save_parts(entry, parser.used)


def _packed(about: Any, arrays: Arrays) -> bytes:
    heading = json.dumps([about, [(own.dtype.str, len(own)) for own in arrays]])
    return b"".join([heading.encode(), b"\n", *(own.tobytes() for own in arrays)])


def _unpacked(content: bytes) -> tuple[Any, Arrays]:
    start, arrays = content.index(b"\n") + 1, []
    about, shapes = json.loads(content[:start])
    for kind, count in shapes:
        arrays.append(np.frombuffer(content, kind, count, start).copy())
        start += arrays[-1].nbytes
    return about, arrays


def _from_table(table: Table) -> tuple[Any, Arrays]:
    frame, timed = table.frame, []
    arrays = [frame.index.to_numpy(), *frame.to_numpy(float).T]
    for name, (own, notes) in table.timed.items():
        timed.append((name, own.moments.notes, own.moments.has_times, own.sampling, notes))
        arrays += [own.moments.clock, own.moments.offsets, np.array(own.moments.lines), own.values]
    return (list(frame), table.format, table.notes, table.monthly, timed), arrays


def _to_table(about: Any, arrays: Arrays) -> Table:
    columns, format, notes, monthly, timed = about
    parts, readings = iter(arrays), {}
    index = pd.DatetimeIndex(next(parts), name="date")
    frame = pd.DataFrame({name: next(parts) for name in columns}, index)
    for name, of_moments, has_times, sampling, own_notes in timed:
        moments = Moments(
            next(parts), next(parts), next(parts).tolist(), tuple(of_moments), has_times
        )
        readings[name] = Readings(moments, next(parts), sampling), own_notes
    return Table(frame, format, tuple(notes), readings, monthly)


def _from_runs(table: RunTable) -> tuple[Any, Arrays]:
    places, members = pd.factorize(table.frame["member"])
    frame = table.frame.assign(member=places)
    return (list(frame), list(members), table.notes), [frame[name].to_numpy() for name in frame]


def _to_runs(about: Any, arrays: Arrays) -> RunTable:
    columns, members, notes = about
    parts = dict(zip(columns, arrays, strict=True))
    parts["member"] = np.array(members, object)[parts["member"]]
    return RunTable(pd.DataFrame(parts), tuple(notes))
