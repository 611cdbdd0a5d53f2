"""Read the files that plants have, recognised by their content, into daily values."""

from inflowd.formats.cells import names
from inflowd.formats.layouts import ordinary, workbook
from inflowd.formats.options import ReadOptions
from inflowd.formats.reading import read_file
from inflowd.formats.table import Table

__all__ = ["ReadOptions", "Table", "names", "ordinary", "read_file", "workbook"]
