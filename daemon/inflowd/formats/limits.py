"""How much a file may cost to read."""

MEGABYTE = 1_000_000

FILE_BYTES = 100 * MEGABYTE
# All that one archive or workbook unpacks to, with the archives inside it.
UNPACKED_BYTES = 200 * MEGABYTE
ARCHIVE_DEPTH = 3
ARCHIVE_MEMBERS = 1_000
ROWS = 4_000_000
COLUMNS = 2_000
CELLS = 30_000_000
SHEET_CELLS = 10_000_000
XML_ELEMENTS = 2_000_000
