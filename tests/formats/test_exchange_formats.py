"""Formats that a specification describes."""

import json

import pandas as pd
import pytest


def pi_xml(kind, step, events):
    header = f'<type>{kind}</type><parameterId>P.obs</parameterId><timeStep unit="second" '
    header += f'multiplier="{step}"/><units>mm</units>'
    rows = "".join(
        f'<event date="{time:%Y-%m-%d}" time="{time:%H:%M:%S}" value="{value}" flag="{flag}"/>'
        for stamp, value, flag in events
        for time in [pd.Timestamp(stamp)]
    )
    return f"<TimeSeries><series><header>{header}</header>{rows}</series></TimeSeries>"


def test_an_accumulative_value_belongs_to_the_interval_that_it_ends(values):
    daily = [("2024-01-02", 5, 0)]
    assert values(pi_xml("accumulative", 86400, daily), of="rainfall") == {"2024-01-01": 5}
    assert values(pi_xml("instantaneous", 86400, daily), of="rainfall") == {"2024-01-02": 5}
    hourly = [(time, 1, 0) for time in pd.date_range("2024-01-01 01:00", periods=24, freq="h")]
    assert values(pi_xml("accumulative", 3600, hourly), of="rainfall") == {"2024-01-01": 24}


def test_values_that_fews_flags_as_unreliable_are_no_readings(values):
    events = [(f"2024-01-0{flag}", 1, flag) for flag in range(5, 9)]
    found = values(pi_xml("instantaneous", 86400, events), of="rainfall")
    assert list(found.values()) == [1, None, None, None]


def test_a_value_that_grdc_advises_against_is_no_reading(values):
    text = "# GRDC STATION DATA FILE\nYYYY-MM-DD;hh:mm; Original; Calculated; Flag\n"
    text += "1990-01-01;--:--; 1.5; 1.5; 1\n1990-01-02;--:--; 2.5; 2.5; 99\n"
    assert values(text, column="Original") == {"1990-01-01": 1.5, "1990-01-02": None}


def test_snirhs_hours_are_utc_on_the_day_that_the_clocks_go_forward(values):
    times = pd.date_range("2024-03-31", periods=47, freq="h")
    rows = "".join(f"{time:%d/%m/%Y %H:%M},{row},,\n" for row, time in enumerate(times))
    text = f"SNIRH\n\nDATA,PONTE (01A/01H),,\n,Caudal (m3/s),FLAG,\n{rows}"
    assert values(text, timezone="Europe/Lisbon") == {"2024-03-31": 11, "2024-04-01": 34.5}


def test_both_of_a_days_readings_in_anas_rest_history_count(values):
    items = [
        {"Data_Hora_Dado": f"2024-01-01 {hour}:00:00.0", "Mediadiaria": "0"}
        | {f"Vazao_{day:02}": flow for day in range(1, 6)}
        for hour, flow in (("07", "10.0"), ("17", "20.0"))
    ]
    found = values(json.dumps({"items": items}), duplicates="last")
    assert list(found.values()) == [15] * 5


def test_an_ons_file_with_no_natural_flow_points_to_the_inflow(values, refusal):
    text = "nom_reservatorio;din_instante;val_vazaoafluente;val_vazaonatural\nA;2024-01-01;7.5;\n"
    assert "--column val_vazaoafluente" in refusal(text)
    assert values(text, column="val_vazaoafluente") == {"2024-01-01": 7.5}


def zrxp(site, name, unit):
    header = f"#ZRXPVERSION2|*|SANR{site}|*|\n#CNAME{name}|*|CUNIT{unit}|*|RINVAL-5|*|TZUTC+1|*|\n"
    rows = "20240101000000 200 1500\n20240102000000 255 -5.0\n"
    return f"{header}#LAYOUT(timestamp,status,value)|*|\n{rows}"


def test_zrxp_blocks_are_chosen_by_parameter_and_station(values, refusal):
    text = zrxp(1, "W", "cm") + zrxp(1, "Q", "l/s")
    assert values(text) == {"2024-01-01": 1.5, "2024-01-02": None}
    assert "water level" in refusal(zrxp(1, "W", "cm"))
    assert "water level" in refusal("#SANR1|*|TSPATH/0/1/W/Day.Mean|*|\n20240101000000 5\n")
    assert values(text + zrxp(2, "Q", "m³/s"), site="2")["2024-01-01"] == 1500


def waterml(measured, unit, interpolation="AverageSucc"):
    points = "".join(
        f"<point><MeasurementTVP><time>2024-01-0{day}T00:00:00+10:00</time>{value}"
        "</MeasurementTVP></point>"
        for day, value in ((2, "<value>864</value>"), (3, "<value/>"))
    )
    return (
        '<Collection xmlns="http://www.opengis.net/waterml/2.0" xmlns:x="x"><OM_Observation>'
        f'<observedProperty x:title="{measured}"/><MeasurementTimeseries><uom code="{unit}"/>'
        f'<interpolationType x:href="types/{interpolation}"/>{points}</MeasurementTimeseries>'
        "</OM_Observation></Collection>"
    )


def test_waterml_is_read_by_its_property_unit_and_interpolation(values, refusal):
    assert values(waterml("Discharge", "Ml/d")) == {"2024-01-02": 10, "2024-01-03": None}
    assert values(waterml("Discharge", "cumec", "AveragePrec"))["2024-01-01"] == 864
    assert "water level" in refusal(waterml("Water Course Level", "m"))
    dated = waterml("Discharge", "cumec", "AveragePrec").replace("T00:00:00", "")
    assert values(dated)["2024-01-02"] == 864
    assert "no columns to pick" in refusal(waterml("Discharge", "cumec"), where="a=b")


def test_files_with_no_header_follow_their_publishers_conventions(values):
    camels = "01234567 2024 01 30   100.00 A\n01234567 2024 01 31  -999.00 M\n"
    assert values(camels) == {"2024-01-30": pytest.approx(2.831685), "2024-01-31": None}
    imgw = '"123456789","A","B","2024","02","31",90,4.500,99.9,"12"\n'
    imgw += '"123456789","A","B","2024","03","01",91,99999.999,99.9,"01"\n'
    assert values(imgw) == {"2023-12-31": 4.5, "2024-01-01": None}


def test_events_are_picked_by_an_attribute_or_by_their_header(values):
    text = pi_xml("instantaneous", 86400, [("2024-01-01", 1, 0), ("2024-01-02", 2, 3)])
    where = ["flag=3", "parameterId=P.obs"]
    assert values(text, of="rainfall", where=where) == {"2024-01-02": 2}


def test_usgs_rows_without_their_header_are_in_cubic_feet(values):
    assert values("USGS\t01234567\t2024-01-30\t100\tA\n") == {"2024-01-30": 2.831685}
