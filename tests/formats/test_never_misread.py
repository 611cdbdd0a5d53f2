"""What a file says of its values counts, wherever it says it."""

import json
import re
from datetime import date, timedelta

import pytest

from inflowd.errors import InputError
from inflowd.formats import ReadOptions, read_file

CFS = 0.3048**3
ACRE_FEET = 1233.48183754752 / 86_400


def table(header, *rows, above=""):
    days = (f"2024-01-{day},{row}\n" for day, row in enumerate(rows, 13))
    return f"{above}{header}\n{''.join(days)}"


@pytest.mark.parametrize(
    ("header", "factor"),
    [
        ("inflow_[ML]", 1 / 86.4),
        ("Inflow volume (ML)", 1 / 86.4),
        ("Flow (megalitres per day)", 1 / 86.4),
        ("Inflow (acre-ft)", ACRE_FEET),
        ("Inflow (TAF)", 1000 * ACRE_FEET),
        ("Aportación (hm³)", 1 / 0.0864),
        ("Tilsig (Mm3)", 1 / 0.0864),
        ("Inflow (10^6 m3)", 1 / 0.0864),
        ("Zufluss (1000 m³)", 1 / 86.4),
        ("Aporte (millones de m3)", 1 / 0.0864),
        ("Afluência (milhões de m³)", 1 / 0.0864),
        ("Inflow (1e6 m3)", 1 / 0.0864),
        ("Zufluss (Tsd. m³)", 1 / 86.4),
        ("Inflow ('000 AF)", 1000 * ACRE_FEET),
        ("FlowCFS", CFS),
        ("Discharge..ft.3.s.", CFS),
        ("Flow (second-feet)", CFS),
        ("1234_00060_00003", CFS),
        ("Q dm3/s", 0.001),
        ("Debi (lt/sn)", 0.001),
        ("Qls", 0.001),
        ("00060_Mean", CFS),
        ("X_00060_00003", CFS),
        ("Débit (l/min)", 0.001 / 60),
        ("Portata (mc/s)", 1),
        ("Vannføring (m³/s)", 1),
    ],
)
def test_a_rate_or_a_daily_volume_is_converted(values, header, factor):
    assert values(table(f"date,{header}", 1000))["2024-01-13"] == pytest.approx(1000 * factor, 1e-4)


@pytest.mark.parametrize(
    "text",
    [
        table("date,x7", 2000, above="# Daily flow in litres per second\n"),
        table("date,value", 2000, above="# Value units: L/s\n# Approval level: 3\n"),
        table("Datum,Wert", 2000, above="Einheit:,[l/s]\nHöhe:,412 m\n"),
        table("Datum,Värde", 2000, above="Parameternamn,Enhet\nVattenföring,l/s\n\n"),
        table('Datum,Tagesmittel,"Abfluss in l/s"', 2000),
        table("date,flow", 2000) + "All flows are in L/s\n",
        table("date,value,Parametereinheit", "2000,l/s"),
        table("date,flow,u", "2000,l/s"),
        table("date,flow", 2000, above="Portate in litri al secondo\n"),
        json.dumps({"unit": {"symbol": "l/s"}, "rows": [["2024-01-13", 2000]]}),
        json.dumps({"units": ["", "l/s"], "rows": [["2024-01-13", 2000]]}),
        json.dumps({"about": [{"in": "l/s"}], "rows": [["2024-01-13", 2000]]}),
        table("date,level,level unit,flow,flow unit", "3,m,2000,l/s"),
        table("date,flow", 2000, above="Spillway for 900 m3/s\nFlows (L/s)\n"),
        table("TIMESTAMP,RECORD,Lvl,Flow\nTS,RN,m,L/s\n,,Avg,Avg", "7,3,2000"),
        table("date_obs_elab,resultat_obs_elab,grandeur_hydro_elab", "2000,QmnJ"),
        json.dumps({"series": {"unit": "L/s", "rows": [{"t": "2024-01-13", "v": 2000}]}}),
        json.dumps({"daily_units": {"q": "L/s"}, "daily": {"t": ["2024-01-13"], "q": [2000]}}),
    ],
)
def test_a_unit_counts_wherever_it_is_stated(read, text):
    found = read(text)
    assert found.frame["discharge"].tolist() == [2]
    assert "assumed" not in " ".join(found.notes)


@pytest.mark.parametrize(
    "title",
    [
        "Inflow to the 30 MW plant",
        "Storage capacity 120 hm3",
        "Flow (dd-mm-yyyy)",
        "Unit: 2",
        "Country: ML",
    ],
)
def test_what_only_looks_like_a_unit_changes_nothing(values, title):
    assert values(table("date,flow", 5, above=f"# {title}\n")) == {"2024-01-13": 5}


