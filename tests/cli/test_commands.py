"""The list of commands, which loads none until it is chosen."""

import os
import subprocess
import sys

import pytest

from inflowd.cli.commands import COMMANDS, load_command
from support.plant import inflowd


def test_help_lists_every_command_and_loads_nothing_heavy():
    script = (
        "import atexit, sys; from inflowd.cli.main import main;"
        "atexit.register(lambda: print({'numpy', 'pydantic', 'requests'} & set(sys.modules)));"
        "main(['--help'])"
    )
    printed = subprocess.check_output([sys.executable, "-c", script], encoding="utf-8")
    assert set(COMMANDS) <= set(printed.split())
    assert printed.splitlines()[-1] == "set()"


@pytest.mark.parametrize("name", COMMANDS)
def test_the_list_says_what_the_command_says_of_itself(name):
    assert load_command(name).help.splitlines()[0] == COMMANDS[name].summary


@pytest.mark.parametrize(
    ("name", "given", "used"), [("run", None, "1"), ("run", "4", "4"), ("pretrain", None, None)]
)
def test_numpy_gets_one_thread_unless_it_pretrains_or_is_told(monkeypatch, name, given, used):
    monkeypatch.setenv("OPENBLAS_NUM_THREADS", given or "")
    if not given:
        monkeypatch.delenv("OPENBLAS_NUM_THREADS")
    inflowd(name, "--help")
    assert os.environ.get("OPENBLAS_NUM_THREADS") == used


def test_a_chosen_command_has_its_own_flags_and_a_misspelt_one_is_refused():
    assert "--week-starts" in inflowd("forecast", "--help").out
    assert "rename" in inflowd("stations", "--help").out
    result = inflowd("forcast")
    assert result.status == 2 and "No such command" in result.err
