"""A reply's body as a table."""

from inflowd.formats import ReadOptions, Table
from inflowd.formats.containers.document import Document
from inflowd.formats.faults import NoRowsError
from inflowd.formats.registry import read_document
from inflowd.formats.table import table_of


def read_reply(name: str, body: bytes, options: ReadOptions) -> Table:
    """Read a reply like a file, except that one with no rows is an empty table."""
    try:
        return read_document(Document(name, body, options.encoding), options)
    except NoRowsError as error:
        # A misspelt condition would otherwise look like a quiet gauge.
        return table_of({}, "no rows", [str(error)] if options.where else [])
