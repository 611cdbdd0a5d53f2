"""Outside forecasts and delays on the command line and in Python, on a simulated catchment."""

import pytest

import inflowd
from inflowd.errors import InputError
from inflowd_models.record.simulation import simulated_catchment, simulated_runs
from support.plant import LAST_DAY
from support.plant import inflowd as command

GAUGE = "upstream_discharge:headwaters"
WHOLE = simulated_catchment(LAST_DAY, 5 * 365).drop(columns="turbidity")
RIVER, RUNS = WHOLE[:-15], simulated_runs(WHOLE["rainfall"][-200:])
QUICK = {"models": "blend", "horizon": 7}


def test_a_hindcast_prints_and_reports_what_each_is_worth(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    RIVER.to_csv("river.csv")
    RUNS.to_csv("gefs_2020.csv.gz")
    flags = "--models pretrained --horizon 7 --test-from 2020-06-01 --report a.html --lang pt-BR"
    given = "hindcast", "river.csv", "--ahead", "gefs_2020.csv.gz", *flags.split()
    lines = command(*given, "--delay", "upstream_discharge=2").out.splitlines()
    assert any(line.startswith(GAUGE) and "2 days" in line for line in lines)
    assert any(line.startswith("forecasts of rainfall from gefs ") for line in lines)
    assert "previsões de chuva de gefs" in (tmp_path / "a.html").read_text("utf-8")
    for delay, fault in (("rain=2", 'did you mean "rainfall"'), ("rainfall=-1", "whole days")):
        result = command(*given, "--delay", delay)
        assert result.status == 2 and fault in result.err
    assert command(*given, "--out", "gefs_2020.csv.gz").status == 2


def test_a_forecast_and_a_hindcast_say_once_why_a_run_was_not_used(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    RIVER[-400:].assign(snow=RIVER["rainfall"]).to_csv("river.csv")
    RUNS.assign(rainfall=RUNS["rainfall"] + 3000, snow=1).to_csv("gefs.csv")

    def said(*words):
        result = command(*words, "river.csv", "--ahead", "gefs.csv", "--horizon", 3)
        return result.out + result.err

    text = said("forecast")
    assert text.count("no possible value") == text.count("no use for forecasts of snow") == 1
    assert "only pretrained takes it" in said("forecast", "--models", "climatology")
    assert "gefs: rainfall was not used on 120 of 120 days, first as its run of" in said("hindcast")
    with pytest.warns(UserWarning, match="rainfall was not used, as its run"):
        inflowd.forecast(RIVER[-400:], ahead=RUNS.assign(rainfall=3000), horizon=3)


def test_python_takes_runs_and_delays():
    def worth(**keywords):
        made = inflowd.hindcast(RIVER, test_from="2020-06-01", ahead=RUNS, **QUICK, **keywords)
        return made.worth.set_index("series")["skill"]

    prompt = worth()
    assert prompt["forecasts of rainfall from ahead"] > 0
    assert worth(delay={GAUGE: 10})[GAUGE] < prompt[GAUGE]


@pytest.mark.parametrize(
    ("ahead", "fault"),
    [
        (RUNS.rename(columns={"rainfall": "rainfall:north"}), "but the readings have only"),
        (RUNS.reset_index(drop=True), "no column issue_date"),
        (3, "Give a DataFrame"),
    ],
)
def test_runs_that_cannot_be_used_are_refused(ahead, fault):
    with pytest.raises(InputError, match=fault):
        inflowd.forecast(RIVER, ahead=ahead, **QUICK)
