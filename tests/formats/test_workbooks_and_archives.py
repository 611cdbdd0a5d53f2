import gzip
import io
import zipfile
from datetime import date, datetime, time

import openpyxl
import pytest

from inflowd.errors import InputError
from inflowd.formats import limits, read_file

CSV = "date,flow\n2024-01-01,5\n"


def workbook(**sheets):
    book = openpyxl.Workbook()
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    content = io.BytesIO()
    book.save(content)
    return content.getvalue()


def zipped(files):
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        for name, data in files.items():
            archive.writestr(name, data)
    return content.getvalue()


def test_a_workbooks_date_cells_and_numbers_need_no_options(values):
    rows = [["Plant 7"], [], [None, "Data", "Vazão"], [None, date(2024, 2, 1), 1.234]]
    rows += [[None, datetime(2024, 2, 2), "2,5"], [None, "3 de fev de 2024", "#N/A"]]
    days = values(workbook(notes=[["about"]], flows=rows))
    assert days == {"2024-02-01": 1.234, "2024-02-02": 2.5, "2024-02-03": None}


def test_a_workbooks_time_cells_are_joined_to_its_dates(values):
    rows = [["date", "time", "flow"], *([date(2024, 2, 1), time(h), h] for h in range(24))]
    assert values(workbook(flows=rows)) == {"2024-02-01": 11.5}


def test_two_sheets_with_readings_ask_for_one(values, refusal):
    book = workbook(a=[[date(2024, 1, 1), 1]], b=[[date(2024, 1, 1), 2]])
    assert "'a', 'b'. Choose one with --sheet" in refusal(book)
    assert values(book, sheet="B") == {"2024-01-01": 2}
    assert "no sheet 'c'" in refusal(book, sheet="c")


def test_a_fault_in_a_workbook_names_the_sheet_and_row(refusal):
    book = workbook(flows=[["date", "flow"], [date(2024, 1, 1), "lots"]])
    assert "sheet 'flows', row 2" in refusal(book)


def test_the_files_of_nested_archives_are_joined(read):
    rain = gzip.compress(b"date,rain\n2024-01-01,2\n")
    table = read(zipped({"a.zip": zipped({"q.csv": CSV}), "rain.gz": rain, "readme.txt": "Hi"}))
    assert table.frame.iloc[0].to_dict() == {"discharge": 5, "rainfall": 2}
    assert "Nothing to read in: 'readme.txt'." in table.notes


@pytest.mark.parametrize(("keep", "value"), [("first", 5), ("last", 7), ("mean", 6)])
def test_files_in_an_archive_may_disagree_only_if_told_how(values, refusal, keep, value):
    archive = zipped({"a.csv": CSV, "b.csv": CSV.replace("5", "7")})
    assert "'a.csv', 'b.csv' differ" in refusal(archive)
    assert values(archive, duplicates=keep) == {"2024-01-01": value}


def test_a_fault_in_an_archive_names_the_file_inside(refusal):
    assert "gauge.dat/b.csv, line 3" in refusal(zipped({"b.csv": CSV + "2024-01-02,x\n"}))


def test_a_cut_off_archive_or_workbook_is_refused(refusal):
    for whole in (zipped({"q.csv": CSV}), gzip.compress(CSV.encode()), workbook(a=[[1]])):
        assert "cut-off" in refusal(whole[:-12])


def test_a_file_over_the_size_limit_is_refused_unread(tmp_path):
    path = tmp_path / "huge.csv"
    with path.open("wb") as file:
        file.truncate(limits.FILE_BYTES + 1)
    with pytest.raises(InputError, match="limit of 100 MB"):
        read_file(path)


