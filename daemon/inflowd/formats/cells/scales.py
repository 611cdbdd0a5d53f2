"""The units of temperature, level and snow. A letter or two, they count only for those."""

import re

from inflowd.formats.cells.vocabulary import plain

_DEGREES = r"(?:°|o|deg(?:rees?)?[ _.]?)?"
_LENGTHS = {
    "m": (r"m|met(?:er|re|ro)s?|m ?a\.?s\.?l\.?|m ?[ua]\.[ .a-z]{1,6}", 1000),
    "cm": ("cm", 10),
    "mm": ("mm", 1),
    "ft": ("ft|feet", 304.8),
    "in": ("in|inch|inches", 25.4),
}
# For each variable and unit: its spellings, and a value is (written + offset) × factor.
SCALES: dict[str, dict[str, tuple[str, float, float]]] = {
    "temperature": {
        "°C": (rf"{_DEGREES}(?:c|celsius)", 0, 1),
        "°F": (rf"{_DEGREES}(?:f|fahrenheit)", -32, 5 / 9),
        "K": ("k|kelvin", -273.15, 1),
    },
    "level": {unit: (text, 0, size / 1000) for unit, (text, size) in _LENGTHS.items()},
    "snow": {unit: (text, 0, size) for unit, (text, size) in _LENGTHS.items()},
}


def known(text: str, variable: str | None = None) -> str | None:
    """A unit's name in `SCALES`, however it is spelt."""
    spelt = plain(text).strip("()[] ")
    for own, units in SCALES.items():
        for unit, (spellings, _, _) in units.items():
            if variable in (None, own) and re.fullmatch(spellings, spelt):
                return unit
    return None
