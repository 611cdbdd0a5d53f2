import io
from xml.etree import ElementTree

from inflowd.exports.fews import write_pi_xml
from inflowd.exports.selection import Extract
from inflowd.store.database import read_database


def test_pi_xml_with_no_rows_has_the_one_series_that_its_schema_asks_for(tmp_path):
    file = io.StringIO()
    with read_database(tmp_path) as connection:
        write_pi_xml(Extract(connection, []), file)
    (series,) = ElementTree.fromstring(file.getvalue())
    (header,) = series
    tags = {element.tag.rpartition("}")[2] for element in header}
    assert tags >= {"type", "locationId", "parameterId", "timeStep", "startDate", "endDate"}
