"""A zip or gzip of files in any of the formats, such as HidroWeb's zip of zips."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from pathlib import PurePosixPath

import pandas as pd

from inflowd.formats.containers.document import Document
from inflowd.formats.containers.unpacking import GZIP, ZIP, Budget, unpack
from inflowd.formats.faults import ContentError, NoRowsError, NothingToReadError, listing, option
from inflowd.formats.joining import join_tables
from inflowd.formats.options import ReadOptions
from inflowd.formats.table import Table

_NOT_DATA = {".pdf", ".png", ".jpg", ".doc", ".docx", ".htm", ".html", ".shp", ".shx", ".dbf"}


def recognises(document: Document) -> bool:
    return document.data.startswith((*ZIP, GZIP))


def read(
    document: Document,
    options: ReadOptions,
    read_member: Callable[[Document, ReadOptions], Table],
) -> Table:
    tables: dict[str, Table] = {}
    reasons: list[NothingToReadError] = []
    skipped = []
    for member in list(unpack(document, Budget())):
        path = PurePosixPath(member.name)
        if path.suffix.lower() in _NOT_DATA:
            skipped.append(path.name)
            continue
        try:
            tables[member.name.removeprefix(f"{document.name}/")] = read_member(member, options)
        except NothingToReadError as error:
            reasons.append(error)
            skipped.append(path.name)
    if not tables:
        if len(reasons) == 1:
            raise reasons[0]
        if not skipped:
            raise NoRowsError("it is an empty archive")
        raise NothingToReadError(
            f"none of its files holds the readings asked for: {listing(skipped)}. "
            "Unpack it and read one of them to see why."
        )
    table = _joined(tables, options)
    notes = [f"Read from the archive: {listing(PurePosixPath(name).name for name in tables)}."]
    if skipped:
        notes.append(f"Nothing to read in: {listing(skipped)}.")
    return replace(table, notes=(*notes, *table.notes))


def _joined(tables: Mapping[str, Table], options: ReadOptions) -> Table:
    """Files in an archive have no order of age, so they may not disagree unless told how."""
    in_order = list(tables.values())
    table = join_tables(in_order[::-1] if options.duplicates == "first" else in_order, options)
    for variable in table.frame.columns:
        found = {name: t.frame[variable] for name, t in tables.items() if variable in t.frame}
        stacked = pd.concat(found, names=["file", "date"]).dropna()
        by_day = stacked.groupby("date")
        clashes = by_day.nunique() > 1
        if clashes.any() and options.duplicates is None:
            day = clashes.idxmax()
            raise ContentError(
                f"its files {listing(stacked.xs(day, level='date').index, most=2)} differ on the "
                f"{variable} of {day:%Y-%m-%d}. If they are of different gauges, use "
                f"{option('site', 'CODE')} or unpack the one needed; if not, use "
                f"{option('duplicates', 'first', 'last', 'mean')}."
            )
        if options.duplicates == "mean":
            table.frame.update(by_day.mean().rename(variable))
    return table
