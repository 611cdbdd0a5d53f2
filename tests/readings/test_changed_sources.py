"""Sources that are corrected, moved or revised."""

from datetime import date, timedelta

import numpy as np
import pytest

from inflowd.readings.comparison import compare
from support.gauge_server import Answer, GaugeServer
from support.plant import STATION, morning_after
from support.rivers import real_river

DAY = date(2020, 10, 1)
LOG = "SELECT kind FROM corrections ORDER BY id"
WEB = """
[[stations]]
id = "river"
[[stations.sources]]
kind = "http"
url = "{url}/flow?from={{start}}&to={{end}}"
retries = 0
"""


@pytest.fixture
def flow(river):
    return river.loc[: str(DAY), ["discharge"]].round(1)


@pytest.fixture
def other(flow):
    """A river of the same size, whose seasons are reversed."""
    return flow.assign(discharge=np.roll(flow["discharge"], 180))


@pytest.fixture
def gauge(plant, flow):
    def respond(call):
        return server.readings.loc[call.query["from"] : call.query["to"]].to_csv()

    with GaugeServer(respond) as server:
        server.readings = flow.copy()
        plant.configure(stations=WEB.format(url=server.url))
        yield server


def is_record(plant, readings):
    return plant.readings().to_dict() == readings.to_dict()


@pytest.mark.parametrize(
    "correction",
    [
        STATION.replace("river.csv", "right.csv"),
        STATION.replace("river.csv", "right.csv") + 'name = "renamed too"',
        STATION,
    ],
    ids=["path", "path and name", "the file itself"],
)
def test_a_corrected_source_withdraws_the_wrong_river_until_that_is_undone(
    plant, flow, other, correction
):
    right = flow.loc["2019":"2020-09-30"]
    plant.gauge(other.assign(turbidity=5.0)).fetch(DAY)
    plant.configure(stations=correction).gauge(right).gauge(right, "right.csv").fetch(DAY)
    assert is_record(plant, right)
    plant.command("readings", "undo")
    plant.fetch(DAY)
    assert plant.readings()[["discharge"]].to_dict() == right.combine_first(other).to_dict()
    assert plant.column(LOG) == ["withdraw", "undo"]


@pytest.mark.parametrize(
    ("path", "since", "factor"),
    [
        ("river.csv", "2020-09", 1),
        ("river.csv", "2020-09", 0.3),
        ("river.csv", "2019", 1.4),
        ("moved.csv", "2020-09", 1.1),
        ("moved.csv", "2020-10", 1),
    ],
    ids=["rolling", "ice", "new rating", "new address", "new address, and no shared day"],
)
def test_the_same_gauge_loses_nothing(plant, flow, path, since, factor):
    plant.gauge(flow).fetch(DAY - timedelta(1))
    plant.configure(stations=STATION.replace("river.csv", path))
    plant.gauge(flow.loc[since:] * factor, path).fetch(DAY)
    assert (len(plant.readings()), plant.column(LOG)) == (len(flow), [])


def test_a_corrected_unit_withdraws_the_flows_and_keeps_the_other_series(plant, river):
    plant.gauge(river).fetch(DAY)
    plant.configure(stations=STATION + 'unit = "ft3/s"').gauge(river.loc["2020-09":]).fetch(DAY)
    assert plant.readings().count().to_dict() == {"discharge": 31, "turbidity": 1734}


def test_a_new_source_is_compared_even_if_it_is_empty_at_first(plant, flow, other):
    plant.gauge(other).fetch(DAY)
    plant.configure(stations=STATION.replace("river.csv", "right.csv"))
    plant.gauge(flow[:0], "right.csv").fetch(DAY)
    assert is_record(plant, other)
    plant.gauge(flow[-30:], "right.csv").fetch(DAY)
    assert is_record(plant, flow[-30:])


def test_a_history_lost_to_a_wrong_path_comes_back_even_when_undone_too_early(plant, flow, other):
    plant.gauge(flow).fetch(DAY)
    plant.configure(stations=STATION.replace("river.csv", "wrong.csv"))
    plant.gauge(other, "wrong.csv").fetch(DAY)
    plant.command("readings", "undo")
    plant.configure().gauge(flow[-30:]).fetch(DAY)
    assert is_record(plant, flow)


