import pytest

EXPECTED = {"2024-01-30": 1234.5, "2024-01-31": 987.25}
PLAIN = "date,discharge\n2024-01-30,1234.5\n2024-01-31,987.25\n"
SAVED = {
    "plain": PLAIN,
    "windows line ends": PLAIN.replace("\n", "\r\n"),
    "old mac line ends": PLAIN.replace("\n", "\r"),
    "utf-8 with a mark": PLAIN.encode("utf-8-sig"),
    "utf-16": PLAIN.replace(",", "\t").encode("utf-16"),
    "utf-16 without a mark": PLAIN.encode("utf-16-be"),
    "cp1252": "Data;Vazão (m³/s)\n30/01/2024;1.234,5\n31/01/2024;987,25\n".encode("cp1252"),
    "quoted thousands": 'Date,Flow\n1/30/2024,"1,234.5"\n1/31/2024,987.25\n',
    "spaced thousands": "FECHA;CAUDAL\n30-ENE-2024;1\xa0234,5\n31-ENE-2024;987,25\n",
    "long month names": "dia\tq\n30 de Janeiro de 2024\t1234,5\n31 de janeiro de 2024\t987,25",
    "english dates": 'day,flow\n"Tue, Jan 30th, 2024",1234.5\n"January 31, 2024",987.25\n',
    "title and footer": "Plant 7\nSaved;02/02/2024\n\nData;Q\n30.01.2024;1234,5\n;\n"
    "31.01.2024;987,25\n\nTotal;2221,75\n2 rows\n",
    "numbers in the title": "15400000;1967\nDia;Q\n30/01/24;1234,5\n31/01/24;987,25\n",
    "a name that ends like a unit": PLAIN.replace("discharge", "flow_in"),
    "comments": "# gauge 7\ndate,q\n2024-01-30,1234.5\n# recalibrated\n2024-01-31,987.25\n",
    "repeated header": "date,q\n2024-01-30,1234.5\ndate,q\n2024-01-31,987.25\n",
    "newest first": "date,q\n2024-01-31,987.25\n2024-01-30,1234.5\n",
    "no header": "2024-01-30,1234.5\n2024-01-31,987.25\n",
    "unnamed date": ",Porto Velho\n2024-01-30,1234.5\n2024-01-31,987.25\n",
    "header without the date": '"level","flow"\n2024-01-30,3,1234.5\n2024-01-31,2,987.25\n',
    "row numbers": ",date,value\n0,2024-01-30,1234.5\n1,2024-01-31,987.25\n",
    "date last": "q|date\n1234.5|20240130\n987.25|20240131\n",
    "three date columns": "ano;mês;dia;vazão\n2024;1;30;1234,5\n2024;1;31;987,25\n",
    "spreadsheet day numbers": "date,flow\n45321,1234.5\n45322,987.25\n",
    "aligned with spaces": "date        flow\n2024-01-30  1234.5\n2024-01-31   987.25\n",
    "row of units": "date,flow\n,L/s\n2024-01-30,1234500\n2024-01-31,987250\n",
    "unit in the title": "Flows in L/s\ndate,flow\n2024-01-30,1234500\n2024-01-31,987250\n",
    "column of units": "date,value,unit\n2024-01-30,1234500,l/s\n2024-01-31,987250,l/s\n",
    "level and flag": "date,level,x7,flag\n2024-01-30,3,1234.5,1\n2024-01-31,2,987.25,1\n",
    "midnight stamps": "t,q\n2024-01-30T00:00:00Z,1234.5\n2024-01-31T00:00:00Z,987.25\n",
    "a row twice": PLAIN + "2024-01-31,987.25\n",
}


@pytest.mark.parametrize("way", SAVED)
def test_a_table_reads_the_same_however_it_was_saved(values, way):
    assert values(SAVED[way], timezone="America/Porto_Velho") == EXPECTED


