import csv
import io
from contextlib import suppress
from datetime import date, datetime, timedelta, timezone

import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from inflowd.formats import ReadOptions
from inflowd.formats.cells.moments import parse_moments
from inflowd.formats.cells.numbers import evident_mark, first_ambiguous, parse_numbers
from inflowd.formats.containers.document import Document
from inflowd.formats.faults import ContentError
from inflowd.formats.registry import read_document

seeded = settings(max_examples=100, derandomize=True, database=None, deadline=None)
days = st.dates(date(1900, 1, 1), date(2099, 12, 31))
flows = st.decimals(0, 300_000, places=3).map(float)


def written(value, places, decimal, thousands):
    return f"{value:,.{places}f}".translate({ord(","): thousands, ord("."): decimal})


def frame_of(content, **options):
    return read_document(Document("gauge", content), ReadOptions(**options)).frame


@seeded
@given(
    st.lists(flows, min_size=1, max_size=5),
    st.integers(0, 4),
    st.sampled_from([(".", ""), (".", ","), (",", ""), (",", "."), (",", " "), (".", "'")]),
)
def test_numbers_are_read_as_written_or_called_ambiguous(numbers, places, marks):
    cells = [written(number, places, *marks) for number in numbers]
    mark = evident_mark(cells)
    if mark is None and first_ambiguous(cells) is not None:
        mark = "point" if marks[0] == "." else "comma"
    parsed = parse_numbers(cells, range(len(cells)), "q", mark or "point")
    assert parsed.tolist() == [round(number, places) for number in numbers]


@seeded
@given(
    st.lists(days, min_size=1, max_size=4),
    st.sampled_from(
        ["%Y-%m-%d", "%Y%m%d", "%d/%m/%Y", "%m/%d/%Y", "%d.%m.%Y", "%d-%b-%Y", "%A, %B %d, %Y"]
    ),
)
def test_dates_are_read_as_written_or_called_ambiguous(dates, form):
    try:
        moments = parse_moments([day.strftime(form) for day in dates], range(len(dates)))
    except ContentError as error:
        assert "ambiguous" in str(error)
        assert all(day.day <= 12 for day in dates)
    else:
        assert moments.clock.astype("datetime64[D]").tolist() == dates


@seeded
@given(st.datetimes(datetime(1900, 1, 1), datetime(2099, 1, 1)), st.integers(-48, 56))
def test_a_time_keeps_its_clock_and_its_offset(clock, quarters):
    stamp = clock.replace(tzinfo=timezone(timedelta(minutes=15 * quarters))).isoformat()
    moments = parse_moments([stamp], [1])
    assert moments.clock.tolist() == [clock.replace(microsecond=0)]
    assert moments.offsets.tolist() == [900 * quarters]


@seeded
@given(
    st.dictionaries(days, flows, min_size=1, max_size=8),
    st.sampled_from(",;\t|"),
    st.sampled_from(".,"),
    st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252"]),
    st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]),
    st.lists(st.sampled_from([[], ["Relatório, 2024"], ["Estação", "7"]]), max_size=3),
)
def test_a_table_survives_any_way_of_saving_it(readings, delimiter, mark, encoding, quoting, title):
    text = io.StringIO()
    rows = [[day, written(flow, 4, mark, "")] for day, flow in readings.items()]
    writer = csv.writer(text, delimiter=delimiter, quoting=quoting)
    writer.writerows([*title, ["Data", "Vazão"], *rows, *title])
    series = frame_of(text.getvalue().encode(encoding))["discharge"]
    assert {day.date(): flow for day, flow in series.items()} == readings


WHOLE_FILES = [
    "Title\ndate;time;flow (l/s);rain\n30/01/2024;10:00;1,5;0\n31/01/2024;10:00;2;NA\nEnd\n",
    "EstacaoCodigo;NivelConsistencia;Data;Hora;MediaDiaria;Vazao01\n7;1;01/02/2024;07:00;0;1,5\n",
    "nom_reservatorio;din_instante;val_vazaonatural\nA;2024-01-01;1.0\n",
    "SNIRH\n\nDATA,A (1),,\n,Caudal (m3/s),FLAG,\n01/02/2024 00:00,1,(e),\n\nDados",
    "# GRDC STATION DATA FILE\nYYYY-MM-DD;hh:mm; Value\n1990-01-01;--:--; 1.000\n",
    "agency_cd\tsite_no\tdatetime\t1_00060_00003\n5s\t1s\t2d\t4n\nUSGS\t1\t2024-01-01\t5\n",
    "time,value,unit_of_measure\n2024-01-01,5,ft^3/s\n",
    '<TimeSeries><series><event date="2024-01-01" value="1"/></series></TimeSeries>',
    '{"rows": [["2024-01-01", 1], ["2024-01-02", 2]], "b": {"time": ["2024-01-01"], "v": [1]}}',
    '{"message": "", "items": [{"codigoestacao": "7", "Data": "01/2024", "Vazao_01": "1"}]}',
]


@pytest.mark.parametrize("whole", WHOLE_FILES, ids=range(len(WHOLE_FILES)))
@seeded
@given(st.data())
def test_a_damaged_file_is_read_or_refused_but_never_crashes(whole, data):
    start = data.draw(st.integers(0, len(whole)))
    removed = data.draw(st.integers(0, 12))
    added = data.draw(st.text('019-/:.,;\t\n"[]{}<#e ²é', max_size=3))
    with suppress(ContentError):
        index = frame_of((whole[:start] + added + whole[start + removed :]).encode()).index
        assert isinstance(index, pd.DatetimeIndex)
        assert index.is_unique and index.is_monotonic_increasing
