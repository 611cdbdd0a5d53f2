"""An operator's word on the record, and the way back from each mistake."""

import getpass
import threading
from datetime import date, timedelta

import numpy as np
import pytest

from inflowd.service.daemon import Daemon
from inflowd.service.reissuing import Reissuer
from inflowd.store.database import read_database
from inflowd.store.readings import load_record
from inflowd_models.maths.arrays import day_number
from support.gauge_server import Answer, GaugeServer
from support.plant import STATION, morning_after
from support.service import eventually

DAY = date(2020, 10, 1)
FORECAST = "SELECT q05, q50, q95 FROM latest_forecast"
DERIVED = ("readings", "quality_marks", "observations", "monthly_flows")


@pytest.fixture
def flow(plant, river):
    own = river.loc["2018" : str(DAY), ["discharge"]].round(1)
    plant.gauge(own)
    return own


def imported(plant, readings, *flags):
    return plant.gauge(readings, "new.csv").command("import", plant.folder / "new.csv", *flags)


def tables(plant):
    return {name: plant.query(f"SELECT * FROM {name}") for name in DERIVED}


def listed(plant, day):
    return " ".join(plant.command("readings", "list", "--from", day, "--to", day).out.split()[7:])


def test_a_file_in_cubic_feet_is_warned_of_and_can_be_undone_exactly(plant, river, flow):
    plant.cycle(DAY)
    before, forecast = tables(plant), plant.query(FORECAST)
    feet = river[["discharge"]] * 35.3147
    trial = imported(plant, feet, "--dry-run")
    assert tables(plant) == before and not plant.query("SELECT * FROM corrections")
    result = imported(plant, feet)
    assert trial.out.splitlines()[1:-1] == result.out.splitlines()[1:-2]
    for words in ("differs from that in use on 1,005 of 1,005", "35.31 times", "WARNING", "ft³/s"):
        assert words in result.out
    row = next(line for line in result.out.splitlines() if line.startswith("discharge"))
    assert row.split()[-3:] == ["820", "1005", "0"]
    plant.cycle(DAY)
    assert plant.query(FORECAST) != forecast
    assert "would undo change 1" in plant.command("import", "--undo", "--dry-run").out
    assert plant.command("import", "--undo").status == 0
    assert tables(plant) == before
    plant.cycle(DAY)
    assert plant.query(FORECAST) == forecast


@pytest.mark.parametrize(
    ("years", "factor", "warns"),
    [("2019", 1.05, False), ("2019", 0.5, True), ("2016", 1, False), ("2016", 1000, True)],
)
def test_only_a_file_unlike_the_record_is_warned_of(plant, river, flow, years, factor, warns):
    plant.cycle(DAY)
    result = imported(plant, river.loc[years, ["discharge"]] * factor, "--dry-run")
    assert ("WARNING" in result.out) == warns


def test_undoing_the_only_import_withdraws_the_forecast_made_from_it(plant, flow):
    imported(plant.configure(stations='[[stations]]\nid = "river"'), flow)
    plant.cycle(DAY)
    assert len(plant.query(FORECAST)) == 38
    plant.command("import", "--undo")
    assert "no usable discharge" in plant.cycle(DAY)[0].failure
    assert plant.query(FORECAST) == [] and plant.query("SELECT * FROM forecast_history")


def test_a_dry_run_makes_no_database(plant, flow):
    assert imported(plant, flow, "--dry-run").status == 0
    assert not plant.config.state.exists()


def test_undoing_an_import_leaves_a_later_one_whole_and_can_itself_be_undone(plant, flow):
    imported(plant, flow.loc["2019"])
    imported(plant, flow.loc["2019-07":])
    plant.command("import", "--undo", "1")
    assert plant.readings().to_dict() == flow.loc["2019-07":].to_dict()
    assert "stands again" in plant.command("readings", "undo", "3").out
    assert len(plant.readings()) == len(flow.loc["2019":])


def test_a_monthly_import_is_compared_and_undone_with_the_outlook_made_from_it(plant, river, flow):
    plant.gauge(flow.loc["2020":]).cycle(DAY)
    means = river.loc[:"2019", ["discharge"]].resample("MS").mean()
    assert "WARNING" not in imported(plant, means, "--monthly").out
    right = plant.query("SELECT * FROM monthly_readings")
    assert "ft³/s" in imported(plant, means / 35.3, "--monthly", "--dry-run").out
    assert plant.query("SELECT * FROM monthly_readings") == right
    imported(plant, means / 35.3, "--monthly")
    plant.command("import", "--undo")
    assert plant.query("SELECT * FROM monthly_readings") == right
    plant.cycle(DAY)
    assert plant.query("SELECT * FROM latest_outlook")
    plant.command("import", "--undo", "--monthly")
    plant.cycle(DAY)
    assert not plant.query("SELECT * FROM monthly_readings")
    assert not plant.query("SELECT * FROM latest_outlook")