def test_with_no_unit_the_assumption_is_told(read):
    assert "m³/s was assumed" in " ".join(read(table("date,discharge", 5)).notes)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (table("date,Inflow (GWh)", 5), "energy"),
        (table("date,inflow_mgd", 5), "mgd"),
        (table("date,flow (buckets)", 5), "buckets"),
        (table("date,flow m3 per month", 5), "m3 per month"),
        (table("date,flow (m3/s x 1000)", 5), "x 1000"),
        (table("date,flow\nunit,Kannen", 5), "Kannen"),
        (table("date,flow", 5, above="# Units: firkins\n"), "firkins"),
        (table("date,flow", 5, above="Flow in cfs\nFlow in m3/s\n"), "ft3/s or m3/s"),
        (table("date,flow", 5, above="Mean of 500 L/s\n"), "L/s or m3/s"),
        (table("date,flow", 5, above="Spillway for 900 cfs\n"), "ft3/s or m3/s"),
        (table("date,flow", 5, above="Units: Kannen\n"), "Kannen"),
        (table("date,Inflow (M m3)", 5), "m m3"),
        (table("date,Inflow (lakh cusecs)", 5), "lakh cusecs"),
        (table("date,Flow (0.1 m3/s)", 5), "0.1 m3/s"),
        (table("date,Flow mm/hr", 5), "mm/hr"),
        (table("date,Flow (CMD)", 5), "cmd"),
        (table("date,Q_af", 5), "q_af"),
        (table("date,inflowGWh", 5), "energy"),
        (table("date,value", 5, above="Energy inflow in gigawatt hours\n"), "energy"),
        (table("date,log_flow", 5), "holds no discharge"),
        (table("date,水位", 5), "water level"),
        (table("date,Mean WL", 5), "water level"),
        (table("date,type,value", "H,5"), "water level"),
        (table("date,01_00065_00003", 5), "water level"),
        (table("date,value", 5, above="River flow archive\nStage (m)\n"), "water level"),
        (table("date,Gauged,Flow forecast", "5,6"), "2 columns could be"),
        (table("date,basin,remark", *["4711,ok"] * 10), "holds no discharge"),
        (
            '{"a": {"unit": "m", "v": [["2024-01-13", 5]]}, "b": {"unit": "cms", "v": []}}',
            "no rows",
        ),
        (table("date,value", 5, above="Gage height, feet\n"), "holds no discharge"),
        (table("date,Qmm", 5), "--area"),
        (table("date,value", 5, above="Runoff in mm/day\n"), "--area"),
        ("time,flow (ML)\n2024-01-13 01:00,5\n2024-01-13 02:00,5\n", "not a day apart"),
        ("time,flow (ML)\n2024-01-13,5\n2024-01-20,5\n", "not a day apart"),
        (table("date,value", 5, above="# Parameter: Stage\n"), "water level"),
        (table("date,value", 5, above="# Unit name: meter\n"), "water level"),
        (table("date,Furnas", 5, above="Cotas diárias\n"), "water level"),
        (table("date,Tageswasserstand", 5), "water level"),
        (table("date,H", 5), "water level"),
        (table("date,kind,value", "Level,5"), "water level"),
        (table("date,parameter,value", "Alkalinity,5"), "holds no discharge"),
        (table("date,X_00065_00003", 5), "water level"),
        (table("date,Valeur (en m)", 5), "holds no discharge"),
        (table("date,lake_m", 5), "holds no discharge"),
        (table("date,Folsom", 5, above="Daily evaporation\n"), "holds no discharge"),
        (table("date,inflow (% of average)", 5), "% of average"),
        ("water year,month,day,q\n2024,10,1,5\n2024,10,2,5\n", "hydrological"),
        (table("date,Qmax", 5), "holds no discharge"),
        (table("date,Latitud,sensor number,stage", "5.5,7,1"), "holds no discharge"),
        (table("date,zz,stage", "41,1", "41,2", "41,3"), "no discharge"),
        (table("date,Caudal medio mensual", 5), "--monthly"),
        ("date,q\n2024-01-31,1\n2024-02-29,2\n2024-03-31,3\n", "--monthly"),
        ("Monthly means\ndate,q\n2024-01-01,1\n2024-02-01,2\n", "--monthly"),
        (table("date,inflow,outflow", "1,2"), "--column NAME"),
        ("y,m,d,q\n2024,12,30,1\n2024,12,31,1\n2024,1,1,1\n2024,1,2,1\n", "hydrological"),
        (table("date,station,q", *["Ely,1"] * 9, *["Ayr,2"] * 10) + "2024-02-01,Ayr,2", "2 sites"),
    ],
)
def test_what_is_no_daily_flow_in_a_known_unit_is_refused_with_safe_advice(refusal, text, cause):
    message = refusal(text)
    assert cause in message
    assert not re.search(r"--(unit|column) (?!UNIT|NAME)", message)


