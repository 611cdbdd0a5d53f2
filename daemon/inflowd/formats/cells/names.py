"""What a header means. The words are in `words.toml`."""

import re

from inflowd.formats.cells import units
from inflowd.formats.cells.vocabulary import HEADERS, QUANTITIES, SYMBOLS, plain, words

# A column that is known to hold no series of interest, such as a flag or a coordinate.
OTHER = "other"
FLOWS = ("discharge", "upstream_discharge")

DATE, TIME, MINUTE = HEADERS["date"], HEADERS["time"], HEADERS["minute"]
YEAR, MONTH, DAY = HEADERS["year"], HEADERS["month"], HEADERS["day"]
SITE, UNIT, PARAMETER = HEADERS["site"], HEADERS["unit"], HEADERS["parameter"]
VALUE, ABOUT, MONTHLY = HEADERS["value"], HEADERS["about"], HEADERS["monthly"]
FLOW = QUANTITIES["discharge"]
_NAMING = HEADERS["identifier"] | HEADERS["filler"]


def key(label: str) -> str:
    """A name with its case, accents, spaces and punctuation set aside."""
    return "".join(c for c in plain(label) if c.isalnum())


def bare(label: str) -> str:
    """The key of a header without what it has in brackets."""
    return key(re.split(r"[(\[]", label)[0])


def is_named(label: str, names: frozenset[str]) -> bool:
    return not names.isdisjoint(words(label))


def is_only(label: str, names: frozenset[str], beside: frozenset[str] = frozenset()) -> bool:
    """Whether a header is like "Station code", and not like "Station 12"."""
    return is_named(label, names) and set(words(label)) <= names | beside | _NAMING


def names_sites(label: str) -> bool:
    return is_only(label, SITE)


def names_units(label: str) -> bool:
    return is_only(label, UNIT, VALUE | PARAMETER | FLOW | {"symbol"})


def names_parameters(label: str) -> bool:
    return (
        is_only(label, PARAMETER, VALUE | {"eng", "cd"})
        or label == "_field"
        or key(label) == "sensortype"
    )


def is_extreme(label: str) -> bool:
    """A day's highest or lowest value is not the day's value. "15 min" and "L/min" are neither."""
    return is_named(re.sub(r"(?i)(\d[-_ ]?|/ ?)min", " ", label), HEADERS["extreme"])


def is_extreme_flow(label: str) -> bool:
    is_flow = is_named(label, FLOW | {"qmax", "qmin"})
    return is_flow and is_extreme(label) and not is_named(label, HEADERS["mean"])


def variable_of(label: str, unit: str | None) -> str | None:
    """The quantity in `words.toml` that a header names, `OTHER`, or None if it gives no clue."""
    found = set(words(label))
    if found & ABOUT or re.match(r"(?i)(?:ln|log|log10)[_ (]?(?:q|flow|discharge)", label):
        return OTHER
    by_unit = units.measured(unit)
    if by_unit != "discharge" and (quantity := _not_a_flow(found, unit)):
        return quantity
    is_flow = bool(found & FLOW) or by_unit == "discharge"
    if is_flow and is_extreme(label):
        return OTHER
    if found & HEADERS["upstream"] and (is_flow or not unit):
        return "upstream_discharge"
    if is_flow:
        return "discharge"
    if found & QUANTITIES["snow"]:
        return "snow"
    symbol = "".join(word for word in words(re.split(r"[(\[]", label)[0]) if word not in VALUE)
    for quantity, symbols in SYMBOLS.items():
        if symbol in symbols:
            return quantity
    return OTHER if unit or _is_no_series(label) else None


def _not_a_flow(found: set[str], unit: str | None) -> str | None:
    by_unit = units.measured(unit)
    if found & QUANTITIES["turbidity"] or by_unit == "turbidity":
        return "turbidity"
    if found & HEADERS["other"] or (found & HEADERS["running"] and by_unit == units.VOLUME):
        return OTHER
    if found & HEADERS["volume"] and not (found & FLOW and by_unit == units.VOLUME):
        return OTHER
    for quantity in ("level", "temperature"):
        if found & QUANTITIES[quantity]:
            return quantity
    if found & QUANTITIES["sediment"]:
        is_load = found & FLOW or (unit and by_unit != "sediment")
        # SST is also the sea's temperature.
        return OTHER if is_load or found & HEADERS["climate"] else "sediment"
    if found & QUANTITIES["rainfall"] or (by_unit == "rainfall" and "p" in found):
        return "rainfall"
    return None


def _is_no_series(label: str) -> bool:
    found = words(label)
    # "Gauge no. 12" heads a gauge's values, and "Sensor number" does not.
    is_id = bool(found) and not HEADERS["identifier"].isdisjoint((found[0], found[-1]))
    return (
        (is_id and not any(map(str.isdigit, found)))
        or is_extreme(label)
        or is_named(label, HEADERS["unrelated"])
        or key(label) in HEADERS["bookkeeping"] | YEAR | MONTH | DAY | TIME | MINUTE
        or names_sites(label)
        or names_parameters(label)
    )


def implied_unit(label: str) -> str | None:
    """What a flow's header says of its unit when it names none that `units` can tell."""
    if is_named(label, HEADERS["specific"]):
        return "a unit for each km²"
    known = HEADERS["remark"].union(*HEADERS.values(), *QUANTITIES.values())
    # A name in brackets has a capital, and a unit seldom does.
    for text in re.findall(r"(?<=\[)[^\[\]]{1,30}(?=\])|(?<=\()[a-z][^()\s]{0,20}(?=\))", label):
        is_named_unit = f"[{text}]" in label or units.could_be_one(text)
        if is_named_unit and any(map(str.isalpha, words(text))) and not is_named(text, known):
            return str(text)
    return None
