import json

import pytest

CFS = 0.3048**3


def hidroweb(*months, prefix="Vazao", preamble="Sistema de Informações Hidrológicas\n\n"):
    """Months as (station, level, date, values)."""
    days = ";".join(f"{prefix}{day:02}" for day in range(1, 32))
    rows = [
        f"{station};{level};{month};" + ";".join(cells + [""] * (31 - len(cells))) + ";"
        for station, level, month, cells in months
    ]
    header = f"{preamble}EstacaoCodigo;NivelConsistencia;Data;{days}"
    return "\r\n".join([header, *rows]).encode("latin-1")


def test_in_hidroweb_the_checked_month_replaces_the_raw_one(values):
    export = hidroweb((7, 1, "01/02/2024", ["1", "2", "3"]), (7, 2, "01/02/2024", ["4,125", "5"]))
    assert values(export) == {"2024-02-01": 4.125, "2024-02-02": 5}


def test_a_checked_month_with_only_a_total_does_not_erase_the_raw_days(values):
    export = hidroweb((7, 2, "01/02/2024", []), (7, 1, "01/02/2024", ["1.5"]), prefix="Chuva")
    assert values(export, of="rainfall") == {"2024-02-01": 1.5}


def test_the_dialect_with_no_preamble_and_months_for_dates_is_read(values):
    assert values(hidroweb((7, 1, "03/1999", ["", "8"]), preamble="")) == {"1999-03-02": 8}


def test_a_hidroweb_export_of_two_stations_asks_for_one(values, refusal):
    export = hidroweb((7, 1, "01/02/2024", ["1"]), (8, 1, "01/02/2024", ["2"]))
    assert "--site 7" in refusal(export)
    assert values(export, site="008") == {"2024-02-01": 2}


def test_hidroweb_levels_and_cut_off_rows_are_refused(refusal):
    assert "no daily discharge" in refusal(hidroweb((7, 1, "01/02/2024", ["1"]), prefix="Cota"))
    assert "line 4: this row has" in refusal(hidroweb((7, 1, "01/02/2024", ["1"]))[:-9])


def test_water_quality_samples_of_one_day_are_averaged(values):
    export = (
        "EstacaoCodigo;NivelConsistencia;Data;Turbidez\n7;1;01/02/2024;10,0\n7;1;01/02/2024;20,0"
    )
    assert values(export, of="turbidity") == {"2024-02-01": 15}


def test_hidroweb_telemetry_is_known_to_put_the_day_first(values):
    rows = [f"01/02/2024;{hour:02}:00:00;0 ;200 ;1.125;" for hour in range(24)]
    export = "\n".join(["Data;Hora;Chuva (mm);Nível (cm);Vazão (m3/s);", *rows])
    assert values(export.encode("latin-1")) == {"2024-02-01": 1.125}


def test_ons_gives_the_natural_flow_of_the_reservoir_named(values, refusal):
    export = (
        "sep=;\nid_reservatorio;nom_reservatorio;din_instante;val_vazaoafluente;val_vazaonatural\n"
        "AA;STO ANTONIO   ;2024-01-01;1.0;2.0\nBB;JIRAU;2024-01-01;3.0;4.0\n"
    )
    assert values(export, site="Santo Antônio") == {"2024-01-01": 2}
    assert values(export, site="bb", column="val_vazaoafluente") == {"2024-01-01": 3}
    assert "closest: 'JIRAU'" in refusal(export, site="Girau")
    assert "line 4: this row was cut off" in refusal(export[:-6], site="AA")


def test_snirh_tells_its_stations_apart_and_reports_flags(read, refusal):
    export = (
        "SNIRH - SISTEMA\n\nDATA,ALTO (01A/01H),,BAIXO (02B/02H),,\n"
        ",Caudal médio diário (m3/s),FLAG,Caudal médio diário (m3/s),FLAG,\n"
        "01/02/2024 00:00,1.125,,2.5,(e),\n\n(e) Estimado\n\nDados obtidos em 03/02/2024 10:00"
    ).encode("cp1252")
    assert "2 columns could be the discharge" in refusal(export)
    table = read(export, site="02B/02H")
    assert table.frame.loc["2024-02-01", "discharge"] == 2.5
    assert "SNIRH flags 1 value of discharge as '(e)'." in table.notes


GRDC = (
    "# Title:  GRDC STATION DATA FILE\n# GRDC-No.:  1234567\n# Data Set Content: MEAN DAILY\n"
    "YYYY-MM-DD;hh:mm; Value\n1990-01-01;--:--;     12.345\n1990-01-02;--:--;   -999.000\n"
)


def test_grdc_daily_files_are_read_and_monthly_ones_refused(values, refusal):
    assert values(GRDC) == {"1990-01-01": 12.345, "1990-01-02": None}
    assert "monthly" in refusal(GRDC.replace("DAILY", "MONTHLY"))


def rdb(site, columns, rows):
    header = f"# comment\nagency_cd\tsite_no\tdatetime\t{columns}\n5s\t15s\t20d\t14n\n"
    return header + "".join(f"USGS\t{site}\t{row}\n" for row in rows)


