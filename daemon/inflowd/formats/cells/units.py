"""Units as people write them, and their factors to the project's."""

import re
from typing import NamedTuple

from inflowd.formats.cells.vocabulary import spaced

CUBIC_FOOT = 0.3048**3
ACRE_FOOT = 43_560 * CUBIC_FOOT
DAY_SECONDS = 86_400
# Two more ways to give a flow: the water of one day, and the flow from each km² of the catchment.
VOLUME, SPECIFIC = "volume", "specific"


class Unit(NamedTuple):
    variable: str
    factor: float
    spellings: str


_BY = r"(?: ?[/\\] ?|[ _.·]?(?:per|por|par|pro|al)[ _]?)"
_PER = rf"(?:{_BY}|[-_ .·*])?"
_SECOND = r"(?:s|sg|sn|se[cgk]|second[eo]?|segundo|sekunde?|dt|detik|giay|秒)(?:-1)?"
_MINUTE = r"(?:min|minute)(?:-1)?"
_HOUR = r"(?:h|hr|hour|hora)(?:-1)?"
_DAY = r"(?:d|day|dia|j|jour|tag|dogn|dygn)(?:-1)?"
# An unknown code page leaves a stray character or two in place of the raised 3.
_CUBED = r"(?:[. ]?3(?!\d)|a3|\*\*3|\?|\ufffd)"
_METRES = (
    rf"(?:m{_CUBED}|cubic[ _]?met(?:er|re)s?|cu(?:bic|\.)? ?m(?=/)"
    r"|metros[ _]cubicos|metres cubes|metri cubi|kubikmeter)"
)
_FEET = rf"(?:(?:ft|feet){_CUBED}|cubic[ _]?f(?:ee|oo)t|cu\.? ?ft|pies3)"
_LITRES = r"(?:l|lt|lts|lit(?:er|re|ro)s?|litri|dm3)"
_TIMES = r"\.?(?: of| d[ei])? ?[x×*_]? ?"
_THOUSAND = (
    r"(?:x ?)?(?:1[,. ]?000|'000|10e?3|1e3|thousands?|tsd|tys|tausend|milliers|miles(?= de))"
    + _TIMES
)
_MILLION = (
    rf"(?:x ?)?(?:10e?6|1e6|mio|mil[lj]|mln|mil[lh]?[ij]?o[ne]{{1,2}}[eris]{{0,2}}n?){_TIMES}"
)
_MEGALITRES = rf"(?:ml|megalit(?:er|re)s?|dam3|{_THOUSAND}{_METRES})"
_MILLIONS = rf"(?:[hm]m3|mcm|mmc|gl|gigalit(?:er|re)s?|{_MILLION}{_METRES})"
# A Brazilian's "vazão af" is the afluente, and "Q_af" may be either.
_ACRE_FEET = r"(?:(?<!vazao[ _])(?<!\bq_)af|ac(?:re)?[-_ .]?f(?:ee|oo)?t)"
_KILO_ACRE_FEET = rf"(?:[kt]af|{_THOUSAND}{_ACRE_FEET})"
_CMS = r"cmsd?|cumecs?|mcs|m3ps"
_CFS = r"cfsd?|c\.f\.s|cusecs?|sec(?:ond)?[-. ]f(?:ee)?t|sfd|dsf"

