from datetime import date

import numpy as np
import pandas as pd
import pytest

from inflowd.store.models import bundle_folder
from support.plant import LAST_DAY, Plant, inflowd

OFFICIAL = "SELECT * FROM outlooks WHERE is_official = 1 ORDER BY issue_month, lead_months"
ISSUES = "SELECT issue_month, issue_date, origin FROM outlook_issues ORDER BY 1"


@pytest.fixture
def trained(plant, outlook_bundle):
    return plant.install(outlook_bundle)


def issues(plant):
    return [tuple(row.values()) for row in plant.query(ISSUES)]


def replay(plant, first, last):
    result = plant.command("replay", "--from", first, "--to", last)
    assert result.status == 0, result.err


def test_an_outlook_is_issued_when_a_month_is_over_and_stays_through_the_next(trained):
    for day in (date(2020, 10, 30), date(2020, 10, 31), date(2020, 11, 1)):
        trained.cycle(day)
    assert issues(trained) == [("2020-09", "2020-10-30", "live"), ("2020-10", "2020-10-31", "live")]
    assert trained.query("SELECT * FROM outlook_history") == []
    latest = trained.query("SELECT * FROM latest_outlook")
    assert [(row["lead_months"], row["target_month"]) for row in latest][::11] == [
        (1, "2020-11"),
        (12, "2021-10"),
    ]
    assert {row["fallback_reason"] for row in latest} == {None}
    assert trained.column("SELECT count(*) FROM outlooks WHERE issue_month = '2020-10'") == [36]


def test_an_untrained_station_gets_climatology_and_training_reissues_it(plant, outlook_bundle):
    plant.cycle(LAST_DAY)
    before = plant.query(OFFICIAL)
    assert {row["model"] for row in before} == {"monthly_climatology"}
    assert "inflowd train" in before[0]["fallback_reason"]
    plant.install(outlook_bundle).cycle(LAST_DAY)
    assert {row["model"] for row in plant.query(OFFICIAL)} == {outlook_bundle.outlook.ranking[0]}
    kept = plant.column("SELECT q50 FROM outlook_history ORDER BY lead_months")
    assert kept == [row["q50"] for row in before]


def test_an_outlook_issued_past_a_damaged_bundle_is_reissued_once_it_is_repaired(
    trained, outlook_bundle
):
    folder = bundle_folder(trained.config.state, "river", outlook_bundle.version)
    (folder / "manifest.json").write_text("damaged")
    trained.cycle(date(2020, 12, 1))
    assert "damaged" in trained.query(OFFICIAL)[0]["fallback_reason"]
    trained.install(outlook_bundle).cycle(date(2020, 12, 2))
    assert trained.query(OFFICIAL)[0]["fallback_reason"] is None


def test_late_readings_bring_a_reissue_from_the_newer_month(trained, river):
    trained.gauge(river.loc[:"2020-11-20"]).cycle(date(2020, 11, 30))
    assert trained.column("SELECT data_through FROM outlook_issues") == ["2020-10"]
    trained.gauge(river).cycle(date(2020, 12, 1))
    assert trained.column("SELECT data_through FROM outlook_issues") == ["2020-11"]
    assert trained.column("SELECT DISTINCT issue_month FROM outlook_history") == ["2020-11"]


def test_a_replay_never_replaces_a_live_outlook(trained):
    trained.configure("[schedule]\ncatch_up_days = 0")
    trained.cycle(date(2020, 9, 30))
    live = trained.query(OFFICIAL)
    trained.cycle(LAST_DAY)
    replay(trained, "2020-09-29", "2020-10-02")
    assert [row for row in trained.query(OFFICIAL) if row["issue_month"] == "2020-09"] == live


