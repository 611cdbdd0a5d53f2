import subprocess
import sys
from datetime import date

import numpy as np
import pandas as pd
import pytest

import inflowd
from support.plant import inflowd as command
from support.showcase import CURVE, words_of

DATES = ["issue_date", "target_date", "data_through"]
QUICK = {"models": "damped_anomaly", "horizon": 5}
FLAGS = "--models", "damped_anomaly", "--horizon", 5


def assert_same_rows(frame, path):
    written = pd.read_csv(path, parse_dates=DATES, dtype={"model_version": str})
    names = [name for name in frame if name not in ("observed", "fallback_reason")]
    pd.testing.assert_frame_equal(frame[names], written[names], check_dtype=False)


def test_importing_the_package_loads_nothing_heavy_until_a_function_is_used():
    script = (
        "import sys, inflowd; print(sorted({'numpy', 'pydantic', 'jinja2'} & set(sys.modules)));"
        "import inflowd.cli.main; print('jinja2' in sys.modules);"
        "print(inflowd.forecast.__name__, 'tensorflow' in sys.modules, hasattr(inflowd, 'nothing'))"
    )
    printed = subprocess.check_output([sys.executable, "-c", script], text=True)
    assert printed.splitlines() == ["[]", "False", "forecast False False"]


def test_forecast_gives_the_commands_rows(plant):
    file, out = plant.folder / "river.csv", plant.folder / "out.csv"
    assert command("forecast", file, "--out", out, *FLAGS).status == 0
    assert_same_rows(inflowd.forecast(inflowd.read(file), **QUICK), out)


def test_a_forecast_says_that_its_files_unit_was_assumed(plant):
    rows = inflowd.forecast(inflowd.read(plant.folder / "river.csv"), **QUICK)
    assert "m³/s was assumed" in rows.attrs["notes"][0]


def test_hindcast_gives_the_commands_rows_scores_and_verdict(plant, river):
    out, scores, report = (plant.folder / name for name in ("out.csv", "scores.csv", "out.html"))
    flags = "--out", out, "--scores", scores, "--test-from", "2019-06-01", "--report", report
    printed = command("hindcast", plant.folder / "river.csv", *flags, *FLAGS).out
    result = inflowd.hindcast(river, test_from=pd.Timestamp("2019-06-01"), **QUICK)
    assert_same_rows(result.forecasts, out)
    pd.testing.assert_frame_equal(result.scores, pd.read_csv(scores))
    assert printed.endswith(f"{result.verdict}\n")
    assert result.verdict in words_of(report.read_text("utf-8"))
    happened = river["discharge"].reindex(result.forecasts["target_date"])
    np.testing.assert_array_equal(result.forecasts["observed"], happened)


def test_both_write_a_report_when_asked_even_on_a_few_days(river, tmp_path):
    days, path = river["discharge"].tail(4), tmp_path / "report.html"
    inflowd.forecast(days, models="persistence", station="Furnas", report=path, language="pt-BR")
    assert "Furnas Previsão de 31/12/2020" in words_of(path.read_text("utf-8"))
    inflowd.hindcast(days, models="persistence", report=str(path))
    assert "The record is too short" in words_of(path.read_text("utf-8"))


@pytest.mark.parametrize(
    "reshape",
    [
        lambda frame: frame["discharge"],
        lambda frame: frame.reset_index(),
        lambda frame: frame[::-1],
        lambda frame: frame.astype("Float64"),
        lambda frame: frame.to_period("D"),
        lambda frame: frame.set_axis(frame.index.date),
        lambda frame: frame.set_axis(frame.index.strftime("%Y-%m-%d")),
        lambda frame: frame.shift(23, "h").tz_localize("America/Porto_Velho"),
    ],
)
def test_the_usual_shapes_of_a_daily_frame_give_one_forecast(river, reshape):
    frame = river[["discharge"]].tail(60)
    given = reshape(frame)
    before = given.copy()
    made = inflowd.forecast(given, models="persistence")
    assert made.equals(inflowd.forecast(frame, models="persistence"))
    assert given.equals(before)


@pytest.mark.parametrize(
    ("reshape", "keywords", "fix"),
    [
        (lambda frame: "river.csv", {}, "inflowd.read"),
        (lambda frame: frame.rename(columns={"discharge": "Q"}), {}, "Rename the flow"),
        (lambda frame: frame.reset_index(drop=True), {}, "needs dates"),
        (lambda frame: frame.set_axis(frame.index.strftime("%d/%m/%Y")), {}, "needs dates"),
        (lambda frame: pd.concat([frame, frame]), {}, "resample"),
        (lambda frame: frame[:0], {}, "no rows"),
        (lambda frame: frame.assign(discharge="1,5"), {}, "not all numbers"),
        (lambda frame: frame.assign(discharge=np.inf), {}, "no usable discharge"),
        (lambda frame: frame, {"horizon": 0}, "from 1 to 180"),
        (lambda frame: frame, {"models": ["blnd"]}, 'did you mean "blend"'),
        (lambda frame: frame, {"report": "no/such/folder.html"}, "cannot write"),
        (lambda frame: frame, {"test_from": "soon"}, "not a date"),
        (lambda frame: frame, {"test_from": date(1990, 1, 1)}, "another test_from"),
    ],
)
def test_bad_input_is_an_input_error_with_its_fix(river, reshape, keywords, fix):
    with pytest.raises(inflowd.InputError, match=fix):
        inflowd.hindcast(reshape(river), **keywords)


def test_a_misspelt_column_and_a_model_left_out_are_warned_of(river):
    frame = river.tail(60).rename(columns={"turbidity": "turbidty"})
    with pytest.warns(UserWarning) as caught:
        inflowd.forecast(frame, models=["persistence", "climatology"])
    first, second = (str(own.message) for own in caught)
    assert "turbidty" in first
    assert second.startswith("climatology was not fitted")


def test_power_and_chance_give_what_the_service_stores(showcase):
    stored = pd.DataFrame(
        showcase.query(
            "SELECT * FROM latest_forecast JOIN power_forecasts USING (station, issue_date, "
            "lead_days, target_date)"
        )
    ).set_index("target_date")
    power = inflowd.power(stored, np.array(CURVE))
    pd.testing.assert_frame_equal(power, stored[power.columns])
    assert inflowd.chance(stored, above=stored["q75"].iloc[9]).iloc[9] == 0.25
    assert inflowd.chance(stored, below=stored["q75"].iloc[9]).iloc[9] == 0.75
    for call in (
        lambda: inflowd.chance(stored),
        lambda: inflowd.chance(stored.assign(q50=np.nan), above=1),
        lambda: inflowd.power(stored, [[5, 1], [4, 2]]),
        lambda: inflowd.power(stored, []),
    ):
        with pytest.raises(inflowd.InputError):
            call()


def test_two_outputs_of_a_command_cannot_share_a_file(plant):
    out = plant.folder / "out"
    result = command("hindcast", plant.folder / "river.csv", "--out", out, "--report", out)
    assert (result.status, out.exists()) == (2, False)
