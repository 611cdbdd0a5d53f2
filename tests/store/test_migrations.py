"""What the first release stored opens whole. `release_1/make.py` says how its plant was made."""

import sqlite3
import tarfile
from contextlib import closing
from datetime import date
from pathlib import Path

import pandas as pd
import pytest

from inflowd.store.database import SCHEMA_VERSION, open_database
from inflowd_models.forecast.bundle import load_bundle
from support.plant import Plant

RELEASE = Path(__file__).with_name("release_1")
TABLES = "SELECT name FROM sqlite_schema WHERE type IN ('table', 'view') AND name NOT GLOB '_*'"


@pytest.fixture
def released(tmp_path):
    with tarfile.open(RELEASE / "plant.tar.xz") as archive:
        # Python before 3.11.4 has no filters, and later ones warn without one.
        archive.extraction_filter = getattr(tarfile, "data_filter", None)
        archive.extractall(tmp_path / "released")
    return Plant(tmp_path / "released")


def migrate(plant):
    with open_database(plant.config.state):
        pass


def layout_of(plant):
    """Every table, view, index and trigger, with its columns in order."""
    query = 'SELECT name, type, "notnull", pk FROM pragma_table_info(?)'
    names = plant.column("SELECT name FROM sqlite_schema WHERE name NOT GLOB 'sqlite_*'")
    return {name: plant.query(query, name) for name in names}


def test_a_migration_keeps_every_row_and_puts_new_columns_last(released):
    assert released.column("PRAGMA user_version") == [1]
    layout = layout_of(released)
    columns = {name: [own["name"] for own in layout[name]] for name in released.column(TABLES)}

    def rows():
        with closing(sqlite3.connect(released.config.state / "inflowd.db")) as connection:
            return {
                name: sorted(connection.execute(f"SELECT {', '.join(own)} FROM {name}"), key=repr)
                for name, own in columns.items()
            }

    before = rows()
    assert all(before[name] for name in ("reading_history", "forecast_history", "alerts"))
    migrate(released)
    assert released.column("PRAGMA user_version") == [SCHEMA_VERSION]
    assert released.column("SELECT count(*) FROM _sqlite_migrations") == [SCHEMA_VERSION]
    assert rows() == before
    layout = layout_of(released)
    for name, old in columns.items():
        assert [own["name"] for own in layout[name]][: len(old)] == old
    assert released.column("PRAGMA integrity_check") == ["ok"]
    assert released.query("PRAGMA foreign_key_check") == []


def test_a_migrated_database_is_laid_out_as_a_new_one(released, plant):
    """This fails if a released migration is edited, since old databases never run it again."""
    migrate(released)
    migrate(plant)
    assert layout_of(released) == layout_of(plant)


@pytest.mark.parametrize("command", ["status", "models", "outlook", "export"])
def test_a_command_that_only_reads_opens_the_old_database(released, command):
    result = released.command(command, "--station", "river")
    assert result.status == 0, result.err
    assert "2020" in result.out


def test_the_bundle_loads_whole_under_the_version_that_it_had(released):
    (folder,) = released.config.state.glob("models/*/*")
    bundle = load_bundle(folder)
    assert bundle.version == folder.name
    assert {"blend", "cnn_anomaly", "forest_anomaly", "linear_anomaly"} <= set(bundle.models)
    assert set(bundle.outlook.models) == {"monthly_climatology", "monthly_arima"}
    assert [own.fault for own in bundle.all_models.values() if own.fault] == []


def test_the_next_day_is_forecast_as_the_release_forecast_it(released):
    outcomes = released.cycle(date(2020, 12, 3))
    assert [(own.failure, own.source_faults) for own in outcomes] == [(None, [])] * 2
    expected = pd.read_csv(RELEASE / "next_day.csv", index_col=["model", "lead_days"])
    query = "SELECT * FROM forecasts WHERE station = 'river' AND issue_date = '2020-12-03'"
    made = pd.DataFrame(released.query(query)).set_index(["model", "lead_days"])
    pd.testing.assert_frame_equal(made.loc[expected.index, expected.columns], expected, rtol=1e-4)
    assert made.loc["blend", "is_official"].all() and made["fallback_reason"].isna().all()


def test_an_import_made_by_the_release_can_be_undone(released):
    moments = "2020-12-05T00:00:00Z", "2020-12-06T00:00:00Z"
    key = "river", "import", "turbidity", "1990-01-01"
    with closing(sqlite3.connect(released.config.state / "inflowd.db")) as connection, connection:
        connection.execute("INSERT INTO readings VALUES (?, ?, ?, ?, 7, ?)", (*key, moments[1]))
        query = "INSERT INTO reading_history VALUES (?, ?, ?, ?, 5, ?, ?)"
        connection.execute(query, (*key, *moments))
    migrate(released)
    months = released.query("SELECT * FROM monthly_readings")
    for moment, left in zip(moments[::-1], ([5], []), strict=True):
        (number,) = released.column("SELECT id FROM corrections WHERE made_at = ?", moment)
        assert released.command("import", "--undo", number).status == 0
        assert released.column("SELECT value FROM readings WHERE date = '1990-01-01'") == left
    assert released.query("SELECT * FROM monthly_readings") == months
