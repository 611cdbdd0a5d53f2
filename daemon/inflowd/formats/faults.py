"""Faults in a file's content, and the wording that their messages share."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager

from inflowd.errors import InputError


class ContentError(InputError):
    """Raised by code that knows the line and the cause; `naming` adds the file."""

    def __init__(self, cause: str, line: int | None = None) -> None:
        super().__init__(cause)
        self.cause = cause
        self.line = line
        self.file = ""

    def __str__(self) -> str:
        place = ", ".join(filter(None, [self.file, self.line and f"line {self.line}"]))
        return f"{place}: {self.cause}" if place else self.cause


class NothingToReadError(ContentError):
    """The file holds none of what was asked for. An archive may hold it in another file."""


class NoRowsError(NothingToReadError):
    """The file is sound and has no readings, which from a source is not a fault."""

    def __init__(self, detail: str = "it has no rows of readings") -> None:
        super().__init__(f"{detail}. Check the gauge and the period that it was exported for.")


@contextmanager
def naming(file: str) -> Iterator[None]:
    try:
        yield
    except ContentError as error:
        error.file = error.file or file
        raise


def option(key: str, *values: str) -> str:
    """Spell an option for both the command line and a config."""
    flags = " or ".join(
        f"--{key.replace('_', '-')} " + (value if value.isalnum() else f'"{value}"')
        for value in values
    )
    return f"{flags} (in a config, the source's key `{key}`)"


def quoted(text: str, longest: int = 60) -> str:
    return repr(text if len(text) <= longest else text[:longest] + "…")


def listing(names: Iterable[str], most: int = 12) -> str:
    shown = [quoted(name) for name in names]
    more = f" and {len(shown) - most} more" if len(shown) > most else ""
    return ", ".join(shown[:most]) + more


def counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"
