"""Tables that stand side by side in one sheet, each with its own column of dates."""

from dataclasses import replace
from itertools import pairwise

from inflowd.formats.cells import names, units
from inflowd.formats.cells.moments import is_moment
from inflowd.formats.containers.grid import Grid
from inflowd.formats.faults import ContentError, option
from inflowd.formats.layouts.layout import Layout, find_layout


def own_table(grid: Grid, layout: Layout, date_column: str | None) -> tuple[Layout, set[int]]:
    """The layout of the table with the flow, and the positions of the other tables' columns."""
    starts = _date_columns(layout)
    if len(starts) < 2:
        return layout, set()
    tables = {start: range(start, end) for start, end in pairwise([*starts, len(layout.labels)])}
    own = layout.dates.positions[0]
    if date_column is None:
        flows = [at for at, table in tables.items() if any(_is_flow(layout, c) for c in table)]
        if len(flows) != 1:
            raise ContentError(
                f"it has {len(starts)} tables side by side, each with its own dates. Put them one "
                f"under another, or choose one with {option('date_column', 'NUMBER')}: "
                f"{' or '.join(str(start + 1) for start in flows or starts)}."
            )
        if flows[0] != own:
            own, layout = flows[0], find_layout(grid, str(flows[0] + 1))
    note = f"Of the tables side by side, only the one dated by column {own + 1} was read."
    others = {at for start, table in tables.items() if start != own for at in table}
    return replace(layout, notes=[*layout.notes, note]), others


def _date_columns(layout: Layout) -> list[int]:
    """Those with one header and values between them, unless all have the same dates."""
    own = layout.dates.positions[0]
    keys = [names.key(label).rstrip("0123456789") for label in layout.labels]
    starts = [
        at
        for at, key in enumerate(keys)
        if key and key == keys[own] and any(map(is_moment, layout.body[:10].column(at)))
    ]
    if own not in starts or any(after - before < 2 for before, after in pairwise(starts)):
        return []
    return starts if len({tuple(layout.body.column(at)) for at in starts}) > 1 else []


def _is_flow(layout: Layout, position: int) -> bool:
    label = layout.labels[position]
    return names.variable_of(label, units.in_label(label)) == "discharge"
