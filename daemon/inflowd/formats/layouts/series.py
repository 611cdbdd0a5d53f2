"""The series in a table: one for each column of numbers, and for each kind of row."""

import re
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import islice

from inflowd.formats.cells import names, units
from inflowd.formats.cells.moments import Moments
from inflowd.formats.cells.numbers import is_missing, is_number
from inflowd.formats.cells.vocabulary import HEADERS, QUANTITIES
from inflowd.formats.columns import Column
from inflowd.formats.layouts.conventions import Convention, convention_of
from inflowd.formats.layouts.remarks import (
    Remark,
    missing_in,
    quantity_in,
    says_monthly,
    scale_in,
    unit_in,
)

# A column with more different texts than this does not tell kinds of row apart.
_MOST_KINDS = 50
_CHECKED = re.compile(rf"(?i)(?<![a-z])(?:{'|'.join(HEADERS['checked'])})(?![a-z])")

# The cells of each column but the dates', by its position.
Cells = Mapping[int, Sequence[str]]


def find_series(
    labels: Sequence[str], cells: Cells, moments: Moments, remarks: Sequence[Remark]
) -> list[Column]:
    convention = convention_of(labels)
    remarks = [*remarks, Remark("", convention.says)]
    columns = {
        position: _by_header(convention.header(labels[position]), position, cells, moments)
        for position in cells
        if labels[position] or any(cells[position])
    }
    for position, column in columns.items():
        if _is_quality(column, columns):
            columns[position] = replace(column, variable=names.OTHER)
    has_unknown = any(column.variable is None for column in columns.values())
    telling = {
        position: said
        for position in columns
        if (said := _told_by(labels[position], cells[position], has_unknown, convention, remarks))
    }
    for position, said in telling.items():
        if any(remark.key == "parameter" for remark in said.values()):
            columns[position] = replace(columns[position], variable=names.OTHER)
    splitting = [position for position, said in telling.items() if len(said) > 1]
    kinds: dict[tuple[str, ...], Sequence[int]] = {(): range(len(moments.lines))}
    if splitting:
        rows: dict[tuple[str, ...], list[int]] = defaultdict(list)
        for row, kind in enumerate(zip(*(cells[position] for position in splitting), strict=True)):
            rows[kind].append(row)
        kinds = dict(rows)
    found = []
    for kind, own_rows in kinds.items():
        own = {
            position: said.get(cells[position][own_rows[0]] if len(said) > 1 else next(iter(said)))
            for position, said in telling.items()
        }
        for position, column in columns.items():
            label = labels[position] or f"column {position + 1}"
            if kind and (column.variable is None or column.variable in names.FLOWS):
                column, label = _rows_of(column, own_rows), " ".join(filter(None, [*kind, label]))
                if not all(kind) and not any(map(is_number, column.cells)):
                    continue
            elif kind != next(iter(kinds)):
                continue
            nearest = _remarks_for(position, own, columns)
            found.append(replace(_described(column, nearest, remarks, columns), label=label))
    return found


def _is_quality(column: Column, columns: Mapping[int, Column]) -> bool:
    """A Q of a few codes, beside a column of values, is their quality and not a flow."""
    if column.label not in ("q", "Q"):
        return False
    codes = set(column.cells)
    return all(re.fullmatch(r"\d{0,3}|\D+", code) for code in codes) and any(
        (column.label, other.label) == ("q", "v")
        or (names.is_only(other.label, names.VALUE) and len(set(other.cells)) >= 3 * len(codes))
        for other in columns.values()
    )


def _by_header(label: str, position: int, cells: Cells, moments: Moments) -> Column:
    values = cells[position]
    if len(cells) == 1 and names.is_named(label, names.FLOW):
        # With no values beside it to be the flag of, "QC flow" is a flow that was checked.
        is_measured = any(re.search(r"[.,]\d*[1-9]", cell) for cell in values[:1000])
        label = re.sub(_CHECKED, "", label) if is_measured else label
    unit = units.in_label(label)
    if (written := _unit_after_numbers(values)) and unit in (None, units.known(written)):
        values, unit = (
            [cell.removesuffix(written).rstrip() for cell in values],
            units.known(written),
        )
    variable = names.variable_of(label, unit)
    has_numbers = any(map(is_number, values))
    if variable is None and not names.is_only(label, names.VALUE):
        if not has_numbers or _is_bookkeeping(position, cells):
            variable = names.OTHER
    elif not has_numbers and not all(map(is_missing, values)):
        # Text under a flow's name is a fault in that column, unless another has the numbers.
        elsewhere = any(is_number(other[0]) for other in cells.values())
        variable = names.OTHER if elsewhere else variable
    return Column(label, values, moments, variable, unit, position + 1)


def _unit_after_numbers(cells: Sequence[str]) -> str | None:
    """The flow unit that every number ends in, as in "12.5 l/s"."""
    first = next((cell for cell in cells[:1000] if cell[:1].isdigit()), "")
    written = first.lstrip("0123456789., ")
    if not units.is_rate(written):
        return None
    return written if all(cell.endswith(written) or is_missing(cell) for cell in cells) else None