@pytest.mark.parametrize("wrong", ["", 'name = "other"'])
def test_a_wrong_path_that_is_put_right_costs_a_rolling_feed_nothing(plant, flow, other, wrong):
    plant.gauge(flow).fetch(DAY)
    before = plant.query("SELECT * FROM readings")
    plant.configure(stations=STATION.replace("river.csv", "wrong.csv") + wrong)
    plant.gauge(other, "wrong.csv").fetch(DAY)
    assert is_record(plant, other)
    plant.configure().gauge(flow[-30:]).fetch(DAY, morning_after(DAY + timedelta(1)))
    assert plant.query("SELECT * FROM readings WHERE value IS NOT NULL") == before


def test_a_withdrawal_is_an_alert_for_a_week_or_until_the_readings_are_back(plant, flow, other):
    told = "SELECT subject FROM alerts WHERE kind = 'readings_withdrawn' AND closed_at IS NULL"
    for readings, changes in ((flow, []), (other, ["1"]), (flow, ["2"])):
        plant.gauge(readings).cycle(DAY)
        assert plant.column(told) == changes
    plant.cycle(DAY + timedelta(7))
    assert plant.column(told) == []


def test_a_run_for_a_past_day_replaces_all_of_the_wrong_river(plant, flow, other):
    plant.gauge(other).fetch(DAY)
    plant.configure(stations=STATION.replace("river.csv", "right.csv")).gauge(flow, "right.csv")
    plant.fetch(date(2018, 1, 1), morning_after(DAY))
    assert is_record(plant, flow)


def test_an_address_that_turns_to_another_river_is_withdrawn_and_a_revised_month_is_not(
    plant, gauge, flow, other
):
    plant.fetch(DAY)
    gauge.readings.iloc[-40:] *= 0.3
    right = gauge.readings
    plant.fetch(DAY)
    assert is_record(plant, right) and plant.column(LOG) == []
    gauge.readings = other.loc["2018":]
    plant.fetch(DAY)
    assert is_record(plant, gauge.readings) and plant.column(LOG) == ["withdraw"]
    gauge.readings = right.loc["2019":]
    plant.fetch(DAY)
    assert is_record(plant, right)


def test_a_new_label_keeps_the_history_and_what_was_said_of_it(plant, flow):
    keys, above = 'variable = "upstream_discharge"\ncolumn = "discharge"\n', "upstream_discharge"
    plant.configure(stations=STATION + keys).gauge(flow).fetch(DAY)
    plant.command("readings", "exclude", "--from", DAY, "--variable", above)
    plant.command("readings", "set", "2019-01-01", 500, "--variable", above)
    before = plant.readings()
    plant.configure(stations=STATION + keys + 'label = "dam"').gauge(flow[-30:]).fetch(DAY)
    assert is_record(plant, before.add_suffix(":dam"))


def test_an_import_that_is_undone_upstream_leaves_the_station_below(plant, flow):
    below = '[[stations]]\nid = "below"\n[[stations.sources]]\nkind = "station"\nstation = "river"'
    count = "SELECT count(value) FROM readings WHERE station = 'below'"
    plant.configure(stations=STATION + below).gauge(flow[-60:]).gauge(flow, "old.csv")
    for line, days in (((plant.folder / "old.csv",), len(flow)), (("--undo",), 60)):
        plant.command("import", *line, "--station", "river")
        plant.cycle(DAY)
        assert plant.column(count) == [days]


def test_a_series_that_was_read_as_the_wrong_variable_is_withdrawn(plant, flow):
    plant.gauge(flow).fetch(DAY)
    keys = 'variable = "upstream_discharge"\ncolumn = "discharge"'
    plant.configure(stations=STATION + keys).gauge(flow[-30:]).fetch(DAY)
    assert list(plant.readings()) == ["upstream_discharge"]


