"""Other series and outside forecasts, from a source or a file to the record."""

from datetime import timedelta

import numpy as np
import pandas as pd
import pytest

from inflowd.errors import InputError
from inflowd.monitoring.metrics import render_metrics
from inflowd.monitoring.sensors import sensor_findings
from inflowd.readings.fetching import fetch_station
from inflowd.service.due import is_due
from inflowd.store.database import open_database
from inflowd.store.readings import load_record
from inflowd.store.runs import KEPT_DAYS, prune_runs
from inflowd_models.record.outside import runs_of
from inflowd_models.record.record import make_record
from support.plant import LAST_DAY, STATION, inflowd, morning_after

AHEAD = '[[stations.sources]]\nkind = "file"\nname = "gefs"\npath = "runs.csv"\nahead = true\n'
BELOW = '[[stations]]\nid = "{}"\n[[stations.sources]]\nkind = "station"\nstation = "{}"\n'


def day(offset):
    return LAST_DAY + timedelta(offset)


def write_runs(plant, offsets, members=1, more=0):
    """Each value tells its run, lead and member."""
    rows = [
        (day(offset), lead, member, 100 + offset + lead / 10 + member / 100 + more)
        for offset in offsets
        for lead in (1, 2, 3)
        for member in range(members)
    ]
    frame = pd.DataFrame(rows, columns=["issue_date", "lead_days", "member", "rainfall"])
    frame.to_csv(plant.folder / "runs.csv", index=False)
    return frame.astype({"issue_date": "datetime64[s]"})


def fetch(plant, offset=0):
    config, when = plant.config, day(offset)
    with open_database(config.state) as connection:
        return [
            fault
            for own in config.stations
            for fault in fetch_station(connection, config, own, when, morning_after(when))
        ]


def record_of(plant, offset=0):
    with open_database(plant.config.state) as connection:
        return load_record(connection, plant.config.stations[-1], day(offset))


def stored(plant):
    """Each run's values by lead, keyed by the days from the last."""
    runs = {}
    for row in plant.query("SELECT * FROM outside_forecast_values"):
        offset = (pd.Timestamp(row["issue_date"]).date() - LAST_DAY).days
        runs.setdefault(offset, {})[row["lead_days"]] = round(row["value"], 2)
    return runs


@pytest.fixture
def fed(trained):
    return trained.configure("[training]\nautomatic = false", stations=STATION + AHEAD)


def test_an_archive_is_given_out_only_up_to_the_issue_date_and_then_stands(fed):
    frame = write_runs(fed, range(-3, 4), members=5)
    assert fetch(fed) == []
    (runs,), (expected,) = record_of(fed).runs, runs_of("gefs", frame)
    assert runs.issue_days.tolist() == expected.issue_days[:4].tolist()
    assert (runs.quantiles == expected.quantiles[:4]).all() and (
        runs.mean == expected.mean[:4]
    ).all()
    before = stored(fed)
    write_runs(fed, range(-3, 4), members=5, more=50)
    fetch(fed)
    assert [offset for offset, run in stored(fed).items() if run != before[offset]] == [0]


def test_this_mornings_run_is_stored_once_under_the_cycles_date(fed):
    write_runs(fed, [-1, 0])
    fetch(fed, -1)
    assert stored(fed) == {-1: {1: 99.1, 2: 100.1, 3: 100.2, 4: 100.3}}
    fetch(fed)
    assert list(stored(fed)) == [-1]
    write_runs(fed, [-1, 0, 1])
    fetch(fed)
    assert stored(fed)[0] == {1: 100.1, 2: 101.1, 3: 101.2, 4: 101.3}


def test_a_late_run_is_waited_for_and_never_goes_to_a_day_that_was_issued_without_it(fed):
    write_runs(fed, [-2])
    fed.cycle(day(-1))
    config, then = fed.config, morning_after(day(-1))
    with open_database(config.state) as connection:
        assert is_due(connection, config, config.stations[0], then + timedelta(hours=1), then)
    write_runs(fed, [-2, -1])
    fetch(fed)
    assert stored(fed) == {-2: {1: 98.1, 2: 98.2, 3: 98.3}, 0: {0: 99.1, 1: 99.2, 2: 99.3}}
    assert b'inflowd_last_run_timestamp_seconds{station="river",source="gefs"' in render_metrics(
        config
    )
    assert "source gefs gives 2 runs of rainfall" in fed.command("check").out


