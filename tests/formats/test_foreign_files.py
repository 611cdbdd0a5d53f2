"""Other languages' words and scripts, and the shapes that agencies' services give."""

# ruff: noqa: RUF001
import json

import pytest

DAY = "2024-01-13"


def table(header, *rows, above=""):
    days = (f"2024-01-{day},{row}\n" for day, row in enumerate(rows, 13))
    return f"{above}{header}\n{''.join(days)}"


@pytest.mark.parametrize(
    "header",
    [
        *("Στάθμη", "Tinggi muka air", "Mực nước", "ระดับน้ำ", "Su seviyesi", "Рівень", "WSEL"),
        *("Produksjon", "Leistung", "Flow speed", "Flow totalizer (m3)", "Vazão acumulada (hm3)"),
        *("Inflow (juta m3)", "径流量(万立方米)", "Inflow (Cs)"),
    ],
)
def test_what_is_no_flow_in_a_known_unit_is_refused(refusal, header):
    refusal(table(f"date,{header}", 1.5, 2.5))


@pytest.mark.parametrize("header", ["Opad", "Yağış", "降水量", "강수량"])
def test_rain_in_another_language_is_no_flow(read, header):
    assert list(read(table(f"date,{header}", 1.5, 2.5)).frame) == ["rainfall"]


@pytest.mark.parametrize(
    ("level", "flow", "encoding"),
    [
        ("Уровень", "Расход (л/с)", "cp1251"),
        ("日均水位", "流量(升/秒)", "gbk"),
        ("水位", "流量(L/s)", "cp932"),
        ("수위", "유량(L/s)", "cp949"),
    ],
)
def test_a_code_page_is_known_by_its_words(values, refusal, level, flow, encoding):
    assert "water level" in refusal(table(f"date,{level}", 1.5).encode(encoding))
    assert values(table(f"date,{level},{flow}", "1.5,2000").encode(encoding)) == {DAY: 2}


@pytest.mark.parametrize(
    ("header", "flow"),
    [
        ("FlowML", 10),
        ("FlowLPS", 0.864),
        ("flow-l-s", 0.864),
        ("Flow (LPM)", 0.0144),
        ("Flow CMH", 0.24),
        ("Aporte (MMC)", 10_000),
        ("Tulovirtaama (milj. m3)", 10_000),
        ("Приток (млн м3)", 10_000),
        ("Dopływ (tys. m3)", 10),
    ],
)
def test_more_spellings_of_units_are_converted(values, header, flow):
    assert values(table(f"date,{header}", 864)) == {DAY: flow}


@pytest.mark.parametrize(
    "header",
    [
        *("Long Sault", "Flow (weir)", "Flow (dam)", "Flow (ML model)", "Q (m3/秒)", "QC flow"),
        *("Power plant inflow", "Inflow to storage", "Quality-controlled flow (m3/s)"),
    ],
)
def test_a_word_beside_the_point_costs_no_flow(values, header):
    assert values(table(f"date,{header}", 12.5)) == {DAY: 12.5}


def test_a_lone_column_of_flags_is_still_no_flow(refusal):
    refusal(table("date,Flow QC", "1.0", "2.0"))


@pytest.mark.parametrize(
    ("above", "said"),
    [
        ("All data in mm/d\n", "--area"),
        ("Flow in tenths of m3/s\n", "tenths"),
        ("Units: m3/s\nScale factor: 0.1\n", "scaled by 0.1"),
    ],
)
def test_a_remark_on_the_scale_is_not_passed_over(refusal, above, said):
    assert said in refusal(table("date,Q", 15, 25, above=above))


def test_a_unit_in_every_cell_counts(values, refusal):
    assert values(table("date,flow", "1500 l/s", "NA")) == {DAY: 1.5, "2024-01-14": None}
    refusal(table("date,flow", "1500 l/s", "2 m3/s"))
    refusal(table("date,flow (m3/s)", "1500 l/s"))


def test_a_daily_extreme_is_read_only_when_asked_for(values, refusal):
    assert "highest or lowest" in refusal(table("date,Qmax", 15))
    assert values(table("date,Qmax", 15), column="Qmax") == {DAY: 15}
    refusal(table("date,Parametro,Serie,Valor", "CAUDAL,Caudal máximo diario,15"))
    assert values(table("date,value", 15, above="Daily mean, peak flow\n")) == {DAY: 15}


