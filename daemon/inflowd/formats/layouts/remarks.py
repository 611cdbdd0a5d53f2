"""What a file says of its values outside their header: in a title, a comment or a spare cell."""

import re
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

from inflowd.formats.cells import names, units
from inflowd.formats.cells.numbers import is_missing, is_number
from inflowd.formats.cells.vocabulary import HEADERS, PHRASES, QUANTITIES, plain, words

_LENGTH = re.compile(
    r"(?:[cd]?m|ft|feet|foot|met(?:er|re|ro)s?)(?:\W.*)?|m(?:aod|ahd|asl|snm|oh|slm)"
)
# The mm of these is no unit.
_DATE_FORMS = re.compile(r"y{2,4}\W?mm\W?dd|dd\W?mm\W?[yaj]{2,4}|mm\W?dd\W?y{2,4}|hh\W?mm")
_AMOUNT = re.compile(r"(?<![\w.,])(?!10+\b|10[36]\b|(?:19|20)\d\d\b)\d[\d.,]* ?[a-z][\w/]*")
_ENDS_IN_LENGTH = re.compile(r"\D*[ (\[](?:c?m|ft|feet|met(?:er|re)s)[)\]]?")
_TITLE_LINES = 3
_OF_THE_GAUGE = HEADERS["unrelated"] | {
    "elevation",
    "datum",
    "zero",
    "capacity",
    "lat",
    "lon",
    "long",
    "lng",
}


class Remark(NamedTuple):
    """A line like "Unit: L/s". Free text has no key."""

    key: str
    text: str


def remarks_in(rows: Sequence[Sequence[str]]) -> list[Remark]:
    remarks: list[Remark] = []
    keys: Sequence[str] = ()
    for row in rows:
        cells = [cell.strip("# ") for cell in row]
        filled = list(filter(None, cells))
        if keys:
            remarks += map(Remark, keys, cells)
            keys = ()
        elif any(map(_is_key, filled[1:])) and not any(":" in cell for cell in cells):
            # A small table of its own, with the values in the next row.
            keys = cells
            remarks.append(Remark("", " ".join(filled)))
        else:
            remarks += _in_row(filled)
    return remarks


def is_statement(remark: Remark) -> bool:
    """Whether it names the parameter or the unit outright, and so holds even far from the table."""
    line = plain(" ".join(remark))
    gives_flows = names.is_named(line, names.FLOW) and bool(_rates([_AMOUNT.sub("", line)]))
    return gives_flows or _is_key(remark.key)


def _is_key(text: str) -> bool:
    return names.names_units(text) or names.names_parameters(text)


def _in_row(cells: Sequence[str]) -> Iterator[Remark]:
    pairs = [re.fullmatch(r"([^:=]{2,40}?) ?[:=] ?(.+)", cell) for cell in cells]
    if all(pairs):
        yield from (Remark(pair[1], pair[2]) for pair in pairs if pair)
    elif pair := re.fullmatch(r"([^:=\d]{2,40}?) ?[:=] ?(.+)", " ".join(cells)):
        yield Remark(pair[1], pair[2])
    elif (len(cells) > 1 and " " in "".join(cells)) or len(cells) == 2:
        yield Remark(cells[0], " ".join(cells[1:]))
    else:
        yield Remark("", " ".join(cells))


