"""Install hints name the environment that is running."""

import re
import shlex
import sys

from inflowd.training import extras
from support.outside import PROJECT


def command_in(hint):
    return shlex.split(re.search("`(.*)`", hint)[1])


def test_a_checkout_is_told_its_own_python_and_folder():
    command = command_in(extras.install_hint("train"))
    assert command == [sys.executable, "-m", "pip", "install", "-e", f"{PROJECT}[train]"]


def test_an_installed_wheel_is_sent_to_a_checkout(monkeypatch, tmp_path):
    monkeypatch.setattr(extras, "__file__", tmp_path / "site/inflowd/training/extras.py")
    hint = extras.install_hint("cluster")
    assert command_in(hint)[-2:] == ["install", ".[cluster]"] and "in a checkout" in hint


def test_the_service_is_told_an_option_that_its_installer_has(monkeypatch):
    # Like a release, the project has the installer in deploy/.
    monkeypatch.setattr(sys, "prefix", str(PROJECT))
    for extra in ("train", "cluster"):
        hint = extras.install_hint(extra)
        assert command_in(hint) == ["sudo", "deploy/install.sh"]
        assert f"    {hint.split()[-1]}) " in (PROJECT / "deploy/install.sh").read_text()
