"""The entry of `conventions.toml` that holds for a table."""

import tomllib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from importlib.resources import files

from inflowd.formats.cells import names


@dataclass(frozen=True)
class Convention:
    has: Sequence[str] = ()
    says: str = ""
    columns: Mapping[str, str] = field(default_factory=dict)
    codes: Mapping[str, Mapping[str, str]] = field(default_factory=dict)

    def header(self, label: str) -> str:
        """A header's meaning. One that someone has given a unit speaks for itself."""
        return self.columns.get(_key(label), label)

    def code(self, label: str, cell: str) -> str | None:
        return self.codes.get(_key(label), {}).get(names.key(cell))


_TEXT = files(__package__).joinpath("conventions.toml").read_text(encoding="utf-8")
_CONVENTIONS = [Convention(**entry) for entry in tomllib.loads(_TEXT).values()]


def convention_of(labels: Sequence[str]) -> Convention:
    keys = set(map(_key, labels))
    return next((each for each in _CONVENTIONS if keys.issuperset(each.has)), Convention())


def _key(label: str) -> str:
    return names.key(label.removeprefix("properties."))
