"""Labelled series, the variables that go by name alone, and files of outside forecasts."""

import gzip

import pytest

from inflowd.errors import InputError
from inflowd.formats import ReadOptions, read_file
from inflowd.formats.runs import read_runs_file


@pytest.fixture
def file(tmp_path):
    def write(content):
        (tmp_path / "a.csv").write_bytes(
            content if isinstance(content, bytes) else content.encode()
        )
        return tmp_path / "a.csv"

    return write


@pytest.mark.parametrize(
    ("header", "cells", "options", "expected"),
    [
        (
            "rainfall:b,rainfall:a,upstream_discharge:max",
            "1,2,3",
            {},
            {"rainfall:a": 2, "rainfall:b": 1, "upstream_discharge:max": 3},
        ),
        (
            "q,upstream_discharge:cfs_dam,upstream_discharge:b (L/s)",
            "1,2,3000",
            {},
            {"discharge": 1, "upstream_discharge:b": 3, "upstream_discharge:cfs_dam": 2},
        ),
        (
            "q,temperature (°F),level:dam (ft),snow [in]",
            "1,23,-10,2",
            {},
            {"discharge": 1, "temperature": -5, "level:dam": -3.048, "snow": 50.8},
        ),
        (
            "q,temperature (K),level",
            "1,263.15,-2",
            {},
            {"discharge": 1, "temperature": -10, "level": -2},
        ),
        ("q,Temperature,Stage (m),swe", "1,2,3,4", {}, {"discharge": 1}),
        ("q,Stage (cm)", "1,250", {"level_column": "Stage"}, {"discharge": 1, "level": 2.5}),
        ("q,level (%),temperature", "1,80,warm", {}, {"discharge": 1}),
        ("q,rainfall:mm", "1,2", {}, {"discharge": 1, "rainfall": 2}),
        ("q,rainfall:a", "1,2", {"rainfall_column": "none"}, {"discharge": 1}),
        ("q,rainfall:a,level", "1,2,3", {"variable": "rainfall"}, {"rainfall:a": 2}),
        ("cota", "250", {"variable": "level", "unit": "cm", "label": "x"}, {"level:x": 2.5}),
        ("q,rain", "1,2", {"label": "x"}, {"rainfall:x": 2, "upstream_discharge:x": 1}),
    ],
)
def test_a_series_is_read_by_its_name_or_an_option(file, header, cells, options, expected):
    frame = read_file(file(f"date,{header}\n2024-01-13,{cells}\n"), ReadOptions(**options)).frame
    assert frame.iloc[0].to_dict() == pytest.approx(expected)
    assert list(frame) == list(expected)


def test_hourly_rain_with_a_label_is_summed_and_a_frost_is_no_missing_value(file):
    rows = "".join(f"2024-01-13 {hour:02}:00,1,{-1 if hour < 12 else 0}\n" for hour in range(24))
    frame = read_file(file("date,rainfall:a,temperature\n" + rows)).frame
    assert frame.iloc[0].tolist() == [24, -0.5]


def test_one_series_too_many_is_refused(file):
    header = ",".join(f"rainfall:{number}" for number in range(31))
    with pytest.raises(InputError, match=r"31 series beside the discharge, and the limit .* is 30"):
        read_file(file(f"date,q,{header}\n2024-01-13{',1' * 32}\n"))


def test_forecasts_are_never_taken_for_readings(file):
    with pytest.raises(InputError, match="holds forecasts, not readings"):
        read_file(file("issue_date,lead_days,discharge\n2024-01-13,1,5\n2024-01-14,1,6\n"))


def test_runs_are_read_with_their_members_units_and_target_dates(file):
    text = "Issue date;target_date;member;rainfall:a (in)\n13/01/2024;15/01/2024;m1;0,5\n"
    table = read_runs_file(file(gzip.compress(text.encode())))
    assert table.frame.astype(str).to_numpy().tolist() == [["2024-01-13", "2", "m1", "12.7"]]
    assert table.series == ["rainfall:a"]


@pytest.mark.parametrize(
    ("text", "fault"),
    [
        ("date,rainfall\n2024-01-13,1", "no column issue_date"),
        ("issue_date,rainfall\n2024-01-13,1", "no column lead_days or target_date"),
        ("issue_date,lead_days,value\n2024-01-13,1,1", "none of its columns has the name"),
        ("issue_date,lead_days,rainfall\n2024-01-13,0.25,1", "line 2: the lead '0.25'"),
        ("issue_date,lead_days,rainfall\n2024-01-13,240,1", "leads are in days"),
        ("issue_date,lead_days,rainfall\n2024-01-13,1,1\n2024-01-13,1,2", "line 3: .*named member"),
        ("issue_date,lead_days,target_date,snow\n2024-01-13,1,2024-01-13,1", "is not lead_days"),
        ("issue_date,lead_days,rainfall\n2024-13-45,1,1", "line 2"),
        ("issue_date,lead_days,rainfall\n2024-01-13,1,", "no values"),
    ],
)
def test_a_bad_file_of_runs_is_refused_with_its_cause(file, text, fault):
    with pytest.raises(InputError, match=f"a.csv.*{fault}"):
        read_runs_file(file(text + "\n"))
