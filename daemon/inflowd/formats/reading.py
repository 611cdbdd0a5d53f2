"""From a path to daily values."""

from pathlib import Path

import numpy as np

from inflowd.formats.containers.document import open_document
from inflowd.formats.faults import ContentError, NoRowsError, NothingToReadError, naming, option
from inflowd.formats.labels import labelled
from inflowd.formats.options import ReadOptions
from inflowd.formats.registry import read_document
from inflowd.formats.table import Table
from inflowd_models.record.variables import excess_of


def read_file(path: Path, options: ReadOptions | None = None) -> Table:
    """Read a file that has at least one daily value, or raise `InputError`."""
    options = options or ReadOptions()
    table = read_document(open_document(path, options.encoding), options)
    with naming(str(path)):
        has_values = any(np.isfinite(each.values).any() for each, _ in table.timed.values())
        if table.frame.empty and has_values:
            raise NothingToReadError(
                "its readings cover no day fully enough for a daily value. Export whole days, "
                f"or accept less, as in {option('min_coverage', '0.5')}."
            )
        if table.frame.isna().all(axis=None):
            raise NoRowsError(f"it has no values of {' or '.join(table.frame.columns)} in its rows")
        if excess := excess_of(table.frame.columns):
            raise ContentError(f"it has {excess}")
    return labelled(table, options.label)