UNITS = {
    "L/s/km2": Unit(SPECIFIC, 0.001, rf"{_LITRES}{_PER}\(?{_SECOND}{_PER}km-?2"),
    "m3/s/km2": Unit(SPECIFIC, 1, rf"{_METRES}{_PER}\(?{_SECOND}{_PER}km-?2"),
    "m3/s": Unit("discharge", 1, rf"{_METRES}{_PER}{_SECOND}|(?:mc|[ck]bm)/{_SECOND}|{_CMS}"),
    # A flow of one cfs for a day (CFSD), given for each day, is that day's mean in cfs.
    "ft3/s": Unit("discharge", CUBIC_FOOT, rf"{_FEET}{_PER}{_SECOND}|{_CFS}"),
    "kcfs": Unit("discharge", 1000 * CUBIC_FOOT, "kcfs"),
    "L/s": Unit("discharge", 0.001, rf"{_LITRES}{_PER}{_SECOND}|lps"),
    "L/min": Unit("discharge", 0.001 / 60, rf"{_LITRES}{_PER}{_MINUTE}|lpm"),
    "m3/min": Unit("discharge", 1 / 60, rf"{_METRES}{_BY}{_MINUTE}"),
    "m3/h": Unit("discharge", 1 / 3600, rf"{_METRES}{_PER}{_HOUR}|cmh"),
    "ML/d": Unit("discharge", 1000 / DAY_SECONDS, rf"{_MEGALITRES}{_PER}{_DAY}"),
    "hm3/d": Unit("discharge", 1e6 / DAY_SECONDS, rf"{_MILLIONS}{_PER}{_DAY}"),
    "m3/d": Unit("discharge", 1 / DAY_SECONDS, rf"{_METRES}{_PER}{_DAY}"),
    "af/d": Unit("discharge", ACRE_FOOT / DAY_SECONDS, rf"{_ACRE_FEET}{_PER}{_DAY}"),
    "mm": Unit("rainfall", 1, rf"(?:mm|millimet(?:er|re)s?)(?:{_PER}{_DAY})?"),
    "cm": Unit("rainfall", 10, "cm"),
    "in": Unit("rainfall", 25.4, r"in$|in(?=[)\]])|inch|inches"),
    "mg/L": Unit("sediment", 1, rf"mg{_PER}l(?:-1)?|g{_PER}m3|ppm"),
    "g/L": Unit("sediment", 1000, rf"g{_PER}l(?:-1)?|kg{_PER}m3"),
    # Turbidity scales differ by instrument and have no fixed ratio: each is read as it is.
    "FNU": Unit("turbidity", 1, "fnu|ntu|unt|ftu|ntru|ut"),
    "ML": Unit(VOLUME, 1000 / DAY_SECONDS, _MEGALITRES),
    "hm3": Unit(VOLUME, 1e6 / DAY_SECONDS, _MILLIONS),
    "m3": Unit(VOLUME, 1 / DAY_SECONDS, _METRES),
    "kaf": Unit(VOLUME, 1000 * ACRE_FOOT / DAY_SECONDS, _KILO_ACRE_FEET),
    "af": Unit(VOLUME, ACRE_FOOT / DAY_SECONDS, _ACRE_FEET),
}
_WRITTEN = {
    name: re.compile(rf"(?<![a-z/])(?:{unit.spellings})(?![a-z0-9]| ?/|[ _]per[ _])")
    for name, unit in UNITS.items()
}
_ENERGY = r"[kmgt]wh|[kmg]w(?:med|mes)?|(?:kilo|mega|giga)watts?"
_UNKNOWN = re.compile(
    r"[(\[] ?(?:(?:in|en|em|i) )?("
    r"[^()\[\]]{0,12}[a-z3] ?/ ?(?:s|sec|min|h|hr|d|day|dia|month|mes|year|yr|a|l|cm|km2)"
    r"|[hdk]?m3?|ft|feet|met(?:er|re|ro)s?|m ?[ua.][ .a-z]{1,6}|%[^()\[\]]{0,30}"
    r"|t|ton(?:ne)?s?|kg|°.|oc|k?l|cs|tm3|t?cmd|tcmh"
    r"|(?:cubic|gal|million|thousand)[^()\[\]]{0,30}"
    r") ?[)\]]"
    rf"|(?<![a-z])({_ENERGY}|mgd|gp[mdh]|t?mc(?:ft)?|[bm]cf|bcm|km3|maf|cfsm|q_af|gallons?|lit(?:er|re)s"
    rf"|(?:{_METRES}|{_FEET}|{_MEGALITRES}|{_MILLIONS}|{_ACRE_FEET}|{_LITRES}|cfs|mm|m(?=/s))"
    r"(?: ?/ ?|[ _]per[ _])[a-z]+"
    r")(?![a-z])"
    r"|(?<=[a-z]_)(m|m_d(?:ay)?|ft|masl|msnm|pct|(?<=q_)l|(?<=runoff_)in)$"
)
_SCALED = re.compile(
    rf"(?:(?:(?<![\d.,])10+|\b10 ?[-e]?\d|\b0[.,]0*1|[万亿千]|(?<=[(\[])[km]"
    rf"|\b(?:mil|lakhs?|crores?|mrd|hundreds?|billions?|tenths|hundredths)){_TIMES}"
    rf"|\b{_THOUSAND}|\b(?!mill ){_MILLION})$"
)
# Every language has its own word for the millions in "(millions m3)".
_UNKNOWN_MULTIPLE = re.compile(r"(?<=[(\[])(?!(?:in|en|em|i|daily|total|vol\w*)\b)[^\W\d]+\.? $")
_LIKE_A_UNIT = re.compile(
    r"\S{0,5}[/%]\S{0,9}|[^\W\d][^\s_]{0,3}|\S+[s.]|.*(?:lit|met|[ck]ub|se[ck]|inch|feet| per ).*"
)
_SCALED_AFTER = re.compile(r"[)\]]? ?[x×*] ?10+\d?")