def test_archives_that_together_unpack_past_the_limit_are_refused(refusal):
    inner = zipped({"zeros.csv": bytes(limits.UNPACKED_BYTES // 4 + 1)})
    assert "unpacks to more" in refusal(zipped({f"{n}.zip": inner for n in range(4)}))


def test_too_many_files_or_too_deep_a_nesting_is_refused(refusal):
    assert "1,000 files" in refusal(zipped({f"{n}.csv": "" for n in range(1001)}))
    nested = CSV
    for _ in range(limits.ARCHIVE_DEPTH + 1):
        nested = zipped({"inner": nested})
    assert "nested deeper" in refusal(nested)


def test_xml_entities_are_refused_in_xml_and_in_a_workbook(refusal):
    entity = '<!DOCTYPE x [<!ENTITY a "aaaa">]>'
    assert "entities" in refusal(entity + "<TimeSeries>&a;</TimeSeries>")
    with zipfile.ZipFile(io.BytesIO(workbook(a=[[date(2024, 1, 1), 1]]))) as book:
        parts = {name: book.read(name) for name in book.namelist()}
    parts["xl/worksheets/sheet2.xml"] = entity.encode() + parts["xl/worksheets/sheet2.xml"]
    assert "entities" in refusal(zipped(parts))


def test_a_stray_cell_far_out_in_a_sheet_is_refused_before_it_fills_the_memory(refusal):
    book = workbook(a=[[date(2024, 1, 1), 1], *[[]] * 1000, {"XFD": "stray"}])
    assert "reaches to cell XFD1002" in refusal(book)


def test_a_workbook_with_a_damaged_part_is_refused(refusal):
    assert "workbook is damaged" in refusal(zipped({"xl/workbook.xml": "<workbook"}))


def test_too_many_rows_columns_elements_or_levels_are_refused(refusal):
    assert "rows" in refusal(CSV + "\n" * limits.ROWS)
    assert "2,000 columns" in refusal("2024-01-01" + ",1" * limits.COLUMNS)
    assert "XML elements" in refusal("<TimeSeries>" + "<a/>" * limits.XML_ELEMENTS)
    assert "nested too deeply" in refusal("[" * 200_000)


def test_sheets_named_for_years_are_joined_and_those_of_gauges_are_not(values, refusal):
    sheets = [[["date", "flow"], [date(year, 1, 1), year]] for year in (2023, 2024)]
    by_year = workbook(**dict(zip(["Flow 2023", "Flow 2024"], sheets, strict=True)))
    assert values(by_year) == {"2023-01-01": 2023, "2024-01-01": 2024}
    for titles in (["Ely 2023", "Ayr 2024"], ["Gauge 11", "Gauge 12"]):
        assert "--sheet" in refusal(workbook(**dict(zip(titles, sheets, strict=True))))


def open_document(repeats=1):
    cell = '<table:table-cell office:value-type="{0}" office:{1}="{2}"/>'
    row = cell.format("date", "date-value", "2024-01-01") + cell.format("float", "value", 5)
    content = (
        "<office:document-content><office:body><office:spreadsheet>"
        f'<table:table table:name="a"><table:table-row table:number-rows-repeated="{repeats}">'
        f"{row}</table:table-row></table:table>"
        "</office:spreadsheet></office:body></office:document-content>"
    )
    kind = "application/vnd.oasis.opendocument.spreadsheet"
    return zipped({"mimetype": kind, "META-INF/manifest.xml": "<m/>", "content.xml": content})


def test_an_open_document_sheet_is_read_within_the_same_limit(values, refusal):
    assert values(open_document()) == {"2024-01-01": 5}
    assert "past the limit" in refusal(open_document(repeats=90_000_000))


def test_a_sheet_of_notes_says_what_another_sheets_values_are(values, refusal):
    data = [["date", "value"], [date(2024, 2, 1), 2000]]
    assert values(workbook(about=[["Units", "L/s"]], data=data)) == {"2024-02-01": 2}
    assert "water level" in refusal(workbook(about=[["Parameter", "Stage"]], data=data))


def test_years_in_litres_are_not_joined_to_years_with_no_unit(refusal):
    headers = {"2023": "flow (L/s)", "2024": "flow"}
    sheets = {year: [["date", name], [f"{year}-02-01", 2000]] for year, name in headers.items()}
    assert "some state none" in refusal(workbook(**sheets))