def test_later_readings_do_not_reach_a_replayed_outlook(tmp_path, river, outlook_bundle, plant):
    plant.install(outlook_bundle).cycle(date(2020, 9, 30))
    river.loc["2020-10-01":] *= 1.7
    (tmp_path / "other").mkdir()
    other = Plant(tmp_path / "other").configure().gauge(river).install(outlook_bundle)
    other.cycle(LAST_DAY)
    replay(other, "2020-09-30", "2020-10-03")
    query = "SELECT model, lead_months, q05, q50, q95 FROM outlooks WHERE issue_month = '2020-09'"
    assert other.query(query) == plant.query(query) != []
    assert issues(other)[0] == ("2020-09", "2020-09-30", "replay")


def test_outlooks_are_verified_against_the_monthly_means_and_scored(trained, river, tmp_path):
    trained.configure("[schedule]\ncatch_up_days = 0")
    trained.cycle(date(2020, 9, 30))
    trained.cycle(LAST_DAY)
    verified = trained.query("SELECT * FROM outlook_verification WHERE is_official = 1")
    means = river["discharge"].loc["2020-10":].resample("MS").mean()
    assert sorted(row["observed"] for row in verified) == pytest.approx(sorted(means))

    result = trained.command("outlook", "--out", tmp_path / "outlook.csv")
    (first,) = (row for row in verified if row["lead_months"] == 1)
    line = next(line for line in result.out.splitlines() if line.startswith("official"))
    assert line.split()[1:4] == ["1", "1", f"{abs(first['q50'] - first['observed']):,.0f}"]
    assert pd.read_csv(tmp_path / "outlook.csv")["target_month"].iloc[-1] == "2021-12"


def test_a_short_record_has_no_outlook_and_the_command_says_what_it_needs(plant, river):
    assert plant.gauge(river.iloc[-500:]).cycle(LAST_DAY)[0].failure is None
    assert plant.query(OFFICIAL) == []
    assert "three years" in plant.command("outlook").out


def test_an_outlook_from_a_clock_that_ran_ahead_is_withdrawn(trained, river):
    trained.gauge(river.loc[:"2020-10-05"]).cycle(LAST_DAY)
    trained.cycle(date(2020, 10, 5))
    assert trained.column("SELECT DISTINCT issue_month FROM latest_outlook") == ["2020-09"]
    assert trained.column("SELECT DISTINCT issue_month FROM outlook_history") == ["2020-12"]


def test_a_fault_in_the_outlook_does_not_cost_the_days_forecast(trained, monkeypatch):
    monkeypatch.setattr("inflowd.issuing.outlook.issue", lambda *arguments: 1 / 0)
    assert trained.cycle(LAST_DAY)[0].failure is None
    assert trained.column("SELECT count(*) FROM latest_forecast") == [38]
    assert trained.query(OFFICIAL) == []


def import_monthly(plant, text, *flags):
    path = plant.folder / "monthly.csv"
    path.write_text(text, encoding="utf-8")
    return plant.command("import", path, "--monthly", *flags)


def stored(plant):
    return {row["month"]: row["discharge"] for row in plant.query("SELECT * FROM monthly_flows")}


@pytest.mark.parametrize(
    "text",
    [
        "month,flow\n1931-01,1500.5\n1931-02,\n1931-03,900\n",
        "Mês;Vazão (m³/s)\njan/1931;1.500,5\nmar/1931;900\n",
        "Mês;Vazão\njan/1931;1500,5\nmar/1931;900,0\n",
        "mes;caudal\n01/1931;1500,5\n03/1931;900\n",
        "Mês\tVazão\njaneiro de 1931\t1500,5\nmarço de 1931\t900\n",
        "date,discharge\n1931-01-31,1500.5\n1931-03-31,900\n",
        "year,month,flow\n1931,1,1500.5\n1931,3,900\n",
        "Furnas\nAno;Jan;Fev;Mar;Abr;Mai;Jun;Jul;Ago;Set;Out;Nov;Dez;Média\n"
        "1931;1500,5;-;900;;;;;;;;;;1200\nMédia;1;1;1;1;1;1;1;1;1;1;1;1;1\n",
        "year,1,2,3,4,5,6,7,8,9,10,11,12\n1931,1500.5,,900\n",
    ],
)
def test_a_monthly_series_is_read_in_the_layouts_that_plants_have(plant, text):
    result = import_monthly(plant, text)
    assert "2 monthly means from 1931-01 to 1931-03, with 1 missing" in result.out, result.err
    assert stored(plant) == {"1931-01": 1500.5, "1931-03": 900}


