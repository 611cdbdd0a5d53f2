"""Read the files that plants have, recognised by their content, into daily values."""

from inflowd.formats.options import ReadOptions
from inflowd.formats.reading import read_file
from inflowd.formats.table import Table

__all__ = ["ReadOptions", "Table", "read_file"]
