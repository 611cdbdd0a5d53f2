"""Writing CSV that a spreadsheet can open safely."""

import os
import sys
from pathlib import Path

import pandas as pd

from inflowd.errors import InputError


def as_text(cell: str) -> str:
    """A spreadsheet would run a cell that begins like a formula; an apostrophe keeps it text."""
    return f"'{cell}" if cell.lstrip().startswith(("=", "+", "-", "@")) else cell


def check_writable(path: Path, *inputs: Path) -> None:
    """Before long work, so that its result is not lost to a mistyped folder."""
    if any(path.resolve() == own.resolve() for own in inputs):
        raise InputError(f"{path} is the input file. Choose another name for the output.")
    if path.is_dir():
        raise InputError(f"{path} is a folder. Name a file to write.")
    if not os.access(path if path.exists() else path.parent, os.W_OK) or not path.parent.is_dir():
        raise InputError(f"cannot write {path}. Choose a folder that exists and can be written.")


def write_csv(frame: pd.DataFrame, path: Path | None) -> None:
    """To the file, or to standard output."""
    if "station" in frame:
        safe = {name: as_text(name) for name in frame["station"].unique()}
        frame = frame.assign(station=frame["station"].map(safe))
    frame.to_csv(path or sys.stdout, index=False, lineterminator="\n")
