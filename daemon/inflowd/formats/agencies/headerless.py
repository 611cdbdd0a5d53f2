"""Files with no header, whose columns their publishers describe elsewhere."""

import re

from inflowd.formats.containers.document import Document
from inflowd.formats.containers.grid import SPACES, Grid, check_whole, split_text
from inflowd.formats.layouts.ordinary import read_grid
from inflowd.formats.options import ReadOptions
from inflowd.formats.table import Table

# A gauge's number, year, month, day, flow and USGS's flag.
_CAMELS_US = re.compile(r"\d{8} +\d{4} +\d\d? +\d\d? +-?\d+\.\d\d +[AMP](?::\S+)? *(?:\n|$)")
# USGS's daily values, cut from under their header.
_USGS = re.compile(r"USGS([\t, ]) *\d{7,15}\1 *\d{4}-\d\d-\d\d\1 *[\d.]+\1 *[AP](?::\S+)?\s*\n")
# The gauge files of the mHM model: a title, the code for no value, and three lines on the period.
_MHM = re.compile(r".*\nnodata\s+(\S+).*\nn\s.*\nstart\s.*\nend\s.*\n")
# Poland's IMGW: gauge, name, river, hydrological year and month, day, level, flow, temperature
# and calendar month.
_IMGW = re.compile(
    r'"? ?\d{9}"?,[^,\n]*,[^,\n]*,"?\d{4}"?(?:,"?\d\d?"?){2}(?:,[-\d. ]*){3},"?\d\d?"?\n'
)
_IMGW_FIRST_MONTH = 11


def recognises(document: Document) -> bool:
    return any(pattern.match(document.head) for pattern in (_CAMELS_US, _USGS, _MHM, _IMGW))


def read(document: Document, options: ReadOptions) -> Table:
    def under(header: list[str], body: Grid, format: str, decimal: str = "point") -> Table:
        return read_grid(Grid([header, *body.rows], [0, *body.lines]), options, format, decimal)

    if _CAMELS_US.match(document.head):
        header = ["station", "year", "month", "day", "flow (ft3/s)", "flag"]
        return under(header, split_text(document.text, SPACES), "CAMELS")
    if found := _USGS.match(document.head):
        header = ["agency", "station", "date", "flow (ft3/s)", "flag"]
        return under(header, split_text(document.text, found[1]), "USGS")
    if found := _MHM.match(document.head):
        options = options.model_copy(update={"missing": (*options.missing, found[1])})
        header = ["year", "month", "day", "hour", "minute", "flow (m3/s)"]
        return under(header, split_text(document.text, SPACES)[5:], "mHM")
    body = split_text(document.text, ",")
    check_whole(body, 10)
    header = ["station", "station name", "date", "level (cm)", "flow (m3/s)", "temperature"]
    rows = [[*row[:2], _calendar_date(row[3], row[9], row[5]), *row[6:9]] for row in body.rows]
    return under(header, Grid(rows, body.lines), "IMGW", "either")


def _calendar_date(hydrological_year: str, month: str, day: str) -> str:
    year = hydrological_year
    if year.isdecimal() and month.isdecimal() and int(month) >= _IMGW_FIRST_MONTH:
        year = str(int(year) - 1)
    return f"{year}-{month}-{day}"
