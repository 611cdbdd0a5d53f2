"""What USGS's parameter and statistic codes mean."""

from collections.abc import Sequence
from dataclasses import replace

from inflowd.formats.cells import names
from inflowd.formats.cells.moments import Moments
from inflowd.formats.columns import Column

MEAN, SUM, MEDIAN = "00003", "00006", "00008"
# In order of preference within a variable.
PARAMETERS = {
    "00060": ("discharge", "ft3/s"),
    "72137": ("discharge", "ft3/s"),
    "30208": ("discharge", "m3/s"),
    "63680": ("turbidity", "FNU"),
    "80154": ("sediment", "mg/L"),
    "00045": ("rainfall", "in"),
    "00020": ("temperature", "°C"),
    "00065": ("level", "ft"),
}
# Instantaneous values have no statistic, or 00011. A maximum or minimum is not a day's value.
_STATISTICS = (MEAN, SUM, MEDIAN, "", "00011")

# A column with its parameter and statistic.
Coded = tuple[Column, str, str]


def coded_column(
    label: str, cells: Sequence[str], moments: Moments, parameter: str, statistic: str
) -> Coded:
    variable, unit = PARAMETERS.get(parameter, (names.OTHER, None))
    # Any word may stand in for a value, to say why there is none.
    words = {cell for cell in set(cells) if cell.isalpha()}
    column = Column(
        label,
        cells,
        moments,
        variable if statistic in _STATISTICS else names.OTHER,
        unit,
        usual_decimal="point",
        missing=words,
    )
    return column, parameter, statistic


def preferred(found: Sequence[Coded]) -> list[Column]:
    """Number the columns, and leave each variable to its best parameter and statistic."""
    ranks = {
        column: (list(PARAMETERS).index(parameter), _STATISTICS.index(statistic))
        for column, parameter, statistic in found
        if column.variable != names.OTHER and parameter in PARAMETERS
    }
    columns = []
    for number, (column, _, _) in enumerate(found, 1):
        rivals = (rank for rival, rank in ranks.items() if rival.variable == column.variable)
        beaten = column in ranks and ranks[column] > min(rivals)
        variable = names.OTHER if beaten else column.variable
        columns.append(replace(column, number=number, variable=variable))
    return columns