def test_the_frame_is_indexed_by_sorted_days_and_holds_floats(read):
    frame = read("date,rain,q\n2024-01-02,1,2\n2024-01-01,3,4\n").frame
    assert (frame.index.name, frame.index.tz) == ("date", None)
    assert frame.index.is_monotonic_increasing
    assert list(frame.dtypes.items()) == [("discharge", float), ("rainfall", float)]


def test_skipped_lines_and_unused_columns_are_told(read):
    notes = " ".join(read("Plant 7\ndate,q,stage\n2024-01-30,1,2\nTotal,1,2\n").notes)
    for told in ("above the table", "'Total 1 2'", "not used: 'stage'"):
        assert told in notes


@pytest.mark.parametrize("marker", ["", "NA", "n/a", "-999", "-9999.0", "-999.000", "Ice", "--"])
def test_a_missing_value_keeps_its_day(values, marker):
    assert values(f"date;q\n2024-01-01;5\n2024-01-02;{marker}\n")["2024-01-02"] is None


def test_negative_and_absurd_values_are_left_for_quality_control(values):
    assert list(values("date,q\n2024-01-01,-5\n2024-01-02,1e9\n").values()) == [-5, 1e9]


@pytest.mark.parametrize(
    ("header", "factor"),
    [("Flow (ft³/s)", 0.028317), ("flow_cfs", 0.028317), ("Q [L/s]", 0.001), ("Q m3 s-1", 1)],
)
def test_a_unit_in_the_header_is_converted(values, header, factor):
    assert values(f"date,{header}\n2024-01-01,1\n") == {"2024-01-01": factor}


def test_each_variable_is_found_by_its_name_in_any_language(read):
    header = "Fecha;Chuva (in);Turbidez;SSC (g/L);Vazão montante;Caudal"
    row = read(f"{header}\n2024-01-01;1;2;3;4;5\n").frame.iloc[0]
    assert row.to_dict() == {
        "discharge": 5,
        "turbidity": 2,
        "sediment": 3000,
        "rainfall": 25.4,
        "upstream_discharge": 4,
    }


AMBIGUOUS = [
    (
        "d,q\n24-01-30,1\n24-01-31,2\n",
        "year first",
        {"date_order": "ymd"},
        {"2024-01-30": 1, "2024-01-31": 2},
    ),
    ("d,q (gpm)\n2024-01-01,1\n", "gpm", {"unit": "m3/s"}, {"2024-01-01": 1}),
    ("d,q\n01/02/2024,5\n", "--date-order dmy", {"date_order": "mdy"}, {"2024-01-02": 5}),
    ("d;q\n2024-01-01;1.234\n", "--decimal point", {"decimal": "comma"}, {"2024-01-01": 1234}),
    ('d,q\n2024-01-01,"1,234"\n', "--decimal", {"decimal": "comma"}, {"2024-01-01": 1.234}),
    (
        "d,q\n2024-01-01,1\n2024-01-01,2\n",
        "lines 2 and 3",
        {"duplicates": "mean"},
        {"2024-01-01": 1.5},
    ),
    (
        "d,Furnas,Peixe\n2024-01-01,1,2\n",
        "'Furnas', 'Peixe'",
        {"column": "peixe"},
        {"2024-01-01": 2},
    ),
    ("d,q,q\n2024-01-01,1,2\n", "number: 2 or 3", {"column": "3"}, {"2024-01-01": 2}),
    ("d,station,q\n2024-01-01,A,1\n2024-01-01,B,2\n", "--site A", {"site": "b"}, {"2024-01-01": 2}),
    ("d,q (mm/day)\n2024-01-01,1\n", "--area", {"area": 864}, {"2024-01-01": 10}),
    ("d,q (1000 m3/s)\n2024-01-01,1\n", "1000 m3/s", {"unit": "m3/s"}, {"2024-01-01": 1}),
    (
        "d,q\n2024-01-01,1\n2024-01-02,off\n",
        "--missing off",
        {"missing": ["OFF"]},
        {"2024-01-01": 1, "2024-01-02": None},
    ),
]