def test_an_outlook_fitted_on_an_undone_import_stops_serving(plant, river, flow):
    plant.gauge(river.loc["2017" : str(DAY), ["discharge"]]).cycle(DAY)
    query = "SELECT q50 FROM latest_outlook"
    right = plant.column(query)
    wrong = 5 * river.loc[:"2019", ["discharge"]].resample("MS").mean()
    imported(plant, wrong.shift(-48, "MS"), "--monthly")
    result = plant.command("train", "--models", "damped_anomaly", "--through", "2020-09-30")
    assert "now in service" in result.out, result.err
    plant.cycle(DAY)
    assert plant.column(query) != right
    plant.command("import", "--undo")
    plant.cycle(DAY)
    assert plant.column(query) == right
    assert "months since revised" in plant.column("SELECT fallback_reason FROM latest_outlook")[0]


def test_an_import_outlasts_a_renamed_source_and_one_stamped_by_a_clock_ahead(plant, flow):
    plant.cycle(DAY, morning_after(DAY))
    imported(plant, flow[-1:] + 5)
    plant.configure(stations=STATION + 'name = "gauge"\nunit = "m3/s"')
    plant.fetch(DAY, morning_after(date(2100, 1, 1)))
    assert plant.readings()["discharge"].iloc[-1] == flow["discharge"].iloc[-1] + 5
    plant.gauge(flow + 1).fetch(DAY, morning_after(date(2100, 1, 2)))
    imported(plant, flow[-1:] + 5)
    assert plant.readings()["discharge"].iloc[-1] == flow["discharge"].iloc[-1] + 5


def test_a_value_that_is_set_stands_against_sources_and_imports(plant, flow, monkeypatch):
    monkeypatch.delenv("SUDO_USER", raising=False)
    plant.cycle(DAY)
    old = flow["discharge"]["2020-09-01"]
    plant.command("readings", "set", "2020-09-01", round(old), "--note", "staff\ngauge")
    plant.configure(stations=STATION + 'name = "new"').gauge(flow + 1).cycle(DAY)
    assert "Change 1 overrules the file's discharge on 1 day" in imported(plant, flow + 2).out
    assert listed(plant, "2020-09-01").endswith(f"set (change 1) {round(old)} {old + 2:g}")
    assert "import (change 2)" in listed(plant, "2020-09-02")
    assert plant.column("SELECT discharge FROM observations WHERE date = '2020-09-01'") == [
        round(old)
    ]
    entry = plant.command("readings", "log").out.splitlines()[1]
    assert all(own in entry for own in (getpass.getuser(), "staff gauge", f"was {old:g}"))


def test_an_exclusion_covers_later_readings_or_lets_another_source_fill_in(plant, flow):
    spare = '[[stations.sources]]\nkind = "file"\nname = "spare"\npath = "spare.csv"\n'
    plant.configure(stations=STATION + spare).gauge(flow + 1, "spare.csv").fetch(date(2020, 9, 5))
    plant.command("readings", "exclude", "--from", "2020-09-01", "--to", "2020-09-10")
    plant.command("readings", "exclude", "--from", "2020-08-01", "--source", "file")
    plant.fetch(DAY)
    assert len(plant.readings()) == len(flow) - 10
    assert "excluded (change 1) –" in listed(plant, "2020-09-10")
    assert "source spare" in listed(plant, "2020-08-01")


def test_a_confirmed_reading_is_trusted_until_that_is_undone(plant, flow):
    flow.loc["2020-06-01"] *= 10
    plant.gauge(flow).fetch(DAY)

    def truth():
        with read_database(plant.config.state) as connection:
            record = load_record(connection, plant.config.stations[0])
        return record.truth(np.array([day_number(date(2020, 6, 1))]))[0]

    assert "isolated spike" in plant.command("readings", "list", "--flagged").out
    plant.command("readings", "confirm", "--from", "2020-01-01", "--to", "2020-12-31")
    assert truth() == pytest.approx(flow["discharge"]["2020-06-01"])
    assert "no flagged readings" in plant.command("readings", "list", "--flagged").out
    plant.command("readings", "undo")
    assert np.isnan(truth())


def test_setting_a_value_that_is_then_flagged_says_so(plant, flow):
    plant.fetch(DAY)
    result = plant.command("readings", "set", "2020-06-01", 20 * flow["discharge"]["2020-06-01"])
    assert "flagged (isolated spike), and so not used" in result.out


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("readings set 2150-01-01 5", "not over yet"),
        ("readings set 2020-01-01 nan", "no reading"),
        ("readings set 2020-01-01 -9999", "impossible"),
        ("readings set 2020-01-01 5 --variable dischrge", 'did you mean "discharge"'),
        ("readings exclude --from 2020-02-01 --to 2020-01-01", "Swap them"),
        ("readings exclude --from 2020-02-01 --source fil", 'did you mean "file"'),
        ("readings confirm --from 2020-02-01", "no discharge is flagged"),
        ("readings refetch --from 2020-02-01 --source usgs", "no source"),
        ("readings refetch --from 2150-02-01", "not over yet"),
        ("readings undo", "to undo"),
        ("readings undo 99999999999999999999", "no change"),
        ("import --undo history.csv", "takes an ID"),
        ("import", "name the file"),
    ],
)
def test_a_bad_correction_says_why_and_changes_nothing(plant, flow, line, cause):
    plant.fetch(DAY)
    result = plant.command(*line.split())
    assert (result.status, cause in result.err) == (2, True), result.err
    assert not plant.query("SELECT * FROM corrections")