def test_sources_with_no_names_keep_their_readings_when_they_change_places(plant, flow):
    head, _, own = STATION.partition("{keys}")
    spare = own.replace("river.csv", "spare.csv")
    plant.configure(stations=head + spare + own).gauge(flow).gauge(2 * flow, "spare.csv").fetch(DAY)
    plant.gauge(flow[-30:]).gauge(2 * flow[-30:], "spare.csv")
    plant.configure(stations=head + own + spare).fetch(DAY)
    assert is_record(plant, flow) and plant.column(LOG) == []
    plant.configure(stations=head + spare).fetch(DAY)
    assert is_record(plant, 2 * flow)


def test_an_exclusion_follows_its_source_to_each_new_name(plant, flow):
    plant.gauge(flow).fetch(DAY)
    plant.command("readings", "exclude", "--from", DAY, "--source", "file")
    for keys in ('name = "gauge"', 'name = "dam"', ""):
        plant.configure(stations=STATION + keys).fetch(DAY)
        assert is_record(plant, flow[:-1])
    plant.configure(stations=STATION.replace("river.csv", "moved.csv") + 'name = "moved"')
    plant.gauge(flow, "moved.csv").fetch(DAY)
    assert is_record(plant, flow[:-1])


def test_ice_days_filled_in_a_year_later_arrive_within_a_month(plant, gauge, flow):
    start = DAY - timedelta(30)
    gauge.readings.loc["2019-06"] = np.nan
    plant.fetch(start)
    gauge.readings = flow.copy()
    # A feed that keeps only so much may list the days before as empty.
    gauge.readings.loc[:"2019-04"] = np.nan
    for later in range(1, 31):
        plant.fetch(start + timedelta(later))
    assert is_record(plant, flow)
    assert len(gauge.calls) == 32


def test_a_look_back_that_is_refused_costs_nothing_and_keeps_to_history_from(plant, gauge, flow):
    plant.configure(stations=WEB.format(url=gauge.url) + "history_from = 2020-01-01")
    plant.fetch(DAY - timedelta(40))
    gauge.queue += [flow[-80:].to_csv(), Answer(status=413)]
    assert plant.fetch(DAY - timedelta(1)) == plant.fetch(DAY - timedelta(1)) == []
    assert len(gauge.calls) == 4
    plant.fetch(DAY)
    assert gauge.calls[-1].query == {"from": "2020-01-01", "to": str(DAY)}


def test_a_period_is_fetched_again_and_that_can_be_undone(plant, gauge, flow):
    plant.fetch(DAY)
    before = plant.query("SELECT * FROM readings")
    march = ("readings", "refetch", "--from", "2017-03-01", "--to", "2017-03-31")
    assert "nothing has changed" in plant.command(*march).out
    for _ in range(2):
        gauge.readings += 1
        assert "0 new, 31 revised" in plant.command(*march).out
    assert (plant.readings() - flow).sum().iloc[0] == pytest.approx(62)
    for change in ("1", "2"):
        plant.command("readings", "undo", change)
    assert plant.query("SELECT * FROM readings") == before
    gauge.queue.append(Answer(status=500))
    assert plant.command(*march).status == 1


def test_an_undone_refetch_stands_until_the_source_says_something_else(plant, gauge, flow):
    plant.fetch(DAY - timedelta(40))
    gauge.readings.loc["2020-03-01"] += 1
    gauge.readings.loc["2020-03-02"] = np.nan
    march = ("readings", "refetch", "--from", "2020-03-01", "--to", "2020-03-31")
    assert "1 revised, 1 withdrawn" in plant.command(*march).out
    plant.command("readings", "undo")
    gauge.readings.loc["2020-03-03"] = flow.loc["2020-03-03"] = 500
    plant.fetch(DAY)
    assert is_record(plant, flow)
    plant.command(*march)
    assert is_record(plant, gauge.readings.dropna())


def test_real_rivers_are_told_from_each_other_and_not_from_their_own_other_years():
    names = ("fish", "fraser", "furnas", "madeira", "north_fork", "sacramento", "tucurui")
    flows = {name: real_river(name)["discharge"].dropna() for name in names}
    for name, own in flows.items():
        assert not compare(own[-3650:], own[:-3650]).is_foreign
        assert not compare((own + own.shift(1)) / 2, own).is_foreign
        for theirs in (flows[other] for other in names if other != name):
            found = compare(theirs, own)
            assert found.is_foreign or not found.shared
