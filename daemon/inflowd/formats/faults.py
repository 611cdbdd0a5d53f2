"""Faults in a file's content, and the wording that their messages share."""

import shlex
from collections.abc import Iterable, Iterator
from contextlib import contextmanager

from inflowd.errors import InputError


class ContentError(InputError):
    """Raised by code that knows the line and the cause; `naming` adds the file."""

    def __init__(self, cause: str, *lines: int) -> None:
        super().__init__(cause)
        self.cause = cause
        self.lines = tuple(dict.fromkeys(lines))
        self.file = ""
        self.line_noun = "line"

    def __str__(self) -> str:
        noun = self.line_noun + ("s" if len(self.lines) > 1 else "")
        lines = f"{noun} {' and '.join(map(str, self.lines))}" if self.lines else ""
        place = ", ".join(filter(None, [self.file, lines]))
        return f"{place}: {self.cause}" if place else self.cause


class TwoValuesError(ContentError):
    """Two rows disagree on one day or time."""


class NothingToReadError(ContentError):
    """The file holds none of what was asked for. An archive may hold it in another file."""


class NoDatesError(NothingToReadError):
    """It is no table of readings at all."""


class NoRowsError(NothingToReadError):
    """The file is sound and has no readings, which from a source is not a fault."""

    def __init__(self, detail: str = "it has no rows of readings") -> None:
        super().__init__(f"{detail}. Check the gauge and the period that it was exported for.")


@contextmanager
def naming(file: str, line_noun: str = "line") -> Iterator[None]:
    """Name the file in a fault, and what its "lines" are, unless an inner reader has."""
    try:
        yield
    except ContentError as error:
        if not error.file:
            error.file, error.line_noun = file, line_noun
        raise


def option(key: str, *values: str) -> str:
    """Spell an option for both the command line and a config."""
    flags = " or ".join(f"--{key.replace('_', '-')} {shlex.quote(value)}" for value in values)
    return f"{flags} (`{key}` in a config)"


def quoted(text: str, longest: int = 60) -> str:
    return repr(text if len(text) <= longest else text[:longest] + "…")


def listing(names: Iterable[str], most: int = 12) -> str:
    shown = [quoted(name) for name in names]
    more = f" and {len(shown) - most} more" if len(shown) > most else ""
    return ", ".join(shown[:most]) + more


def counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"
