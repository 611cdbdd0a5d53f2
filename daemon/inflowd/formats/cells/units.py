"""Units as people write them, and their factors to the project's."""

import re
import unicodedata
from typing import NamedTuple

CUBIC_FOOT = 0.3048**3
DAY_SECONDS = 86_400


class Unit(NamedTuple):
    variable: str
    factor: float
    spellings: str


_PER = r"(?: ?/ ?|[ _.·]?(?:per|por)[ _]?|[ _.·])?"
_SECOND = r"(?:s|sec|seg|second|segundo)(?:-1)?"
_HOUR = r"(?:h|hr|hour|hora)(?:-1)?"
_DAY = r"(?:d|day|dia)(?:-1)?"
# An unknown code page leaves a stray character or two in place of the raised 3.
_METRES = r"(?:m(?:3|a3|\?|\ufffd)|cubic[ _]met(?:er|re)s?|metros[ _]cubicos)"
_FEET = r"(?:ft(?:3|a3|\?|\ufffd)|cubic[ _]f(?:ee|oo)t|cu\.? ?ft|pies3)"
_LITRES = r"(?:l|lt|lts|lit(?:er|re|ro)s?)"

UNITS = {
    "m3/s": Unit("discharge", 1, rf"{_METRES}{_PER}{_SECOND}|cmsd?|cumecs?"),
    # A flow of one cfs for a day (CFSD), given for each day, is that day's mean in cfs.
    "ft3/s": Unit("discharge", CUBIC_FOOT, rf"{_FEET}{_PER}{_SECOND}|cfsd?|cusecs?"),
    "kcfs": Unit("discharge", 1000 * CUBIC_FOOT, "kcfs"),
    "L/s": Unit("discharge", 0.001, rf"{_LITRES}{_PER}{_SECOND}|lps"),
    "m3/h": Unit("discharge", 1 / 3600, rf"{_METRES}{_PER}{_HOUR}"),
    "m3/d": Unit("discharge", 1 / DAY_SECONDS, rf"{_METRES}{_PER}{_DAY}"),
    "ML/d": Unit("discharge", 1000 / DAY_SECONDS, rf"ml{_PER}{_DAY}"),
    "hm3/d": Unit("discharge", 1e6 / DAY_SECONDS, rf"hm3{_PER}{_DAY}"),
    "mm": Unit("rainfall", 1, rf"mm(?:{_PER}{_DAY})?"),
    "cm": Unit("rainfall", 10, "cm"),
    "in": Unit("rainfall", 25.4, r"in$|in(?=[)\]])|inch|inches"),
    "mg/L": Unit("sediment", 1, rf"mg{_PER}l(?:-1)?|g{_PER}m3|ppm"),
    "g/L": Unit("sediment", 1000, rf"g{_PER}l(?:-1)?|kg{_PER}m3"),
    # Turbidity scales differ by instrument and have no fixed ratio: each is read as it is.
    "FNU": Unit("turbidity", 1, "fnu|ntu|unt|ftu|ntru|ut"),
}
_UNKNOWN = re.compile(
    r"[(\[] ?("
    r"[^()\[\]]{0,12}[a-z3] ?/ ?(?:s|sec|min|h|d|day|dia|month|mes|year|yr|l|cm|km2)"
    r"|[hdk]?a?m3?|ft|feet|%|t|ton(?:ne)?s?|kg|mwh?|°.|oc|af|mgd|gpm"
    r"|ac(?:re)?[- .]?f(?:ee)?t|(?:cubic|gal|million)[^()\[\]]{0,30}"
    r") ?[)\]]"
)
_SCALED = re.compile(r"(?:\b10+|\b10 ?[-e]?\d|\bmil|\bthousands?(?: of)?) ?[x×*]? ?$")


def plain(text: str) -> str:
    """Lower case, without accents or raised digits."""
    letters = unicodedata.normalize("NFKD", text.replace("^", "").replace("−", "-"))
    return "".join(c for c in letters if not unicodedata.combining(c)).casefold().strip()


def known(text: str) -> str | None:
    """The name in `UNITS` of a unit, however it is spelt."""
    text = plain(text).strip("()[]_ ")
    return next((name for name, unit in UNITS.items() if re.fullmatch(unit.spellings, text)), None)


def in_label(label: str) -> str | None:
    """The unit in a header: its name in `UNITS`, or the header's own text for an unknown one."""
    text = plain(label)
    for name, unit in UNITS.items():
        # "flow_in" is not in inches.
        if name == "in" and text.endswith("in") and not re.search("rain|prec|prcp", text):
            continue
        if found := re.search(rf"(?<![a-z/])(?:{unit.spellings})(?![a-z0-9]| ?/)", text):
            scale = _SCALED.search(text[: found.start()])
            return text[scale.start() : found.end()] if scale else name
    found = _UNKNOWN.search(text)
    return found[1] if found else None


def measured(unit: str | None) -> str | None:
    """The variable that a unit measures."""
    return UNITS[unit].variable if unit in UNITS else None


def factor(unit: str, variable: str) -> float | None:
    """What to multiply by; None if the unit does not measure the variable."""
    fits = measured(unit) == variable.removeprefix("upstream_")
    return UNITS[unit].factor if fits else None