def test_a_workbook_of_months_is_read_with_its_unit(plant, tmp_path):
    frame = pd.DataFrame({"month": ["1931-01", "1931-02"], "flow (L/s)": [1500, 900]})
    frame.to_excel(tmp_path / "months.xlsx", index=False)
    assert plant.command("import", tmp_path / "months.xlsx", "--monthly").status == 0
    assert stored(plant) == pytest.approx({"1931-01": 1.5, "1931-02": 0.9})


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("date,flow\n1931-01-01,5\n1931-01-02,6\n", "Leave out --monthly"),
        ("month,flow\n1931-01,5\n1931-02,-6\n", "1931-02, -6 m³/s, is impossible"),
        ("month,flow\n1931-01,5\n2190-01,6\n", "2190-01, which is not over"),
        ("month,flow\n1931-01,5\n1931-13,6\n1931-03,7\n", "line 3"),
        ("month,flow\n1931-01,5\n1931-01,6\n", "--duplicates"),
        ("month,a,b\n1931-01,5,6\n1931-02,5,6\n", "--column"),
        ("month,rainfall\n1931-01,5\n", "no discharge"),
        ("year,oct,nov,dec,jan,feb,mar,apr,may,jun,jul,aug,sep\n1931,1\n", "January to December"),
        ("", "monthly.csv"),
    ],
)
def test_a_bad_monthly_file_gets_one_message_and_stores_nothing(plant, text, message):
    result = import_monthly(plant, text)
    assert (result.status, len(result.err.splitlines())) == (2, 1)
    assert message in result.err
    assert not plant.config.state.exists()


def test_importing_again_keeps_the_old_value_as_a_revision(plant):
    import_monthly(plant, "month,flow\n1931-01,5\n1931-02,6\n")
    result = import_monthly(plant, "month,flow\n1931-01,5\n1931-02,7\n")
    assert "0 new, 1 revised, 1 unchanged" in result.out
    assert stored(plant) == {"1931-01": 5, "1931-02": 7}
    assert plant.column("SELECT discharge FROM monthly_readings") == [5, 6, 7]


def test_imported_months_give_a_short_record_an_outlook_and_the_daily_means_win(plant, river):
    means = river["discharge"].resample("MS").mean()
    plant.gauge(river.loc["2020":]).cycle(LAST_DAY)
    result = import_monthly(plant, (2 * means).to_csv())
    assert "2.00 times as large" in result.out
    assert "same river" in result.out
    plant.cycle(LAST_DAY)
    assert len(plant.query(OFFICIAL)) == 12
    flows = stored(plant)
    assert [flows["2019-12"], flows["2020-01"]] == pytest.approx(
        means["2019-12":"2020-01"] * np.array([2, 1])
    )


def test_a_file_gives_an_outlook_with_no_config(river, tmp_path):
    river.to_csv(tmp_path / "daily.csv")
    river["discharge"].loc["2016-02":].resample("MS").mean().to_csv(tmp_path / "monthly.csv")
    result = inflowd("outlook", tmp_path / "monthly.csv", "--monthly")
    assert "59 months from 2016-02 to 2020-12" in result.out
    assert result.out.splitlines()[-1].startswith("2021-12")
    assert "2021-12" in inflowd("outlook", tmp_path / "daily.csv").out
    forgotten = inflowd("outlook", tmp_path / "monthly.csv")
    assert (forgotten.status, "add --monthly" in forgotten.err) == (2, True)
