"""The files that agencies and their users really produce."""

import pandas as pd
import pytest

from inflowd.errors import InputError
from inflowd.formats import ReadOptions, read_file
from support.outside import shared

CFS = 0.3048**3
Q = "discharge"

# The file, its options, a variable, how many days have it, and one day's value.
READ = [
    ("ana/15400000.zip", {}, Q, 20125, "2014-03-30", 59712.8),
    ("ana/HidroSerieHistorica_15400000_2024-01.xml", {}, Q, 31, "2024-01-05", 12932),
    ("ana/HidroSerieVazao_15400000_2024-01.json", {}, Q, 31, "2024-01-31", 20299.523),
    ("ana/chuvas_C_03154006.csv", {}, "rainfall", 7556, "2020-02-18", 26),
    ("ana/qualagua_T_15400000.txt", {}, "turbidity", 53, "2022-08-29", 190.5),
    ("ana/telemetria_56696000.csv", {}, Q, 31, "2022-03-01", 105.3388),
    ("ana/vazoes_C_88260000.csv", {}, Q, 2357, "2021-04-16", 264.547),
    ("ana/vazoes_T_15318000.txt", {}, Q, 1622, "2014-09-01", 7375.127),
    ("ana/vazoes_T_15400000.txt", {}, Q, 20125, "1967-04-10", 26020.902),
    ("fews/DIRC2L_F.SIM24.SQME.24.CS.xml", {"column": "1981"}, Q, 366, "2016-01-03", 84.953 * CFS),
    (
        "ons/DADOS_HIDROLOGICOS_RES_2026.excerpt.csv",
        {"site": "Paraibuna"},
        Q,
        2,
        "2026-09-30",
        46.78,
    ),
    ("ons/furnas_2001_reordered.csv", {}, Q, 366, "2001-01-01", 1408.26),
    (
        "spreadsheets/DadosReservatorios_tocantins.xlsx",
        {"column": "tucurui"},
        Q,
        8918,
        "1999-01-01",
        8947,
    ),
    ("spreadsheets/Elwha_DailySedimentLoads_2011to2016.csv", {}, Q, 1843, "2015-11-13", 399.501),
    ("usgs/03298500_dv.txt", {}, "sediment", 211, "1955-01-05", 691),
    ("usgs/RDB1Example.txt", {}, Q, 31, "2012-09-18", 1470 * CFS),
    ("usgs/daily.csv", {}, Q, 35, "2018-03-16", 2620 * CFS),
    ("usgs/daily_03606500_00060_page1.json", {}, Q, 5, "2024-03-31", 153 * CFS),
    ("usgs/daily_03606500_00060_page2.json", {}, Q, 5, "2024-03-21", 145 * CFS),
    ("usgs/daily_03606500_00060_page3.json", {}, Q, 2, "2024-03-22", 148 * CFS),
    ("usgs/daily_06214500_00060_ice_null.json", {}, Q, 8, "2026-01-16", 2820 * CFS),
    ("usgs/dv_06214500_2026-01-10_2026-01-25.rdb", {}, Q, 8, "2026-01-16", 2820 * CFS),
    ("usgs/tolt_12147600_turbidity.rdb", {}, "turbidity", 423, "2019-12-04", 0.8),
]
REFUSED = {
    "ana/DadosHidrometeorologicos_65010000.excerpt.xml": "cover no day",
    "ana/DadosHidrometeorologicos_no_data.retyped.xml": "no rows",
    "ana/vazoes_C_13700000.zip": "no values of discharge",
    "fews/sample_only_headers.xml": "no rows",
    "snirh/flagged.retyped.csv": "holds no discharge",
    "snirh/river-level.retyped.csv": "holds no discharge",
    "usgs/daily_03606500_00060_empty.json": "no rows",
}


@pytest.mark.parametrize(("name", "options", "variable", "count", "day", "value"), READ)
def test_a_published_file_is_read(name, options, variable, count, day, value):
    series = read_file(shared(f"formats/{name}"), ReadOptions(**options)).frame[variable]
    assert series.count() == count
    assert series[day] == pytest.approx(value, rel=1e-5)


@pytest.mark.parametrize("name", REFUSED)
def test_a_published_file_with_no_daily_values_is_refused_for_that(name):
    with pytest.raises(InputError, match=REFUSED[name]):
        read_file(shared(f"formats/{name}"))


def test_every_published_file_is_tried():
    folder = shared("formats")
    present = {path.relative_to(folder).as_posix() for path in folder.glob("*/*")}
    assert present == {name for name, *_ in READ} | set(REFUSED)


def test_hidrowebs_zip_gives_the_madeiras_whole_record():
    expected = pd.read_csv(shared("rivers/madeira.csv"), index_col=0, parse_dates=True)[Q].dropna()
    found = read_file(shared("formats/ana/15400000.zip")).frame[Q].dropna()
    assert list(found.index) == list(expected.index)
    # The record was saved with six significant digits.
    assert found.to_numpy() == pytest.approx(expected.to_numpy(), rel=5e-6)


def test_an_old_excel_workbook_is_read():
    flows = read_file(shared("field/old_workbook.xls")).frame[Q]
    assert (flows.count(), flows["2021-03-15"]) == (20, 17.6)
