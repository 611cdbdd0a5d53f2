"""What a file's name says against a guess. A name is too loose to convert or choose by."""

import re

from inflowd.formats.cells import names, units
from inflowd.formats.cells.vocabulary import QUANTITIES
from inflowd.formats.conversion import assumes_flow_unit
from inflowd.formats.faults import ContentError, NothingToReadError, option
from inflowd.formats.options import ReadOptions
from inflowd.formats.table import Table

# "temp" is more often a scratch file, and "snow" a creek.
_MISTAKEN_FOR_FLOW = ("level", "rainfall", "turbidity", "sediment")


def check_name(path: str, table: Table, options: ReadOptions) -> None:
    """Refuse values that were taken as m³/s for want of any word, if the name has another."""
    found = re.search(r"(?:^|/)([^/?=]+)\.\w{2,4}$", path)
    if found is None or not assumes_flow_unit(table.notes):
        return
    stem = found[1]
    if table.is_guessed and not options.column and not names.is_named(stem, names.FLOW):
        for quantity in _MISTAKEN_FOR_FLOW:
            if names.is_named(stem, QUANTITIES[quantity]):
                raise NothingToReadError(
                    f"nothing in it says what its values are, and its name says {quantity}. "
                    f"Export the discharge or, if this is it, use {option('unit', 'UNIT')}."
                )
    rates = [unit for unit in units.all_in(stem) if units.measured(unit) == "discharge"]
    if rates and "m3/s" not in rates:
        raise ContentError(
            f"it gives no unit, and its name suggests {rates[0]}. "
            f"Say which it is in with {option('unit', 'UNIT')}."
        )