def test_a_q_of_codes_beside_the_values_is_their_quality(values):
    assert values(table("DT,VAL,Q", "1.5,0", "2.5,0", "3.5,0"))[DAY] == 1.5
    assert values(table("DT,VAL,Q", "1.5,15", "2.5,25", "3.5,35"))[DAY] == 15


def test_influxdbs_field_says_what_the_value_is(values, refusal):
    def export(*fields):
        rows = (f"{DAY},_result,0,{value},{field},hydro,north\n" for value, field in fields)
        return "_time,result,table,_value,_field,_measurement,loc\n" + "".join(rows)

    refusal(export((412.5, "height")))
    assert values(export((412.5, "height"), (1500, "flow_ls"))) == {DAY: 1.5}


@pytest.mark.parametrize(
    "named",
    [
        lambda name: {"columns": ["date", name], "data": [[DAY, 1500]]},
        lambda name: {"header": f"date,{name}", "values": [[DAY, 1500]]},
        lambda name: {"value-columns": [{"name": "date"}, {"name": name}], "v": [[DAY, 1500]]},
        lambda name: {name: {"1705104000000": 1500}},
        lambda name: {
            "odata.metadata": f"https://gauges.example/odata/$metadata#{name}",
            "value": [{"time": DAY, "value": 1500}],
        },
    ],
)
def test_json_names_its_values_beside_the_rows(values, refusal, named):
    assert values(json.dumps(named("flow_ls"))) == {DAY: 1.5}
    assert "water level" in refusal(json.dumps(named("stage")))


def test_a_day_is_dated_by_the_start_of_its_interval(values):
    assert values(f"End,Start,Flow\n2024-01-14,{DAY},5\n") == {DAY: 5}
    assert values("End of Interval,Flow\n2024-01-14 00:00:00,5\n") == {DAY: 5}
    assert values(f"End of Interval,Flow\n{DAY},5\n") == {DAY: 5}


def test_a_japanese_yearbook_is_read(values, refusal):
    days = "".join(f",{day}日," for day in range(1, 32))
    month = "".join(f",{day}.50, " for day in range(1, 32))
    assert values(f"日流量\n{days}\n2024年\n1月{month}\n")[DAY] == 13.5
    assert "water level" in refusal(f"日水位\n{days}\n2024年\n1月{month}\n")


def test_dates_in_columns_may_have_been_saved_as_decimals(values):
    assert values("year,month,day,Q\n2024.0,1.0,13.0,5\n") == {DAY: 5}
    months = "Jan,Feb,Mar,Apr,May,Jun,Jul,Aug,Sep,Oct,Nov,Dec"
    assert values(f"Year,Day,{months}\n2024.0,13.0{',5' * 12}\n2024.0,14.0{',6' * 12}\n")[DAY] == 5


def test_a_remark_settles_the_decimal_comma(values, refusal):
    text = f"data;portata\n{DAY};130,309\n"
    assert "ambiguous" in refusal(text)
    assert values(f'separatore decimale la "virgola"\n{text}') == {DAY: 130.309}


def test_two_gauges_are_told_apart_though_their_days_do_not_overlap(values, refusal):
    def record(station_of):
        rows = (f"{station_of(day)},2024-01-{day:02},{day}.5\n" for day in range(1, 31))
        return "reservoir,date,flow\n" + "".join(rows)

    assert "2 sites" in refusal(record(lambda day: 1080 + (day > 15)))
    assert values(record(lambda day: 1080 + day % 2))[DAY] == 13.5


def test_a_no_break_space_makes_no_second_site(values):
    rows = "".join(f"2024-01-{day:02},Rio Claro,5\n" for day in range(1, 31))
    assert values("date,station,flow\n" + rows.replace(" ", "\xa0", 1))[DAY] == 5


def test_hours_with_no_values_are_not_blamed_on_their_coverage(refusal):
    assert "no values" in refusal(f"time,flow\n{DAY} 01:00,\n{DAY} 02:00,\n")
