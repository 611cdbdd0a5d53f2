"""The ways in which agencies, loggers and yearbooks lay a table out."""

import pandas as pd
import pytest

EXPECTED = {"2024-01-30": 12.5, "2024-01-31": 9.25}
MONTHS = "Jan Feb Mar Apr May Jun Jul Aug Sep Oct Nov Dec".split()  # noqa: SIM905
LAID_OUT = {
    "compact stamps": "t,q\n202401301200,12.5\n202401311200,9.25\n",
    "compact with seconds": "20240130000000 12.5\n20240131000000 9.25\n",
    "compact with a slash": "20240130/1200 12.5\n20240131/1200 9.25\n",
    "hours without a colon": "date,q\n30Jan2024 2400,12.5\n31Jan2024 2400,9.25\n",
    "date parts, no header": "2024 1 30 12.5\n2024 1 31 9.25\n",
    "date parts after an id": "007\t30\t1\t2024\t12,5\n007\t31\t1\t2024\t9,25\n",
    "date parts, any header": "rok;m;d;q\n2024;1;30;12,5\n2024;1;31;9,25\n",
    "date parts with a name": "Tag,Monat,Jahr,Abfluss\n30,Jän,2024,12.5\n31,Jän,2024,9.25\n",
    "a gauge's history above": "Zero:\nsince;height\n01.01.1960;400,1\n15.01.2000;399,1\nWerte:\n"
    "30.01.2024;12,5\n31.01.2024;9,25\n",
    "a period above": "Start date,End date\n2024-01-30,2024-01-31\ndate,q\n2024-01-30,12.5\n"
    "2024-01-31,9.25\n",
    "notes in spare cells": "date;q\n2024-01-30;12.5;;checked in May\n2024-01-31;9.25\n",
    "mean beside extremes": "Datum;Mittelwert;Maximum\n2024-01-30;12,5;20\n2024-01-31;9,25;11\n",
    "marked numbers": "date,q\n2024-01-30,12.5E\n2024-01-31,<9.25\n",
    "full-width digits": "date,q\n2024-01-30,\uff11\uff12\uff0e5\n2024-01-31,9.25\n",
    "codes saved as decimals": "ID,PARAM,Date,Value\nA,1.0,2024-01-30,12.5\nA,2.0,2024-01-30,3\n"
    "A,1.0,2024-01-31,9.25\n",
    "french": "Date;Hauteur;Débit\n30 janv. 2024;1;12,5\n31 janv. 2024;2;9,25\n",
    "italian": "Giorno;Livello;Portata\n30 gennaio 2024;1;12,5\n31 gennaio 2024;2;9,25\n",
    "finnish": "Pvm;Vedenkorkeus;Virtaama\n30.1.2024;1;12,5\n31.1.2024;2;9,25\n",
    "time before the date": "t,q\n00:00 30/01/2024,12.5\n00:00 31/01/2024,9.25\n",
    "day of the year": "year,doy,q\n2024,30,12.5\n2024,31,9.25\n",
    "settings above": "Count=2\nPrecision=1\n\n2024-01-30 00:00,12.5,\n2024-01-31 00:00,9.25,\n",
    "spaces, and units in the header": "Date Stage (m) Flow (L/s)\n2024-01-30 1 12500\n"
    "2024-01-31 2 9250\n",
    "spaces, and one name for date and time": "Date Level Flow\n2024-01-30 12:00 1 12.5\n"
    "2024-01-31 12:00 2 9.25\n",
    "spaces, and names of several words": "DATE        MEAN DAILY FLOW  QUAL\n"
    "2024-01-30             12.5     1\n2024-01-31             9.25     2\n",
    "spaces in the date": "Datum;Q\n30. 1. 2024;12,5\n31. 1. 2024;9,25\n",
    "chinese": "日期,水位,流量\n2024年1月30日,1,12.5\n2024年1月31日,2,9.25\n",
    "a zone's letters": "t,q\n2024-01-30 00:00 PST,12.5\n2024-01-31 00:00 PST,9.25\n",
    "a date of upload": "Upload date,Date,Q\n2024-03-01,2024-01-30,12.5\n"
    "2024-03-02,2024-01-31,9.25\n",
    "tables side by side": "Date,Rain,Date,Flow\n2024-01-01,1,2024-01-30,12.5\n"
    "2024-01-02,2,2024-01-31,9.25\n2024-01-03,3,,\n",
    "header rows of unlike lengths": "Date,Level (m),,Discharge (cumecs),,\n,Mean,Qual,Mean,Qual\n"
    "2024-01-30,1,9,12.5,9\n2024-01-31,2,9,9.25,9\n",
    "mHM": "Weir\nnodata -9\nn 1 a day\nstart 2024 01 30 00 00\nend 2024 01 31 00 00\n"
    "2024 01 30 00 00 12.5\n2024 01 31 00 00 9.25\n",
    "dates and values in turn": '{"stream": ["2024-01-30", 12.5, "2024-01-31", 9.25]}',
}


