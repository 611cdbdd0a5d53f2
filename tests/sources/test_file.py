import os
import time
from datetime import UTC, datetime

import pytest

from inflowd.config import load_config
from inflowd.errors import SourceError
from inflowd.service.checks import check_all
from inflowd.sources import parsed

DROP = {"kind": "file", "path": "*.csv*"}


@pytest.fixture
def drop(tmp_path):
    def write(name, text, age=3600):
        path = tmp_path / name
        path.write_text(text)
        os.utime(path, (time.time() - age,) * 2)

    return write


def flows(table):
    return table.frame["discharge"].tolist()


def hours(day, which):
    return "time,flow\n" + "".join(f"{day} {hour:02}:00,{hour}\n" for hour in which)


def test_a_file_gives_all_it_holds_whatever_days_are_asked_for(fetch, drop):
    drop("flow [old].csv", "date,a,b\n1990-01-01,1,2\n2030-01-01,3,4")
    assert flows(fetch({"kind": "file", "path": "flow [old].csv", "column": "b"})) == [2, 4]


def test_in_a_folder_the_newest_file_revises_the_others(fetch, drop):
    drop("b.csv", "date,flow\n2024-01-01,1\n2024-01-02,2\n")
    drop("a.csv", "date,flow\n2024-01-02,20\n", age=600)
    drop("header.csv", "date,flow\n")
    drop("c.csv.part", "date,flow\n2024-01-03,3\n")
    assert flows(fetch(DROP)) == [1, 20]


def test_a_day_spread_over_hourly_files_is_put_together(fetch, drop):
    for hour in range(24):
        drop(f"{hour}.csv", hours("2024-01-02", [hour]))
    table = fetch(DROP)
    assert flows(table) == [11.5]
    assert not any("incomplete" in note for note in table.notes)


def test_today_is_not_a_reading_even_late_in_the_evening(fetch, drop):
    drop("a.csv", hours("2024-01-05", range(24)) + hours("2024-01-06", range(22)))
    assert flows(fetch(DROP, now=datetime(2024, 1, 7, 1, tzinfo=UTC))) == [11.5]


def test_the_unfinished_last_line_of_a_fresh_file_waits_for_the_next_run(fetch, drop):
    drop("a.csv", "date,flow\n2024-01-01,1234\n2024-01-02,12", age=0)
    table = fetch(DROP)
    assert flows(table) == [1234]
    assert "has no end yet" in table.notes[0]


def test_a_broken_file_waits_while_it_is_fresh_and_is_a_fault_after(fetch, drop):
    drop("a.csv", "date,flow\n2024-01-01,1\n")
    drop("b.csv", '[{"date": "2024-01-02", "fl', age=0)
    table = fetch(DROP)
    assert flows(table) == [1]
    assert "b.csv" in table.notes[0]
    with pytest.raises(SourceError, match=r"b\.csv, line 1"):
        fetch(DROP | {"settle_seconds": 0})


@pytest.mark.parametrize(
    ("path", "cause"), [("a.csv", "no such file"), ("*.csv", "no file matches")]
)
def test_a_path_that_finds_nothing_is_a_fault(fetch, path, cause):
    with pytest.raises(SourceError, match=cause):
        fetch({"kind": "file", "path": path})


def test_check_tells_that_a_unit_was_assumed(tmp_path):
    (tmp_path / "river.csv").write_text("date,flow\n2024-01-05,5\n")
    source = '[[stations]]\nid = "a"\n[[stations.sources]]\nkind = "file"\npath = "river.csv"\n'
    (tmp_path / "config.toml").write_text(source)
    config = load_config(tmp_path / "config.toml")
    findings = check_all(config, config.stations, datetime(2024, 1, 6, 12, tzinfo=UTC))
    assert any("m³/s was assumed" in finding.text for finding in findings)


def test_a_file_is_parsed_only_when_its_content_or_settings_change(
    fetch, drop, tmp_path, monkeypatch
):
    parses, read = [], parsed.read_document
    monkeypatch.setattr(parsed, "read_document", lambda *given: parses.append(1) or read(*given))
    drop("a.csv", "date,flow,turbidity\n2024-01-01,0.1,\n2024-01-03,2,5\n")
    first, again = fetch(DROP), fetch(DROP)
    assert again.frame.equals(first.frame) and again.frame.index.name == "date"
    assert (again.format, again.notes, len(parses)) == (first.format, first.notes, 1)

    path = tmp_path / "a.csv"
    before = path.stat()
    path.write_text(path.read_text().replace(",2,", ",7,"))
    os.utime(path, ns=(before.st_atime_ns, before.st_mtime_ns))
    assert flows(fetch(DROP))[-1] == 7
    assert flows(fetch(DROP | {"column": "flow", "unit": "L/s"}))[-1] == pytest.approx(0.007)

    for entry in (tmp_path / "cache").iterdir():
        entry.write_bytes(entry.read_bytes()[:-20])
    assert flows(fetch(DROP))[-1] == 7
    drop("b.csv", "date,flow\n2024-01-04,3\n")
    parses.clear()
    assert (flows(fetch(DROP))[-2:], len(parses)) == ([7, 3], 1)


def test_a_day_is_put_together_from_a_new_file_and_one_read_before(fetch, drop):
    drop("a.csv", hours("2024-01-04", range(12)))
    fetch(DROP)
    drop("b.csv", hours("2024-01-04", range(12, 24)))
    assert flows(fetch(DROP)) == flows(fetch(DROP)) == [11.5]


def test_an_unchanged_file_still_gives_its_last_day_once_that_is_over(fetch, drop):
    drop("a.csv", hours("2024-01-06", range(24)))
    assert flows(fetch(DROP)) == []
    assert flows(fetch(DROP, now=datetime(2024, 1, 7, 12, tzinfo=UTC))) == [11.5]