def test_of_a_days_lowest_highest_and_mean_the_mean_is_read(values):
    series = [
        {"ts_name": f"Day.{kind}", "sites": [{"ids": []}], "data": [["2024-01-13", flow]]}
        for kind, flow in (("Min", 1), ("Max", 9), ("Mean", 4))
    ]
    assert values(json.dumps(series)) == {"2024-01-13": 4}


def test_a_depth_becomes_a_flow_with_the_catchments_area(values):
    assert values(table("date,runoff (mm/day)", 2), area=432) == {"2024-01-13": 10}
    assert values(table("date,q (l/s/km²)", 20), area=500) == {"2024-01-13": 10}


def test_a_flow_is_preferred_to_the_same_flow_as_a_depth(values):
    assert values(table("date,q_mm,q_m3s", "1,7")) == {"2024-01-13": 7}


@pytest.mark.parametrize(
    ("title", "header", "flow", "level"),
    [
        ("", "Parameter", "Abfluss", "Pegel"),
        ("", "what", "Flow", "Water level"),
        ("Stage (m) (KIND = 7) and Discharge (m3/s) (KIND = 8)\n", "KIND", "8", "7"),
    ],
)
def test_only_the_flow_rows_are_read(values, title, header, flow, level):
    rows = [f"2024-01-13,{flow},5", f"2024-01-13,{level},1", f"2024-01-14,{level},2"]
    assert values("\n".join([f"{title}date,{header},value", *rows])) == {"2024-01-13": 5}


def test_each_kind_of_row_has_its_own_variable_and_unit(read):
    text = "date,variable,value,unit\n2024-01-13,flow,100,cfs\n2024-01-13,rain,1,in\n"
    assert read(text).frame.iloc[0].tolist() == pytest.approx([100 * CFS, 25.4])


def test_two_series_in_one_column_are_picked_from_and_not_merged(values, refusal):
    text = "date,gate,q\n2024-01-13,a,1\n2024-01-13,b,2\n2024-01-14,a,3\n2024-01-14,b,4\n"
    assert "--where gate=VALUE" in refusal(text)
    assert values(text, where=["Gate=B"]) == {"2024-01-13": 2, "2024-01-14": 4}
    assert "which has 'a', 'b'" in refusal(text, where=["gate=c"])


def test_a_constant_is_neither_the_value_nor_the_date(values):
    rows = "".join(f"1970-08-15,812,2024-01-1{day},{day}\n" for day in range(3, 6))
    assert list(values("date built,zz,date,ww\n" + rows).values()) == [3, 4, 5]


@pytest.mark.parametrize("code", ["-777", "-99", "-1", "-32768", "9999", "-6999"])
def test_a_code_among_sub_daily_readings_is_not_averaged_in(values, code):
    rows = "".join(f"2024-01-13 {hour}:00,{code if hour == 5 else 8}\n" for hour in range(24))
    assert values("time,flow\n" + rows) == {"2024-01-13": 8}


def test_a_computed_inflow_keeps_its_negative_values_but_not_its_codes(values):
    found = values(table("date,inflow", -1, -12.5, -1, -1, -99, -9999, 30))
    assert list(found.values()) == [-1, -12.5, -1, -1, None, None, 30]


def test_a_code_that_the_file_names_or_keeps_repeating_is_missing(values):
    assert values(table("date,q", 5, -2, above="# Missing value: -2\n"))["2024-01-14"] is None
    assert list(values(table("date,q", 5, -1, -1, -1)).values()) == [5, None, None, None]


def test_a_flood_that_happens_to_be_all_nines_is_kept(values):
    assert values(table("date,q", 4000, 9999))["2024-01-14"] == 9999


@pytest.mark.parametrize(
    "text",
    [
        *(table(f"date,{name}", 5) for name in ("y", "Vazao_AF", "Flow (gauged)", "Wind River")),
        table("date,Vazão (m³)", 5),
        table("date,variable,value", "FT-101,5"),
        *(
            table("date,value", 5, above=f"{title}\n")
            for title in (
                "Turbines for 500 L/s",
                "Converted from cfs",
                "Derived from water level",
                "Unit: Hydrology Department",
                "Variable: observed",
                "Snow Creek",
                "Ministry of Energy",
                "Rainfall-runoff model",
                "Hydro Energy Ltd",
            )
        ),
        table("date,flow", 5) + "Runoff (mm),16.2\n",
        table("t,v,q", "5,192"),
    ],
)
def test_what_only_looks_like_a_unit_or_another_quantity_changes_nothing(read, text):
    found = read(text)
    assert list(found.frame["discharge"]) == [5]
    assert any("m³/s was assumed" in note for note in found.notes)


