"""The examples on the pages about queries, Python, energy and exports are run as written."""

import inspect
import re
import shlex
import sqlite3
from contextlib import closing

import pytest

import inflowd
from inflowd.exports.registry import FORMATS
from inflowd.exports.selection import TABLES
from inflowd.web.pages import PAGE_ROUTES
from support.outside import PROJECT
from support.plant import inflowd as command
from support.showcase import ISSUED, SCRIPT, words_of

LIGHT_MODELS = ("linear_anomaly", "blend")


def page(name):
    return (PROJECT / "docs" / f"{name}.md").read_text("utf-8")


def blocks(name, language):
    return re.findall(rf"```{language}\n(.*?)```", page(name), re.DOTALL)


QUERIES = dict(
    zip(
        re.findall(r"### (.*)", page("guides/queries")),
        blocks("guides/queries", "sql"),
        strict=True,
    )
)


def answer(plant, question):
    uri = f"{(plant.config.state / 'inflowd.db').as_uri()}?mode=ro"
    with closing(sqlite3.connect(uri, uri=True)) as connection:
        return connection.execute(QUERIES[question].replace("porto-velho", "healthy")).fetchall()


@pytest.mark.parametrize("question", QUERIES)
def test_each_ready_query_gives_rows_on_a_read_only_database(showcase, question):
    assert answer(showcase, question)


def test_the_ready_queries_that_reckon_give_the_right_answers(showcase):
    flows = showcase.column("SELECT mean FROM latest_forecast WHERE station = 'healthy'")
    power = showcase.column(
        "SELECT expected_mw FROM power_forecasts WHERE issue_date = ?", str(ISSUED)
    )
    ((volume, _, _),) = answer(showcase, "How much water will arrive in the next 30 days?")
    assert volume == pytest.approx(sum(flows[:30]) * 0.0864, abs=0.1)
    weeks = answer(showcase, "How much energy will each week bring?")
    assert len(weeks) == 5
    assert weeks[1][:2] == ("2020-12-28", pytest.approx(24 * sum(power[7:14]), rel=1e-4))
    assert len(answer(showcase, "What has changed since the day before?")) == 37
    risks = answer(showcase, "Which thresholds may be crossed, and from when?")
    assert risks == [(SCRIPT, SCRIPT, "2020-12-21", 1.0)]
    ratios = {row[1]: row[3] for row in answer(showcase, "Which model does best a week ahead?")}
    assert ratios["climatology"] == 1
    troubled = answer(showcase, "Which stations are on fallback, or have late readings?")
    assert "healthy" not in [row[0] for row in troubled]


def test_the_python_example_runs(river, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    river.to_csv("madeira.csv")
    (example,) = blocks("python", "python")
    exec(example, {})
    assert "in the next two weeks" in capsys.readouterr().out
    assert "Day by day" in (tmp_path / "forecast.html").read_text("utf-8")


def test_every_python_name_and_keyword_is_documented():
    for name in inflowd.__all__:
        own = getattr(inflowd, name)
        for word in [name, *(inspect.signature(own).parameters if inspect.isfunction(own) else ())]:
            assert re.search(rf"`[^`\n]*\b{word}\b[^`\n]*`", page("python")), word


def test_the_energy_example_fills_tables_whose_columns_are_all_documented(plant):
    (example,) = blocks("reference/water", "toml")
    source = '[[stations.sources]]\nkind = "file"\npath = "river.csv"\n'
    plant.configure(stations=example + source).cycle(ISSUED)
    for table in ("power_forecasts", "threshold_forecasts"):
        for column in plant.query(f"SELECT * FROM {table}")[0]:
            assert f"`{column}`" in page("reference/water")


def test_the_export_examples_run_and_every_format_table_and_address_is_named(
    showcase, tmp_path, monkeypatch
):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "import").mkdir()
    examples = re.findall(r"^    inflowd (export.*)", page("reference/exports"), re.MULTILINE)
    assert examples
    for line in examples:
        own = line.replace("porto-velho", "healthy").replace("2024", "2020")
        assert showcase.command(*shlex.split(own, comments=True)).status == 0, line
    for name in (*FORMATS, *TABLES, *PAGE_ROUTES):
        assert f"`{name}`" in page("reference/exports") + page("reference/page")


def test_the_demo_writes_a_report_and_will_not_replace_someone_elses(
    tmp_path, monkeypatch, daily_only
):
    monkeypatch.setattr("inflowd.training.run.service_models", lambda *_: LIGHT_MODELS)
    monkeypatch.setenv("no_proxy", "")
    report = tmp_path / "report.html"
    report.write_text("mine")
    assert (command("demo", "--dir", tmp_path).status, report.read_text()) == (2, "mine")
    report.unlink()
    assert command("demo", "--dir", tmp_path).status == 0
    words = words_of(report.read_text("utf-8"))
    assert all(own in words for own in ("Simulated river", "GWh", "Flood", "Replayed forecasts"))