def test_an_import_joins_the_source_and_can_be_undone(fed):
    write_runs(fed, [-9, -8])
    path = fed.folder / "runs.csv"
    tried = fed.command("import", "--ahead", path, "--dry-run").out
    assert "would import" in tried and "Runs over five years older" in tried
    assert 'the runs of "gefs"' in fed.command("import", "--ahead", path).out
    assert "imported already" in fed.command("import", "--ahead", path).out
    write_runs(fed, [0])
    fetch(fed)
    assert [len(runs.issue_days) for runs in record_of(fed).runs] == [3]
    assert fed.command("import", "--undo").status == 0
    assert [len(runs.issue_days) for runs in record_of(fed).runs] == [1]
    assert list(stored(fed)) == [0]


def test_runs_that_nothing_feeds_are_missed_for_a_month(fed):
    write_runs(fed, [-40])
    fetch(fed)
    assert len(record_of(fed).runs) == 1
    fed.configure()
    assert (len(record_of(fed, -10).runs), len(record_of(fed).runs)) == (1, 0)


def test_old_ensembles_are_reduced_without_changing_what_a_forecast_gets(fed):
    write_runs(fed, [-KEPT_DAYS, -91, 0], members=3)
    fetch(fed)
    (before,) = record_of(fed).runs
    with open_database(fed.config.state) as connection:
        prune_runs(connection, "river", day(32))
    assert (record_of(fed).runs[0].quantiles == before.quantiles[1:]).all()
    members = "SELECT DISTINCT issue_date, member FROM outside_forecast_values"
    assert [row["member"] for row in fed.query(members)] == ["mean", "0", "1", "2"]


def test_a_cascade_runs_from_the_top_and_corrections_come_down_it(plant, river):
    plant.configure(stations=BELOW.format("lower", "river") + STATION)
    assert fetch(plant) == []
    assert record_of(plant).values["upstream_discharge:river"].tolist() == list(river["discharge"])
    assert (
        plant.command("readings", "exclude", "--from", "2017-01-05", "--station", "river").status
        == 0
    )
    fetch(plant)
    assert np.isnan(record_of(plant).values["upstream_discharge:river"]).sum() == 1
    own = "--station", "lower", "--variable", "upstream_discharge:river"
    assert "source station" in plant.command("readings", "list", *own).out


@pytest.mark.parametrize(
    ("pairs", "fault"),
    [("ab ba", 'loop, "a" from "b" from "a"'), ("aa", "loop"), ("ac", '"c", which is no station')],
)
def test_a_cascade_that_cannot_run_is_refused(plant, pairs, fault):
    plant.configure(stations="".join(BELOW.format(*pair) for pair in pairs.split()))
    with pytest.raises(InputError, match=fault):
        _ = plant.config


def test_a_temperature_below_zero_can_be_set(plant, river):
    fetch(plant.gauge(river.assign(**{"temperature:pass": np.log(river["discharge"] / 16_000)})))
    flags = "--variable", "temperature:pass", "--config", plant.config_path
    assert inflowd("readings", "set", LAST_DAY, "-3.5", *flags).status == 0
    assert record_of(plant).trusted("temperature:pass")[-1] == -3.5


def test_the_source_that_brings_too_many_series_fails_alone(plant, river):
    other = '[[stations.sources]]\nkind = "file"\npath = "more.csv"\n'
    rain = pd.DataFrame({f"rainfall:{number}": 1.0 for number in range(30)}, river.index[-3:])
    plant.configure(stations=STATION + other).gauge(rain, "more.csv")
    (fault,) = fetch(plant)
    assert "source file-2: with it the station would have 31 series" in fault
    assert "would have 31 series" in plant.command("import", plant.folder / "more.csv").err


@pytest.mark.parametrize("datum", [0, -100, 700])
def test_a_levels_alerts_are_the_same_on_any_datum(river, datum):
    level = datum + np.log(river["discharge"] / 16_000)

    def alerts(values):
        record = make_record(river.assign(**{"level:a": values}))
        found = sensor_findings(record, record.last_day, 2)
        return {key[0] for key, own in found.items() if key[1] == "level:a" and own.message}

    assert alerts(level) == set()
    assert alerts(level + 5 * (level.index > "2020-12-25")) == {"level_jump", "out_of_range"}