@pytest.mark.parametrize("hours_later", [0, 18])
def test_the_daemon_reissues_at_its_next_tick_and_asks_no_source(trained, flow, hours_later):
    """Eighteen hours on, it is night, and the new day's forecast is not yet due."""
    now = morning_after(DAY)
    daemon = Daemon(trained.config, lambda: now)
    daemon.tick()
    first, fetches = trained.query(FORECAST), trained.query("SELECT * FROM fetches")
    now += timedelta(hours=hours_later, seconds=20)
    imported(trained, flow[-1:] * 1.3)
    daemon.tick()
    assert trained.query(FORECAST)[0]["q50"] > 1.1 * first[0]["q50"]
    trained.command("import", "--undo")
    daemon.tick()
    assert trained.query(FORECAST) == first
    assert trained.column("SELECT issue_date FROM forecast_days") == [str(DAY)]
    assert trained.query("SELECT * FROM fetches") == fetches


def test_a_correction_does_not_wait_for_a_source_that_hangs(trained, flow):
    trained.cycle(DAY)
    first = trained.query(FORECAST)
    with GaugeServer(lambda call: Answer(fault="hang")) as gauge:
        source = f'[[stations.sources]]\nkind = "http"\nurl = "{gauge.url}"\nretries = 0'
        trained.configure("[training]\nautomatic = false", stations=STATION + source)
        daemon = Daemon(trained.config, lambda: morning_after(DAY))
        reissuer, tick = Reissuer(daemon), threading.Thread(target=daemon.tick)
        reissuer.tick()
        tick.start()
        eventually(lambda: gauge.calls)
        imported(trained, flow[-1:] * 1.3)
        reissuer.tick()
        assert tick.is_alive() and trained.query(FORECAST)[0]["q50"] > 1.1 * first[0]["q50"]
    tick.join()


def test_a_borrower_is_reissued_when_its_donor_is_corrected(trained, flow):
    borrower = STATION.replace('"river"', '"new"\ndonor = "river"').replace("river.csv", "own.csv")
    trained.configure(stations=STATION + borrower).gauge(flow[-60:] / 4, "own.csv").cycle(DAY)
    query = f"{FORECAST} WHERE station = 'new'"
    first, reissuer = (
        trained.query(query),
        Reissuer(Daemon(trained.config, lambda: morning_after(DAY))),
    )
    reissuer.tick()
    imported(trained, flow[-60:] * 1.1, "--station", "river")
    reissuer.tick()
    assert trained.query(query) != first


def test_a_correction_upstream_reaches_the_station_below_and_asks_no_other_source(trained, flow):
    below = STATION.replace('"river"', '"below"').replace("river.csv", "own.csv")
    below += '[[stations.sources]]\nkind = "station"\nstation = "river"\n'
    trained.configure(stations=STATION + below).gauge(flow[-60:], "own.csv").cycle(DAY)
    reissuer = Reissuer(Daemon(trained.config, lambda: morning_after(DAY)))
    reissuer.tick()
    trained.gauge(flow[-60:] * 1.01, "own.csv")
    trained.command("readings", "set", DAY, "12345", "--station", "river")
    reissuer.tick()
    query = "SELECT value FROM readings WHERE station = 'below' AND date = ? ORDER BY variable"
    assert trained.column(query, str(DAY)) == pytest.approx(
        [flow.loc[str(DAY), "discharge"], 12345]
    )


@pytest.mark.parametrize("is_reload", [False, True])
def test_what_changed_before_a_start_or_reload_at_night_is_reissued(trained, flow, is_reload):
    trained.cycle(DAY)
    first = trained.query(FORECAST)
    daemon = Daemon(trained.config, lambda: morning_after(DAY) + timedelta(hours=18))
    if is_reload:
        daemon.tick()
        stations = STATION.replace("river.csv", "right.csv")
        trained.configure("[training]\nautomatic = false", stations=stations)
        trained.gauge(flow * 1.3, "right.csv")
        daemon.reload()
    else:
        imported(trained, flow[-1:] * 1.3)
    daemon.tick()
    assert trained.query(FORECAST)[0]["q50"] > 1.1 * first[0]["q50"]
    assert trained.column("SELECT issue_date FROM forecast_days") == [str(DAY)]