def known(text: str) -> str | None:
    """The name in `UNITS` of a unit, however it is spelt."""
    text = spaced(text).strip("()[]_. ")
    return next((name for name, unit in UNITS.items() if re.fullmatch(unit.spellings, text)), None)


def all_in(label: str) -> list[str]:
    """The units in a text: each by its name in `UNITS`, or as written if it is not there."""
    text = spaced(label)
    found = []
    for name, pattern in _WRITTEN.items():
        # "flow_in" is not in inches.
        if name == "in" and text.endswith("in") and not re.search("rain|prec|prcp", text):
            continue
        while match := pattern.search(text):
            before = _SCALED.search(text[: match.start()])
            if name == "m3":
                before = before or _UNKNOWN_MULTIPLE.search(text[: match.start()])
            after = _SCALED_AFTER.match(text, match.end())
            start, end = (before or match).start(), (after or match).end()
            found.append(text[start:end] if before or after else name)
            text = f"{text[:start]}…{text[end:]}"
    return [*found, *(match[match.lastindex or 0] for match in _UNKNOWN.finditer(text))]


def in_label(label: str) -> str | None:
    return next(iter(all_in(label)), None)


def could_be_one(text: str) -> bool:
    """Whether a text that is no known unit looks like one, as "gauged" does not."""
    return _LIKE_A_UNIT.fullmatch(spaced(text)) is not None


def measured(unit: str | None) -> str | None:
    """The variable that a unit measures, or `VOLUME` or `SPECIFIC`."""
    return UNITS[unit].variable if unit in UNITS else None


def is_rate(text: str) -> bool:
    return len(text) < 40 and measured(known(text)) == "discharge"


def is_energy(unit: str) -> bool:
    return re.match(_ENERGY, spaced(unit)) is not None


def needs_area(unit: str | None) -> bool:
    """Whether a flow in this unit is one for each km², as a depth of runoff is."""
    return measured(unit) in (SPECIFIC, "rainfall")


def factor(unit: str, variable: str, area: float | None = None) -> float | None:
    """What to multiply by; None if the unit does not measure the variable. `area` is in km²."""
    kind, variable = measured(unit), variable.removeprefix("upstream_")
    if kind == variable or (kind, variable) == (VOLUME, "discharge"):
        return UNITS[unit].factor
    if variable == "discharge" and area and needs_area(unit):
        return UNITS[unit].factor * area * (1 if kind == SPECIFIC else 1000 / DAY_SECONDS)
    return None