def quantity_in(remarks: Sequence[Remark]) -> str | None:
    """What the values are said to be: a quantity of `words.toml`, `names.OTHER`, or None."""
    if any(map(_says_extreme, remarks)):
        return names.OTHER
    stated = [text for key, text in remarks if names.names_parameters(key) and _says_what(text)]
    keyed = list(_keyed_units(remarks))
    volume = next((unit for unit in keyed if units.measured(unit) == units.VOLUME), None)
    meanings = [names.variable_of(text, units.in_label(text) or volume) for text in stated]
    if named := [meaning for meaning in meanings if meaning in QUANTITIES]:
        return "discharge" if "discharge" in named else named[0]
    if keyed and all(_LENGTH.fullmatch(plain(unit)) for unit in keyed):
        return "level"
    if names.OTHER in meanings:
        return names.OTHER
    if any(units.measured(unit) == "discharge" for unit in keyed):
        return "discharge"
    lines = list(_lines(remarks))
    # "Stage (m)" says more than the "River flow archive" above it.
    for line in sorted(lines, key=lambda line: not _ENDS_IN_LENGTH.fullmatch(line)):
        for word in words(line):
            for quantity, spellings in QUANTITIES.items():
                if word in spellings and (quantity == "discharge" or not _rates(lines)):
                    return quantity
    if _rates(lines):
        return "discharge"
    titles = [line for line in lines if line]
    for title in titles if len(titles) <= _TITLE_LINES else ():
        if names.is_named(title, HEADERS["organisation"]):
            continue
        if names.is_named(title, HEADERS["subject"]) and not _AMOUNT.search(title):
            return names.OTHER
    # A parameter that is named and not known is not taken for the flow.
    return names.OTHER if stated else None


def _says_extreme(remark: Remark) -> bool:
    """As a statistic's name does, or a short title like "Daily maximum flow"."""
    key, text = remark
    if key.startswith("ts_") or names.is_only(key, HEADERS["statistic"]):
        return names.is_extreme(text)
    is_title = len(words(text)) <= 4 and names.is_named(text, HEADERS["daily"])
    return is_title and not re.search(r"\d\d", text) and names.is_extreme_flow(text)


def _says_what(parameter: str) -> bool:
    """An unknown name does, unless it is like "observed", or a flow meter's tag like FT-101."""
    is_meter = re.search(r"(?<![A-Z])F[EIQT]{1,2}[-_]?\d", parameter)
    return (
        bool(parameter)
        and not is_meter
        and not names.is_only(parameter, HEADERS["remark"] | names.VALUE)
    )


def unit_in(remarks: Sequence[Remark], variable: str | None) -> str | None:
    """The unit that the remarks give a column of this variable, if its header has none."""
    keyed = list(_keyed_units(remarks))
    lines = list(_lines(remarks))
    if variable in ("rainfall", "sediment", "turbidity"):
        about = [line for line in lines if names.is_named(line, QUANTITIES[variable])]
        found = [*keyed, *_units_of(about)]
        return next((unit for unit in found if units.measured(unit) == variable), None)
    if variable in ("level", "temperature", "snow"):
        return next((unit for unit in keyed if units.measured(unit) != "discharge"), None)
    about_flow = [
        line
        for line in lines
        if names.is_named(line, names.FLOW | names.VALUE) or PHRASES["every_column"].search(line)
    ]
    # A total under the table, as in "Runoff (mm),16.2", has a unit of its own.
    totals = set(_lines(remark for remark in remarks if remark.key and is_number(remark.text)))
    everything = [plain(" ".join(remark)) for remark in remarks]
    titles = list(_lines(remark for remark in remarks if not remark.key))
    # From the plainest statement to the faintest.
    for found in (
        [unit for unit in keyed if units.measured(unit) == "discharge"],
        [unit for unit in keyed if variable is None or not _LENGTH.fullmatch(plain(unit))],
        _rates(_AMOUNT.sub("", line) for line in about_flow),
        _other_units(line for line in about_flow if line not in totals),
        _rates(_AMOUNT.sub("", line) for line in everything),
        [] if variable else list(filter(units.is_energy, _units_of(about_flow))),
        _other_units(line for line in titles if variable is None or len(words(line)) <= 3),
        [unit for rate in _doubts(everything) for unit in (rate, "m3/s")],
    ):
        if found:
            return " or ".join(dict.fromkeys(found))
    return None


