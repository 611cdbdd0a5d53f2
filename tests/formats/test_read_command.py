from typing import get_args

import pytest
import typer
from typer.testing import CliRunner

from inflowd.cli.read import read
from inflowd.errors import InputError
from inflowd.formats import ReadOptions
from inflowd.formats.options import Variable
from inflowd_models.record.variables import VARIABLES
from support.outside import PROJECT


def run(*arguments):
    app = typer.Typer()
    app.command()(read)
    return CliRunner().invoke(app, list(map(str, arguments)), catch_exceptions=False)


def test_values_go_to_standard_output_and_notes_to_standard_error(tmp_path):
    path = tmp_path / "gauge.csv"
    path.write_text("Data;Chuva;A;B\n01/02/2024;2;1500;9\n02/02/2024;0;x;9\n")
    result = run(path, "--column", "A", "--unit", "L/s", "--date-order", "dmy", "--missing", "x")
    assert result.stdout == "date,discharge,rainfall\n2024-02-01,1.5,2\n2024-02-02,,0\n"
    assert "1 day of discharge" in result.stderr
    assert "from L/s to m³/s" in result.stderr


@pytest.mark.parametrize(
    ("flag", "value", "advice"),
    [
        ("--unit", "buckets", "m3/s"),
        ("--timezone", "Mars/Olympus", "America/Sao_Paulo"),
        ("--decimal", "dot", "'point' or 'comma'"),
        ("--encoding", "runes", "cp850"),
        ("--min-coverage", "80", "less than or equal to 1"),
    ],
)
def test_a_bad_flag_is_named_with_what_it_accepts(flag, value, advice):
    with pytest.raises(InputError, match=f"{flag} {value}: .*{advice}"):
        run("gauge.csv", flag, value)


def test_a_missing_file_and_a_folder_are_told_apart(tmp_path):
    with pytest.raises(InputError, match="no such file"):
        run(tmp_path / "absent.csv")
    with pytest.raises(InputError, match="is a folder"):
        run(tmp_path)


def test_the_variable_option_offers_every_variable():
    assert get_args(Variable) == VARIABLES


def test_every_option_is_documented():
    page = (PROJECT / "docs/reference/files.md").read_text(encoding="utf-8")
    flags = ["--" + name.replace("_", "-") for name in ReadOptions.model_fields]
    assert [flag for flag in flags if f"`{flag}`" not in page.partition("## Options")[2]] == []