@pytest.mark.parametrize("way", LAID_OUT)
def test_a_table_reads_the_same_however_it_is_laid_out(values, way):
    assert values(LAID_OUT[way]) == EXPECTED


@pytest.mark.parametrize("state", ["I/O Timeout", "Bad Input", "[-11059] No Good Data", "Lücke"])
def test_a_historians_word_for_a_bad_value_is_missing(values, state):
    assert values(f"t,q\n2024-01-30,1\n2024-01-31,{state}\n")["2024-01-31"] is None


def test_a_blank_in_aligned_text_is_not_filled_by_the_flag_beside_it(values):
    text = "DATE      FLOW  QUAL\n20240130   2.5     1\n20240131         170\n"
    assert values(text) == {"2024-01-30": 2.5, "2024-01-31": None}


def test_a_plant_is_chosen_by_the_name_above_its_columns(values):
    text = ",Upper,,Lower,\nDate,Level,Flow,Level,Flow\n2024-01-30,1,2,3,4\n"
    assert values(text, column="Lower (Flow)") == {"2024-01-30": 4}
    text = ",Upper (1),Lower (6)\nDate,Flow (L/s),Flow (L/s)\n2024-01-30,2000,4000\n"
    assert values(text, column="Lower (6)") == {"2024-01-30": 4}


def test_a_blank_31_april_is_padding_and_one_with_a_value_is_a_fault(values, refusal):
    text = "year,month,day,q\n2024,4,30,5\n2024,4,31,{}\n2024,5,1,6\n"
    assert values(text.format("")) == {"2024-04-30": 5, "2024-05-01": 6}
    assert "line 3" in refusal(text.format(7))


def every_day(first, last):
    return {f"{day:%Y-%m-%d}": day.month * 100 + day.day for day in pd.date_range(first, last)}


def month_columns(corner, months=range(1, 13), mark=",", blank=""):
    """A year of 365 days, each with the value 100 × month + day."""
    lengths = {month: pd.Period(f"2023-{month}").days_in_month for month in months}
    rows = [[corner, *(MONTHS[month - 1] for month in months)]]
    for day in range(1, 32):
        rows.append([day, *(m * 100 + day if day <= lengths[m] else blank for m in months)])
    return "".join(mark.join(map(str, row)) + "\n" for row in [*rows, ["Mean", *[1] * 12]])


@pytest.mark.parametrize("layout", [{}, {"blank": "---"}, {"mark": " "}])
def test_a_yearbook_has_a_column_for_each_month_and_a_block_for_each_year(values, layout):
    text = "".join(f"Flows of {year}\n" + month_columns("Day", **layout) for year in (2022, 2023))
    assert values(text) == every_day("2022-01-01", "2023-12-31")


def test_a_water_year_is_read_only_if_both_its_years_are_given(values, refusal):
    months = [10, 11, 12, *range(1, 10)]
    assert values(month_columns("2022/23", months)) == every_day("2022-10-01", "2023-09-30")
    assert "uncertain" in refusal(month_columns("2023", months))


def test_a_yearbook_is_refused_if_its_days_or_its_quantity_are_in_doubt(refusal):
    assert "year is not stated" in refusal(month_columns("Day"))
    assert "water level" in refusal("Stage in 2023\n" + month_columns("Day"))
    assert "11 values for 12 days" in refusal(month_columns("2023", mark=" ").replace(" 305", ""))
    assert "no such day" in refusal(month_columns("2023", blank="7"))