@pytest.mark.parametrize(("text", "advice", "options", "expected"), AMBIGUOUS)
def test_what_is_ambiguous_is_refused_until_an_option_settles_it(
    values, refusal, text, advice, options, expected
):
    assert advice in refusal(text)
    assert values(text, **options) == expected


def test_other_columns_and_the_header_settle_what_one_cell_cannot(values):
    assert values("dd/mm/aaaa;q;nível\n01/02/2024;1.234;3,5\n") == {"2024-02-01": 1234}


def test_hundreds_beside_pointed_thousands_are_not_taken_for_decimals(refusal):
    assert "ambiguous" in refusal("date,q\n2024-01-01,987\n2024-01-02,1.012\n")


def test_options_name_the_columns_of_the_date_and_of_other_variables(read):
    text = "saved,for,a,b,rain\n2024-03-01,2024-01-01,1,2,oops\n"
    options = {"column": "a", "turbidity_column": "b", "rainfall_column": "none"}
    frame = read(text, date_column="for", **options).frame
    assert frame.loc["2024-01-01"].to_dict() == {"discharge": 1, "turbidity": 2}


def test_an_unknown_column_in_a_laboratorys_sheet_can_be_kept_from_being_the_discharge(read):
    text = "data;turbidez;alcalinidade\n2024-01-01;7;30\n"
    assert "--column none" in read(text).notes[0] + read(text).notes[1]
    assert list(read(text, column="none").frame) == ["turbidity"]


def test_a_gauge_upstream_is_read_as_that_variable_alone(read):
    frame = read("date,flow,rain\n2024-01-01,7,1\n", variable="upstream_discharge").frame
    assert frame.iloc[0].to_dict() == {"upstream_discharge": 7}


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("d,q\n2024-01-01,1\n2024-02-30,2\n", "line 3: '2024-02-30' is not a day"),
        ("d,q\n2024-01-01,1\nyesterday,2\n2024-01-03,3\n", "line 3: 'yesterday' is not a date"),
        ("d,q\n2024-1,1\n2024-01-02,2\n2024-01-03,2\n", "line 2: '2024-1' is not a date"),
        ("d,q\n2024-01-01,1\n2024-01-02,1\n2024-0", "line 4: '2024-0' is not a date"),
        ("d,q\n2024-01-01,1\n2024-01-02,1\n,2\n", "line 4: this row has no date"),
        ("d,q\n13/01/2024,1\n14/01/2024,1\n01/15/2024,1\n", "line 4: '01/15/2024'"),
        ("d,q\n2024-01-01,1\n2024-01-02,12,5\n", "line 3: this row has 3 cells"),
        (
            "d;q\n2024-01-01;1.5\n2024-01-02;2,5\n",
            "line 3: '2,5' in column 'q' has a decimal comma",
        ),
        ("d,q\n2024-01-01,1e999\n", "line 2: '1e999' in column 'q' is not a number"),
        ("d,q\n2024-01-01 25:00,1\n", "'25:00' is not a time"),
        ('d,q,note\n2024-01-01,1,"a\n2024-01-02,2,b\n', "line 2: a quotation mark"),
        ("date,Level (m)\n2024-01-01,1\n", "holds no discharge"),
        ("month,q\n2024-01,1\n", "is a month"),
        ("a,b\n1,2\n", "no column of dates"),
        ("date,q\n", "no rows"),
        ("date,q\n2024-01-01,NA\n", "no values of discharge"),
        ("", "empty"),
        ("<!DOCTYPE html><html></html>", "web page"),
        ("<?xml version='1.0'?><a/>", "it is XML"),
        (b"\xd0\xcf\x11\xe0\xa1\xb1", "Save it as .xlsx"),
        (b"\x89PNG\r\n\x1a\n\0\0\0", "not a text file"),
    ],
)
def test_a_bad_file_is_refused_with_its_line_and_cause(refusal, text, cause):
    assert cause in refusal(text)


def test_a_misspelt_column_gets_the_closest_name(refusal):
    assert "Did you mean 'Furnas'?" in refusal("d,Furnas,Peixe\n2024-01-01,1,2\n", column="Furnes")
