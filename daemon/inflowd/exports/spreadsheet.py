"""Writing files for people: whole or not at all, and CSV that a spreadsheet can open safely."""

import io
import os
import shutil
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TextIO

import pandas as pd

from inflowd.errors import InflowdError, InputError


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


def check_outputs(source: Path, *paths: Path | None) -> None:
    """For a command that writes several files, any of which may not be wanted."""
    seen = set()
    for path in filter(None, paths):
        check_writable(path, source)
        if path.is_char_device():
            continue
        if path.resolve() in seen:
            raise InputError(f"{path} is named for two outputs. Give each its own file.")
        seen.add(path.resolve())


@contextmanager
def writing(path: Path | None) -> Iterator[TextIO]:
    """To standard output, or to a file that a program watching its folder never sees half done."""
    if path is None:
        # The XML says that it is UTF-8, whatever the terminal's locale.
        if isinstance(sys.stdout, io.TextIOWrapper):
            sys.stdout.reconfigure(encoding="utf-8")
        yield sys.stdout
        return
    # A link, a pipe or a file in a read-only folder can only be written in place.
    is_plain = not path.is_symlink() and (path.is_file() or not path.exists())
    is_swapped = is_plain and os.access(path.parent, os.W_OK)
    draft = path.with_name(f".inflowd-{os.getpid()}.part") if is_swapped else path
    try:
        with draft.open("w", encoding="utf-8", errors="replace", newline="") as file:
            yield file
        if is_swapped:
            if path.exists():
                shutil.copymode(path, draft)
            draft.replace(path)
    except OSError as error:
        raise InflowdError(
            f"cannot write {path}: {error.strerror}. Check its space and owner."
        ) from error
    finally:
        if is_swapped:
            draft.unlink(missing_ok=True)


def write_csv(frame: pd.DataFrame, path: Path | None) -> None:
    """To the file, or to standard output."""
    if "station" in frame:
        safe = {name: as_text(name) for name in frame["station"].unique()}
        frame = frame.assign(station=frame["station"].map(safe))
    with writing(path) as file:
        frame.to_csv(file, index=False, lineterminator="\n")