@pytest.mark.parametrize("codes", [["1e30"], ["65535"], ["-1.2345"], ["INF"], ["-901", "-902"]])
def test_a_loggers_code_is_not_averaged_into_the_day(values, codes):
    cells = [*codes, *["5"] * 24]
    rows = "".join(f"2024-01-13 {hour}:00,{cells[hour - 3]}\n" for hour in range(24))
    assert values(f"time,flow\n{rows}") == {"2024-01-13": 5}


def test_cubic_metres_with_no_time_are_a_days_only_if_no_river_has_so_many(values, refusal):
    assert values(table("date,Inflow (m3)", 864_000)) == {"2024-01-13": 10}
    assert values(table("date,Inflow volume (m3)", 864)) == {"2024-01-13": 0.01}
    assert "m3/s or m3/d" in refusal(table("date,Caudal (m3)", 43_200))
    assert values(table("date,Caudal (m3)", 43_200), unit="m3/d") == {"2024-01-13": 0.5}


def test_keeping_the_first_value_is_not_advised_where_most_days_have_several(refusal):
    rows = [(day, gauge, kind) for day in (13, 14) for gauge in (71, 72) for kind in (1, 2)]
    text = "".join(f"2024-01-{d},{g},{k},{d + g * k}.5\n" for d, g, k in rows)
    assert "--where gg=VALUE" in refusal("date,gg,kk,flow\n" + text)
    hours = "".join(f"2024-01-13,{hour}.5\n" for hour in range(24))
    assert "use --duplicates mean" in refusal("date,flow\n" + hours)


def named(folder, name, header="date,value", **options):
    (folder / name).write_text(table(header, 2.5, 3.5))
    return read_file(folder / name, ReadOptions(**options)).frame["discharge"].tolist()


@pytest.mark.parametrize(
    ("name", "header", "cause"),
    [
        ("Weir4_DailyMeanStage.csv", "date,value", "its name says level"),
        ("chuva-2024.txt", "date,value", "its name says rainfall"),
        ("intake_cfs.csv", "date,inflow", "its name suggests ft3/s"),
    ],
)
def test_a_name_that_speaks_against_a_guess_stops_it(tmp_path, name, header, cause):
    with pytest.raises(InputError, match=cause):
        named(tmp_path, name, header)
    assert named(tmp_path, name, header, unit="m3/s") == [2.5, 3.5]


@pytest.mark.parametrize(
    ("name", "header"),
    [
        ("stage.csv", "date,flow"),
        ("level_and_flow.csv", "date,value"),
        ("temp.csv", "date,value"),
        ("flow_ml.csv", "date,value"),
        ("flow_m3s.csv", "date,value"),
        ("intake_cfs.csv", "date,flow (m3/s)"),
    ],
)
def test_a_name_overrules_nothing_in_the_file_and_converts_nothing(tmp_path, name, header):
    folder = tmp_path / "levels"
    folder.mkdir()
    assert named(folder, name, header) == [2.5, 3.5]


@pytest.mark.parametrize(("swing", "is_doubted"), [(9, True), (90, False)])
def test_a_flow_as_steady_as_a_lake_level_is_doubted_aloud(read, swing, is_doubted):
    rows = (f"{date(2020, 1, 1) + timedelta(day)},{410 + day % swing}\n" for day in range(400))
    notes = " ".join(read("date,flow (m3/s)\n" + "".join(rows)).notes)
    assert ("as a water level does. It was assumed" in notes) == is_doubted


@pytest.mark.parametrize(
    "text",
    [
        "flow\tm3/s\n2024-01-13 00:00:00 1 4\n2.5\n3.5\n4.5\n5.5\n",
        "Model run\n1/13/2024 by the planning office\n\nNODE STEP FLOW\nN 1 2.5\nN 2 3.5\nN 3 4\n",
    ],
)
def test_rows_without_dates_do_not_pass_for_a_gauge_with_no_readings(refusal, text):
    assert "rows of numbers have no dates" in refusal(text)


def test_an_ambiguous_number_is_shown_both_ways(refusal):
    message = refusal('date,flow\n2024-01-13,"4,250"\n')
    assert "4250 with a decimal point, or 4.250 with a decimal comma" in message


@pytest.mark.parametrize(("header", "is_sediment"), [("SST", True), ("sst_nino34", False)])
def test_the_sea_s_temperature_is_no_sediment(read, header, is_sediment):
    assert ("sediment" in read(table(f"date,flow,{header}", "5,26", "6,27")).frame) == is_sediment
