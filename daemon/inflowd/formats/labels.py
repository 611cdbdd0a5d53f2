"""Series that go by their own name: `VARIABLE:LABEL`, and temperature, level and snow."""

import re
from collections.abc import Iterable
from dataclasses import replace

from inflowd.formats.cells import scales, units
from inflowd.formats.cells.vocabulary import plain
from inflowd.formats.table import Table
from inflowd_models.record.variables import DISCHARGE, UPSTREAM, in_order, is_series

_NAME = re.compile(r"(?P<name>[^\s(\[]+)\s*(?P<rest>.*)", re.DOTALL)


def named_series(header: str) -> tuple[str, str] | None:
    """The series that a header is the name of, and what follows the name.

    "Temperature" or "Stage" may as well be the water's or a gate's, and are left to an option.
    """
    found = _NAME.fullmatch(header)
    if found is None:
        return None
    variable, colon, label = found["name"].partition(":")
    if colon:
        series = f"{plain(variable)}:{label}"
        # "rainfall:mm" gives a unit.
        return (series, found["rest"]) if is_series(series) and not units.known(label) else None
    is_unit = found["rest"][:1] in ("", "(", "[") or scales.known(found["rest"], variable)
    return (variable, found["rest"]) if variable in scales.SCALES and is_unit else None


def new_names(series: Iterable[str], label: str | None) -> dict[str, str]:
    """With a label, a discharge is another gauge's, unless an upstream one stands beside it."""
    plain_names = [name for name in series if ":" not in name] if label else []
    renamed = {name: f"{name}:{label}" for name in plain_names if name != DISCHARGE}
    if DISCHARGE in plain_names and UPSTREAM not in plain_names:
        renamed[DISCHARGE] = f"{UPSTREAM}:{label}"
    # A column that has the whole name already keeps it.
    return {old: new for old, new in renamed.items() if new not in series}


def labelled(table: Table, label: str | None) -> Table:
    renamed = new_names(list(table.frame.columns), label)
    if not renamed:
        return table
    frame = table.frame.rename(columns=renamed)
    notes = (f"With its label, the {old} is {new}." for old, new in renamed.items())
    timed = {renamed.get(name, name): own for name, own in table.timed.items()}
    frame = frame[in_order(frame.columns)]
    return replace(table, frame=frame, notes=(*table.notes, *notes), timed=timed)
