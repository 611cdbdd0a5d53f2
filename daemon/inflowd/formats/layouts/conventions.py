"""The entry of `conventions.toml` that holds for a table."""

import re
import tomllib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from importlib.resources import files

from inflowd.formats.cells import names

# The headers of USGS and its libraries for R and Python: a parameter's code, then a statistic's.
_USGS_HEADER = re.compile(
    r"(?:X?\d*_|USGS:\d+:)?(000[146]\d)(?:[_:](\d{5}|Mean|Maximum|Minimum|Median|Sum))?"
)
_USGS_PARAMETERS = {"00060": "flow (ft3/s)", "00065": "level (ft)", "00045": "rain (in)"}


@dataclass(frozen=True)
class Convention:
    has: Sequence[str] = ()
    says: str = ""
    columns: Mapping[str, str] = field(default_factory=dict)
    codes: Mapping[str, Mapping[str, str]] = field(default_factory=dict)

    def header(self, label: str) -> str:
        """What a header means."""
        if coded := _USGS_HEADER.fullmatch(label):
            extreme = coded[2] in ("00001", "00002")
            meaning = _USGS_PARAMETERS.get(coded[1], "code")
            return f"{meaning} {'max' if extreme else coded[2] or ''}"
        return self.columns.get(_key(label), label)

    def code(self, label: str, cell: str) -> str | None:
        own = self.codes.get(_key(label), {}).get(names.key(cell.removesuffix(".0")))
        return own or _USGS_PARAMETERS.get(cell)


_TEXT = files(__package__).joinpath("conventions.toml").read_text(encoding="utf-8")
_CONVENTIONS = [Convention(**entry) for entry in tomllib.loads(_TEXT).values()]


def convention_of(labels: Sequence[str]) -> Convention:
    keys = set(map(_key, labels))
    return next((each for each in _CONVENTIONS if keys.issuperset(each.has)), Convention())


def _key(label: str) -> str:
    return names.key(label.removeprefix("properties."))