def scale_in(remarks: Iterable[Remark]) -> str | None:
    """A power of ten that the values are said to be scaled by, though not in which direction."""
    for key, text in remarks:
        if names.is_only(key, HEADERS["scale"]) and re.fullmatch(r"10+|0[.,]0*1", text):
            return text
    return None


def _doubts(lines: Iterable[str]) -> Iterator[str]:
    """Amounts that do not give the values' unit, but cast doubt on the usual one.

    A plant that reads m³/s may well have "turbines for 500 L/s", but no "mean of 500 L/s".
    """
    for line in lines:
        usual = ("m3/s",) if names.is_named(line, names.VALUE) else ("m3/s", "L/s")
        yield from (rate for rate in _rates([line]) if rate not in usual)


def missing_in(remarks: Iterable[Remark]) -> list[str]:
    """The codes in remarks like "Missing values are -777"."""
    lines = (" ".join(remark) for remark in remarks)
    return [
        code
        for line in lines
        if names.is_named(line, HEADERS["missing"]) or "nodata" in names.key(line)
        for code in re.findall(r"(?<![\w.,-])(?:-\d+|9{3,})(?:[.,]\d+)?(?![\w-])", line)
    ]


def says_decimal_comma(remarks: Iterable[Remark]) -> bool:
    return any(PHRASES["decimal_comma"].search(plain(" ".join(remark))) for remark in remarks)


def says_monthly(remarks: Iterable[Remark]) -> bool:
    return any(names.is_named(" ".join(remark), names.MONTHLY) for remark in remarks)


def _keyed_units(remarks: Iterable[Remark]) -> Iterator[str]:
    for key, text in remarks:
        # A plant's unit is also a machine, with a number.
        says_nothing = is_missing(text) and plain(text) != "m"
        if names.names_units(key) and not (says_nothing or is_number(text)):
            if known := units.known(text):
                yield known
            elif found := units.all_in(text):
                yield from found
            elif _could_be_unit(text.strip("[]()")):
                yield text.strip("[]()")
        elif names.key(key) in HEADERS["kind"] and text in ("m", "cm"):
            yield text


def _could_be_unit(text: str) -> bool:
    """A unit may also be a department, a plant or one of its machines."""
    is_name = re.fullmatch(r"[A-Z]\S* .+|(?:U|UG|G|T)\d+|(?i:unknown|si|metric)", text)
    return not is_name or (" " in text and units.could_be_one(text))


def _lines(remarks: Iterable[Remark]) -> Iterator[str]:
    """The remarks that may be about the values, and not about the gauge or their quality."""
    for key, text in remarks:
        is_name = names.is_named(key, names.SITE | {"river", "location"})
        is_name &= not names.is_named(key, HEADERS["subject"] | names.FLOW)
        if not (is_name or names.is_named(key, names.ABOUT | _OF_THE_GAUGE)):
            yield _DATE_FORMS.sub("", plain(" ".join(_split_case(key + " " + text).split())))


def _split_case(text: str) -> str:
    return re.sub(r"(?<=[a-z]{2})(?=[A-Z][a-z])", " ", text)


def _units_of(lines: Iterable[str]) -> list[str]:
    return [unit for line in lines for unit in units.all_in(_AMOUNT.sub("", line))]


def _rates(lines: Iterable[str]) -> list[str]:
    found = (unit for line in lines for unit in units.all_in(line))
    return [unit for unit in found if units.measured(unit) == "discharge"]


def _other_units(lines: Iterable[str]) -> list[str]:
    """Volumes, depths and unknown units, on lines that name nothing else they could be of."""
    others = _OF_THE_GAUGE.union(
        HEADERS["other"], *(QUANTITIES[name] for name in QUANTITIES if name != "discharge")
    )
    return [
        unit
        for line in lines
        if not names.is_named(line, others)
        for unit in _units_of([line])
        if not unit.startswith("%") and units.measured(unit) not in ("sediment", "turbidity")
        if not (_LENGTH.fullmatch(unit) and names.is_named(line, names.FLOW))
    ]
