import csv
import io
import json
import os
from datetime import date

import pandas as pd
import pytest
from defusedxml import ElementTree

from inflowd.errors import InflowdError
from inflowd.exports.spreadsheet import writing
from inflowd.formats import ReadOptions, read_file
from inflowd.store.database import open_database
from support.outside import shared
from support.showcase import FORMULA, SCRIPT

PI = "{http://www.wldelft.nl/fews/PI}"
LATEST = "SELECT * FROM latest_forecast WHERE station = 'healthy'"


def exported(plant, *flags):
    result = plant.command("export", *flags)
    assert (result.status, result.err) == (0, "")
    return result.out


def rows_of(plant, *flags):
    return json.loads(exported(plant, "--format", "json", "--station", "healthy", *flags))


def test_json_is_the_latest_forecast_exactly(showcase):
    assert rows_of(showcase) == showcase.query(LATEST)


def test_csv_has_the_tables_columns_and_loses_no_digit(showcase):
    rows = csv.DictReader(io.StringIO(exported(showcase, "--station", "healthy")))
    assert list(rows) == [
        {name: "" if value is None else str(value) for name, value in row.items()}
        for row in showcase.query(LATEST)
    ]


def test_brazilian_csv_has_semicolons_decimal_commas_and_the_day_first(showcase, tmp_path):
    path = tmp_path / "previsão.csv"
    exported(showcase, "--station", "healthy", "--format", "csv-br", "--out", path)
    assert path.read_bytes().startswith(b"\xef\xbb\xbfstation;issue_date;")
    assert b"\r\nhealthy;20/12/2020;1;21/12/2020;" in path.read_bytes()
    frame = pd.read_csv(path, sep=";", decimal=",")
    assert frame["q50"].tolist() == pytest.approx([row["q50"] for row in showcase.query(LATEST)])


def test_pi_xml_reads_back_as_the_same_days_and_flows(showcase, tmp_path):
    exported(showcase, "--station", "healthy", "--out", tmp_path / "fews.xml")
    for column in ("q05", "q50"):
        table = read_file(tmp_path / "fews.xml", ReadOptions(column=f"healthy Q.forecast {column}"))
        assert {f"{day:%Y-%m-%d}": flow for day, flow in table.frame["discharge"].items()} == (
            pytest.approx({row["target_date"]: row[column] for row in showcase.query(LATEST)})
        )


def test_a_pi_xml_header_is_in_the_order_of_one_that_fews_wrote(showcase):
    real = ElementTree.parse(shared("formats/fews/DIRC2L_F.SIM24.SQME.24.CS.xml")).getroot()
    ours = ElementTree.fromstring(exported(showcase, "--format", "pi-xml"))
    own, theirs = ([tag.tag for tag in root.find(f".//{PI}header")] for root in (ours, real))
    assert ours.tag == real.tag
    assert own == [tag for tag in theirs if tag in own]


def test_pi_xml_keeps_each_issue_and_named_model_in_series_of_its_own(showcase):
    flags = "--station", "healthy", "--from", "2020-12-19", "--models", "blend,climatology"
    root = ElementTree.fromstring(exported(showcase, "--format", "pi-xml", *flags))
    keys = {
        (
            own.find(f".//{PI}forecastDate").get("date"),
            *(q.text for q in own.iter(f"{PI}qualifierId")),
        )
        for own in root
    }
    assert len(keys) == len(root) == 2 * 2 * 7
    assert ("2020-12-19", "q95", "climatology") in keys
    assert {len(own.findall(f"{PI}event")) for own in root} == {38}


def test_power_goes_to_fews_in_megawatts(showcase):
    first = ElementTree.fromstring(exported(showcase, "--format", "pi-xml", "--table", "power"))[0]
    assert first.findtext(f".//{PI}units") == "MW"
    values = [float(event.get("value")) for event in first.iter(f"{PI}event")]
    assert values == [row["expected_mw"] for row in rows_of(showcase, "--table", "power")]


def test_dates_choose_issues_and_models_choose_rows(showcase):
    rows = rows_of(showcase, "--from", "2020-12-01", "--to", "2020-12-02", "--models", "t2d")
    assert len(rows) == 2 * 38
    assert {(row["issue_date"], row["model"]) for row in rows} == {
        ("2020-12-01", "t2d"),
        ("2020-12-02", "t2d"),
    }


