"""Imports, and which value counts where sources overlap."""

import sqlite3
from contextlib import closing
from datetime import date

import numpy as np
import pytest

from inflowd.store.database import SCHEMA_VERSION
from support.outside import shared
from support.plant import STATION
from support.rivers import real_river

DAY = date(2020, 10, 1)
SECOND_SOURCE = '[[stations.sources]]\nkind = "file"\nname = "laboratory"\npath = "other.csv"\n'


def imported(plant, readings):
    return plant.gauge(readings, "history.csv").command(
        "import", plant.folder / "history.csv", "--station", "river"
    )


def line_of(result, variable):
    return next(line for line in result.out.splitlines() if line.startswith(variable)).split()


def test_import_says_what_it_read_and_is_safe_to_repeat(plant, river):
    river = river.loc["2019":].copy()
    river.loc["2020-03-01":"2020-03-10", "discharge"] = np.nan
    river.loc["2020-06-01", "discharge"] *= 10
    first = imported(plant, river)
    expected = ["discharge", "m³/s", "2019-01-01", "2020-12-31", "721", "1", "10", "1"]
    assert line_of(first, "discharge") == [*expected, "721", "0", "0"]
    assert "on 2020-06-01 (isolated spike)" in first.out
    stored = plant.query("SELECT * FROM readings")
    assert line_of(imported(plant, river), "discharge") == [*expected, "0", "0", "721"]
    assert plant.query("SELECT * FROM readings") == stored

    river.loc["2020-06-01", "discharge"] /= 10
    assert line_of(imported(plant, river), "discharge")[-4:] == ["0", "0", "1", "720"]
    assert len(plant.query("SELECT * FROM reading_history")) == 1
    assert plant.column("SELECT flag FROM quality_marks WHERE flag IS NOT NULL") == []


@pytest.mark.parametrize(
    ("last_line", "cause"), [("2020-01-03,twelve", "twelve"), ("2150-01-03,12", "2150")]
)
def test_a_file_with_a_fault_imports_nothing(plant, last_line, cause):
    path = plant.folder / "history.csv"
    path.write_text(f"date,discharge\n2020-01-01,10\n2020-01-02,11\n{last_line}\n")
    result = plant.command("import", path, "--station", "river")
    assert (result.status, cause in result.err) == (2, True)
    assert plant.readings().empty


def test_the_first_source_wins_and_the_next_fills_its_gaps(plant, river):
    own = river[["discharge"]].copy()
    own.loc["2020-09-01"] = np.nan
    plant.configure(stations=STATION + SECOND_SOURCE).gauge(own).gauge(
        river + 1, "other.csv"
    ).cycle(DAY)
    chosen = (plant.readings() - river).round(6)
    assert chosen.loc["2020-08-31"].tolist() == [0, 1]
    assert chosen.loc["2020-09-01"].tolist() == [1, 1]


def test_between_an_import_and_a_source_the_later_word_wins(plant, river):
    correction = river.loc["2020-09-01":"2020-09-01", ["discharge"]] + 5
    imported(plant, correction)
    with closing(sqlite3.connect(plant.config.state / "inflowd.db")) as connection, connection:
        connection.execute("UPDATE readings SET received_at = '2020-09-02T00:00:00Z'")
    plant.cycle(DAY)
    assert plant.readings()["discharge"]["2020-09-01"] == river["discharge"]["2020-09-01"]
    imported(plant, correction)
    plant.cycle(DAY)
    assert plant.readings()["discharge"]["2020-09-01"] == pytest.approx(correction.iloc[0, 0])


def test_a_value_that_its_source_withdraws_is_no_longer_used_but_is_kept(plant, river):
    plant.cycle(DAY)
    value = river["discharge"]["2020-09-01"]
    river.loc["2020-09-01", "discharge"] = np.nan
    plant.gauge(river).cycle(DAY)
    assert np.isnan(plant.readings()["discharge"]["2020-09-01"])
    assert plant.column("SELECT value FROM reading_history") == [value]


def test_tidying_a_drop_folder_loses_no_readings(plant, river):
    plant.configure(stations=STATION.replace("river.csv", "drop-*.csv"))
    plant.gauge(river[["discharge"]], "drop-flow.csv")
    plant.gauge(river.loc[:"2019", ["turbidity"]], "drop-old.csv")
    plant.gauge(river.loc["2020":, ["turbidity"]], "drop-new.csv").cycle(DAY)
    (plant.folder / "drop-old.csv").unlink()
    plant.cycle(DAY)
    assert plant.readings().notna().all(axis=None)


def test_hidrowebs_zip_imports_as_the_madeira_with_its_record_flood_unflagged(plant):
    (path,) = shared("formats").rglob("15400000.zip")
    assert plant.command("import", path).status == 0
    stored, expected = (
        plant.readings()["discharge"].dropna(),
        real_river("madeira")["discharge"].dropna(),
    )
    np.testing.assert_allclose(stored, expected, rtol=1e-5)
    assert stored["2014-03-30"] == pytest.approx(59_712.8, abs=0.05)
    assert not plant.query("SELECT * FROM quality_marks WHERE date = '2014-03-30'")


def test_the_schema_has_a_version_and_a_newer_one_is_refused(plant):
    plant.cycle(DAY)
    assert plant.column("PRAGMA user_version") == [SCHEMA_VERSION]
    plant.query("PRAGMA user_version = 99")
    for command in (["status"], ["run", "--once"]):
        result = plant.command(*command)
        assert (result.status, "Upgrade inflowd" in result.err) == (1, True)