@pytest.mark.parametrize(("header", "month"), [("year,month", "2024,{}"), ("month", "2024-0{}")])
def test_a_row_may_be_a_month_with_a_column_for_each_day(values, header, month):
    text = f"{header},mean," + ",".join(f"flow{day},flag{day}" for day in range(1, 32))
    for number, length in ((2, 29), (3, 31)):
        cells = (f"{number * 100 + day if day <= length else ''},E" for day in range(1, 32))
        text += f"\n{month.format(number)},5.5,{','.join(cells)}"
    assert values(text) == every_day("2024-02-01", "2024-03-31")


def test_the_hour_repeated_in_autumn_needs_no_zone_and_another_is_still_a_fault(values, refusal):
    def logged(day):
        hours = [0, 1, 2, 2, *range(3, 24)]
        return "t,rain\n" + "".join(f"{day} {hour}:00,{row}\n" for row, hour in enumerate(hours))

    assert values(logged("2024-10-27"), of="rainfall") == {"2024-10-27": sum(range(25))}
    assert "two values" in refusal(logged("2024-10-23"))


def test_a_logger_that_ignores_summer_time_is_read_in_spring(values):
    text = "t,q\n" + "".join(f"2024-03-31 {hour}:00,{hour}\n" for hour in range(24))
    assert values(text, timezone="Europe/Lisbon") == {"2024-03-31": 11.5}


def test_a_zone_in_the_header_is_the_zone_of_its_times(values):
    times = pd.date_range("2024-01-01 03:00", periods=24, freq="h")
    text = "Time (UTC),q\n" + "".join(f"{time},4\n" for time in times)
    assert values(text, timezone="America/Sao_Paulo", min_coverage=1) == {"2024-01-01": 4}


def test_hours_and_minutes_may_have_columns_of_their_own(values):
    rows = (f"2024;1;30;{hour};{minute};{minute}\n" for hour in range(24) for minute in (0, 30))
    assert values("YYYY;MM;DD;hh;mm;qobs\n" + "".join(rows)) == {"2024-01-30": 15}


@pytest.mark.parametrize(
    ("content", "name"),
    [
        (b"PAR1\x15\x04\0", "Parquet"),
        (b"CDF\x01\0\0", "NetCDF"),
        (b"\x89HDF\r\n\x1a\n\0", "NetCDF-4"),
        (".A ABCD1 20240130 Z DH12 /QR 1.5\n", "SHEF"),
        ('// saved\n{"a": 1}\n', "JSON under a comment"),
        ("*Z\nAbfluss m3/s\n2401300000 5\n", "UVF"),
    ],
)
def test_a_format_that_is_not_read_is_named(refusal, content, name):
    assert name in refusal(content)
    assert "damaged" not in refusal(content)


def test_of_two_flows_side_by_side_each_keeps_its_own_dates(values, refusal):
    text = "Date,Flow,Date,Flow\n2024-01-01,1,2024-01-30,12.5\n2024-01-02,2,2024-01-31,9.25\n"
    assert "--date-column NUMBER (`date_column` in a config): 1 or 3" in refusal(text)
    assert values(text, date_column="3") == EXPECTED


def yearbook(titles, months=MONTHS):
    row = ",".join(f"{place}.5" for place in range(12))
    return f"{titles}\nDay,{','.join(months)}\n1,{row}\n2,{row}\n"


def test_a_yearbook_is_not_dated_by_another_number_in_its_title(values, refusal):
    assert values(yearbook("Year: 2021\nStation: 2019"))["2021-01-01"] == 0.5
    assert "may be 2021 or 2023" in refusal(yearbook("Flows of 2021\nPrinted 2023"))
    assert values(yearbook("2021", map(str, range(1, 13))))["2021-02-01"] == 1.5
    autumn_first = MONTHS[9:] + MONTHS[:9]
    assert values(yearbook("October 2020 to September 2021", autumn_first))["2021-01-01"] == 3.5


def test_a_row_for_each_month_keeps_what_it_says_of_its_values(refusal):
    days = ",".join(map(str, range(1, 32)))
    assert "water level" in refusal(f"Element,Year,Month,{days}\nLevel,2021,1{',2.5' * 31}\n")
    assert "January to December" in refusal(f"Water year,Month,{days}\n2021,10{',2.5' * 31}\n")
