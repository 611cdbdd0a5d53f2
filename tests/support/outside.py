"""Things that some tests need and a bare clone lacks."""

import os
import shutil
from pathlib import Path

import pytest

PROJECT = Path(__file__).resolve().parents[2]
SHARED = PROJECT / (os.environ.get("INFLOWD_DATA") or "../shared")


def absent(reason):
    """Skip the test, except in CI, where everything must be there."""
    if os.environ.get("CI"):
        pytest.fail(reason)
    pytest.skip(reason)


def shared(relative):
    path = SHARED / relative
    if not path.exists():
        absent(f"needs {relative} in the folder that INFLOWD_DATA names; see docs/evidence/data.md")
    return path


def program(name):
    return shutil.which(name) or absent(f"needs {name} on PATH")