def _is_bookkeeping(position: int, cells: Cells) -> bool:
    """Row numbers, and what is the same in every row, such as an id or a coordinate."""
    values = cells[position]
    others = [other for place, other in cells.items() if place != position]
    if not any(any(map(is_number, other[:100])) for other in others):
        is_id = re.fullmatch(r"0\d{3,}|\d{7,}", values[0]) is not None
        is_left_over = bool(others) and len(values) > 9 and values[0].strip("0.,") != ""
        return (is_id or is_left_over) and len(set(values)) == 1
    if values[0].isdecimal() and len(values) > 1 and (values[0] in "01" or len(values) > 9):
        first = int(values[0][:18])
        counts = all(cell == str(first + row) for row, cell in enumerate(values))
        if counts and position == 0:
            return True
    is_constant = len(values) > 2 and len(set(values)) == 1 and values[0].strip("0.,") != ""
    return is_constant or all(re.fullmatch(r"00|0\d{2,}", cell) for cell in values)


def _told_by(
    label: str,
    cells: Sequence[str],
    has_unknown: bool,
    convention: Convention,
    remarks: Sequence[Remark],
) -> dict[str, Remark]:
    """What each text in a column says of the values in its row, if it is that kind of column."""
    texts = sorted(islice(set(cells) - {"", "NA"}, _MOST_KINDS + 1))
    if not texts or len(texts) > _MOST_KINDS:
        return {}
    is_headed = names.is_named(label, names.UNIT) and not all(map(is_number, texts))
    if is_headed or all(_is_unit(text, "" in cells) for text in texts):
        return {text: Remark("unit", text) for text in texts}
    if not has_unknown:
        is_note = not label and not any(map(is_number, texts))
        return {"": Remark("", " ".join(texts))} if is_note else {}
    is_kind = names.key(label) in HEADERS["kind"] and names.variable_of(texts[0], None) == "level"
    is_kind |= all(convention.code(label, text) for text in texts)
    if is_kind or names.names_parameters(label) or _in_legend(label, texts[0], remarks):
        return {
            text: Remark(
                "parameter",
                _in_legend(label, text, remarks) or convention.code(label, text) or text,
            )
            for text in texts
        }
    if any(map(is_number, texts)) or names.is_named(label, names.ABOUT):
        return {}
    if names.is_only(label, HEADERS["statistic"]):
        return {text: Remark(label, text) for text in texts}
    if len(texts) == 1 or not label:
        return {"": Remark(label, " ".join(texts))}
    meanings = {names.variable_of(text, units.in_label(text)) for text in texts}
    if meanings & QUANTITIES.keys() and "" not in cells and not names.is_named(label, names.SITE):
        return {text: Remark("parameter", text) for text in texts}
    return {}


def _is_unit(text: str, has_blanks: bool) -> bool:
    """Whatever heads it. A volume's letters may be a country's, and an m among blanks a flag."""
    return units.is_rate(text) or (text in ("m", "cm", "ft") and not has_blanks)


def _in_legend(label: str, code: str, remarks: Sequence[Remark]) -> str | None:
    """A code's meaning in a title like "Discharge (PARAM = 1) and Level (PARAM = 2)"."""
    for key, text in remarks:
        parts = re.split(r"\((\w+)[ =:]+(\w+)\)", f"{key} {text}")
        for meaning, name, its_code in zip(parts[::3], parts[1::3], parts[2::3], strict=False):
            if its_code == code.removesuffix(".0") and name in re.findall(r"\w+", label):
                return str(meaning)
    return None


def _rows_of(column: Column, rows: Sequence[int]) -> Column:
    moments = column.moments
    lines = [moments.lines[row] for row in rows]
    own = replace(moments, clock=moments.clock[rows], offsets=moments.offsets[rows], lines=lines)
    return replace(column, cells=[column.cells[row] for row in rows], moments=own)


def _remarks_for(
    position: int, told: Mapping[int, Remark | None], columns: Mapping[int, Column]
) -> list[Remark]:
    """A row's remarks, without the units that are another column's."""
    unit_columns = [place for place, remark in told.items() if remark and remark.key == "unit"]

    def is_anothers(place: int) -> bool:
        named = names.variable_of(columns[place].label, None)
        if named in QUANTITIES:
            return columns[position].variable not in (named, f"upstream_{named}")
        return len(unit_columns) > 1 and place != min(
            unit_columns, key=lambda other: (other < position, abs(other - position))
        )

    return [
        remark
        for place, remark in told.items()
        if remark and not (place in unit_columns and is_anothers(place))
    ]


def _described(
    column: Column, own: Sequence[Remark], remarks: Sequence[Remark], columns: Mapping[int, Column]
) -> Column:
    """Fill in what a header leaves open from its own rows, and then from the rest of the file."""
    variable, unit = column.variable, column.unit
    is_plain = names.is_only(re.split(r"[(\[]", column.label)[0], names.VALUE)
    quantity = None
    if variable is None or (is_plain and unit and variable == names.OTHER):
        quantity = quantity_in(own)
        if quantity is None:
            quantity = quantity_in(remarks)
            # A title that speaks of rain does so of the column of rain, if there is one.
            if quantity != names.OTHER and any(c.variable == quantity for c in columns.values()):
                quantity = None
        # Of several columns that may be the flow, a title does not say which.
        if quantity and (quantity != "discharge" or variable):
            variable = quantity
    if unit is None:
        unit = unit_in(own, variable) or unit_in(remarks, variable)
        if unit is None and variable in names.FLOWS:
            unit = names.implied_unit(column.label)
        if variable is None and unit and not quantity and units.measured(unit) != "discharge":
            variable = names.OTHER
    everything = [*own, *remarks]
    if variable in (None, *names.FLOWS) and (scale := scale_in(everything)):
        unit = f"{unit or 'a unit'} scaled by {scale}"
    return replace(
        column,
        variable=variable,
        unit=unit,
        missing=missing_in(everything),
        maybe_monthly=says_monthly(everything),
    )