def test_rdb_prefers_the_mean_and_takes_any_word_for_a_missing_value(values):
    text = rdb("01", "1_00060_00001\t2_00060_00003", ["2024-01-01\t9\t100", "2024-01-02\t9\tXyz"])
    assert values(text) == {"2024-01-01": pytest.approx(100 * CFS), "2024-01-02": None}


def test_rdb_with_a_block_for_each_site_asks_for_one(values, refusal):
    text = rdb("01", "1_00060_00003", ["2024-01-01\t1"]) + rdb(
        "02", "2_63680_00003", ["2024-01-01\t2"]
    )
    assert "2 sites" in refusal(text)
    assert values(text, of="turbidity", site="USGS-02") == {"2024-01-01": 2}


def test_instantaneous_rdb_values_follow_their_zone_codes(values):
    rows = [f"2024-01-0{1 + hour // 24} {hour % 24:02}:00\tEST\t{hour}" for hour in range(48)]
    days = values(rdb("01", "tz_cd\t1_63680", rows), of="turbidity", timezone="America/Chicago")
    assert days["2024-01-01"] == 12.5


def test_the_usgs_apis_csv_is_split_by_parameter(read):
    text = (
        "time,parameter_code,statistic_id,value,unit_of_measure\n"
        "2024-01-01,00060,00003,100,ft^3/s\n2024-01-01,63680,00003,4,_FNU\n"
        "2024-01-01,00065,00003,7,ft\n"
    )
    row = read(text).frame.iloc[0].to_dict()
    assert row == {"discharge": pytest.approx(100 * CFS), "turbidity": 4}


def test_a_usgs_file_saved_again_by_a_spreadsheet_keeps_its_unit(values):
    text = rdb("01", "1_00060_00003", ["2024-01-01\t100"]).upper().replace("20D", "20d")
    assert values(text.replace("\t", ";")) == {"2024-01-01": pytest.approx(100 * CFS)}


def test_a_thousands_comma_in_a_usgs_file_is_not_taken_for_a_decimal(refusal):
    assert "ambiguous" in refusal('time,value,unit_of_measure\n2024-01-01,"1,070",ft^3/s\n')


def pi_series(location, parameter, unit, events):
    header = f"<locationId>{location}</locationId><parameterId>{parameter}</parameterId>"
    rows = "".join(f'<event date="{day}" time="{time}" value="{v}"/>' for day, time, v in events)
    header += f"<missVal>-1</missVal><units>{unit}</units>"
    return f"<series><header>{header}</header>{rows}</series>"


def pi_xml(*series):
    opening = '<TimeSeries xmlns="http://www.wldelft.nl/fews/PI"><timeZone>-3.0</timeZone>'
    return opening + "".join(series) + "</TimeSeries>"


def test_fews_series_are_chosen_by_unit_and_location(values, refusal):
    events = [("2024-01-01", "00:00:00", 1500), ("2024-01-02", "00:00:00", -1)]
    text = pi_xml(
        pi_series("dam", "Q.obs", "l/s", events),
        pi_series("dam", "H.obs", "m", events),
        pi_series("bridge", "Q.obs", "m3/s", events),
    )
    assert "'dam Q.obs', 'bridge Q.obs'" in refusal(text)
    assert values(text, site="dam") == {"2024-01-01": 1.5, "2024-01-02": None}


def test_fews_times_are_moved_from_the_files_zone_to_the_stations(values):
    events = [(f"2024-01-0{1 + hour // 24}", f"{hour % 24:02}:00:00", hour) for hour in range(25)]
    text = pi_xml(pi_series("dam", "Q", "m3/s", events))
    assert values(text, timezone="America/Porto_Velho") == {"2024-01-01": 12.5}


@pytest.mark.parametrize(
    "content",
    [
        [{"date": "2024-01-01", "flow": 1.125}, {"date": "2024-01-02", "flow": None}],
        {"result": {"rows": [["2024-01-01", "1.125"], ["2024-01-02", None]]}, "warnings": []},
        {"daily": {"time": ["2024-01-01", "2024-01-02"], "river_discharge": [1.125, None]}},
        {"2024-01-01": 1.125, "2024-01-02": None},
        [{"timestamp": 1704067200000, "v": {"value": 1.125}}, {"timestamp": 1704153600000}],
        {
            "tags": [
                {"name": "FT-1", "points": [{"t": "2024-01-01", "v": 1.125}, {"t": "2024-01-02"}]}
            ]
        },
        '{"date": "2024-01-01", "flow": 1.125}\n{"date": "2024-01-02"}\n',
    ],
)
def test_json_is_read_in_the_shapes_that_historians_give(values, content):
    text = content if isinstance(content, str) else json.dumps(content)
    assert values(text) == {"2024-01-01": 1.125, "2024-01-02": None}


def test_json_with_two_lists_or_a_bad_record_says_so(values, refusal):
    text = json.dumps({"a": [["2024-01-01", 1]], "b": [["2024-01-01", 2]]})
    assert "--sheet" in refusal(text)
    assert values(text, sheet="b") == {"2024-01-01": 2}
    assert "record 1: 'x'" in refusal('[{"date": "2024-01-01", "flow": "x"}]')
    assert "cut off" in refusal(text[:-5])