def test_the_other_tables_can_be_exported(showcase):
    assert [row["threshold"] for row in rows_of(showcase, "--table", "thresholds")] == (
        ["Spillway"] * 38
    )
    outlook = rows_of(showcase, "--table", "outlooks")
    assert [row["lead_months"] for row in outlook] == list(range(1, 13))
    assert rows_of(showcase, "--table", "outlooks", "--from", "2020-11-15") == outlook
    pairs = rows_of(showcase, "--table", "verification")
    assert len(pairs) > 1000
    assert all(row["observed"] > 0 and row["is_official"] for row in pairs)


@pytest.mark.parametrize(("name", "delimiter"), [("csv", ","), ("csv-br", ";")])
def test_a_name_like_a_formula_stays_text_in_a_spreadsheet(showcase, name, delimiter):
    for table in ("forecasts", "thresholds"):
        text = exported(showcase, "--format", name, "--table", table)
        cells = {cell for row in csv.reader(io.StringIO(text), delimiter=delimiter) for cell in row}
        assert {f"'{FORMULA}", SCRIPT} <= cells
        assert not any(cell.startswith(("=", "+", "-", "@")) for cell in cells)


def test_hostile_names_come_back_unchanged_from_json_and_xml(showcase):
    rows = json.loads(exported(showcase, "--format", "json"))
    root = ElementTree.fromstring(exported(showcase, "--format", "pi-xml"))
    names = {"healthy", "untrained", SCRIPT, FORMULA}
    assert {row["station"] for row in rows} == names
    assert {own.text for own in root.iter(f"{PI}locationId")} == names


@pytest.mark.parametrize(
    ("flags", "status", "message"),
    [
        ("--format jsno", 2, 'did you mean "json"'),
        ("--table sqlite_master", 2, "there is no table"),
        ("--table power --models blend", 2, "Leave out --models"),
        ("--table thresholds --format pi-xml", 2, "as csv or json"),
        ("--from 2020-12-02 --to 2020-12-01", 2, "Swap them"),
        ("--station helthy", 2, 'did you mean "healthy"'),
        ("--station empty", 1, "inflowd run --once"),
        ("--station untrained --table power", 1, "power_curve"),
        ("--to 1999-01-01", 1, "Widen"),
    ],
)
def test_a_failed_export_says_why_and_leaves_the_old_file(
    showcase, tmp_path, flags, status, message
):
    path = tmp_path / "old.csv"
    path.write_text("yesterday's")
    result = showcase.command("export", "--out", path, *flags.split())
    assert result.status == status
    assert message in result.err
    assert (list(tmp_path.iterdir()), path.read_text()) == ([path], "yesterday's")


@pytest.mark.parametrize("command", ["export", "report"])
@pytest.mark.parametrize("name", ["config.toml", "state/inflowd.db", "river.csv"])
def test_an_output_never_lands_on_the_config_database_or_readings(own_showcase, command, name):
    path = own_showcase.folder / name
    before = path.read_bytes()
    assert own_showcase.command(command, "--out", path).status == 2
    assert path.read_bytes() == before


def test_a_file_is_replaced_whole_and_keeps_its_mode_and_links(tmp_path):
    path, link = tmp_path / "out.csv", tmp_path / "link.csv"
    path.write_text("old")
    path.chmod(0o640)
    with writing(path) as file:
        file.write("new")
        file.flush()
        assert path.read_text() == "old"
    assert (path.read_text(), path.stat().st_mode & 0o777) == ("new", 0o640)
    link.symlink_to(path)
    with writing(link) as file:
        file.write("newer")
    assert (path.read_text(), link.is_symlink()) == ("newer", True)


def test_a_full_disk_leaves_no_half_file(tmp_path):
    with pytest.raises(InflowdError, match="No space"), writing(tmp_path / "out.csv"):
        raise OSError(28, os.strerror(28))
    assert list(tmp_path.iterdir()) == []


def test_days_stored_without_scenarios_name_the_replay_that_adds_them(plant):
    plant.cycle(date(2020, 10, 1))
    with open_database(plant.config.state) as connection:
        connection.execute("UPDATE forecast_days SET ranks_id = NULL")
        connection.execute("DELETE FROM period_forecasts")
    fix, wanted = (
        "replay --from 2020-10-01 --to 2020-10-01",
        ("scenarios", "periods --to 2021-01-01"),
    )
    for flags in wanted:
        assert f"`inflowd {fix}`" in plant.command("export", "--table", *flags.split()).err
    assert "Widen" in plant.command("export", "--table", "scenarios", "--to", "1999-01-01").err
    plant.command(*fix.split())
    for flags in wanted:
        assert exported(plant, "--table", *flags.split())
