"""The forecast as a small chart. It is drawn in ASCII, to survive any terminal, pipe or mail."""

import math

import numpy as np

from inflowd_models.maths.arrays import MEDIAN, Floats, to_date
from inflowd_models.record.record import Record

# These and the flows' labels fit in 80 columns.
COLUMNS_BEHIND, MOST_COLUMNS_AHEAD, COLUMNS_PER_DATE = 28, 40, 14
MOST_ROWS = 12
# Each mark and the quantiles between which it is drawn. A later one covers an earlier.
MARKS = ((".", 0, -1), (":", MEDIAN - 1, MEDIAN + 1), ("*", MEDIAN, MEDIAN))
LEGEND = "o reading   * median   : 50% band   . 90% band"


def _round_step(flows: Floats) -> float:
    """The flow from one row to the next. A steady river's last digits are not blown up."""
    least = max(np.ptp(flows), 0.05 * np.abs(flows).max(), 0.01) / MOST_ROWS
    power = 10.0 ** math.floor(math.log10(least))
    return next(own * power for own in (1, 2, 3, 5, 10) if own * power >= least)


def chart_lines(record: Record, issue_day: int, quantiles: Floats) -> list[str]:
    """`quantiles` is shaped (lead, level). A day with no trusted reading is left blank."""
    stride = math.ceil(len(quantiles) / MOST_COLUMNS_AHEAD)
    ahead = quantiles[stride - 1 :: stride]
    days = issue_day + stride * np.arange(-COLUMNS_BEHIND, len(ahead) + 1)
    behind = record.truth(days[: COLUMNS_BEHIND + 1])
    spans = [(column, "o", flow, flow) for column, flow in enumerate(behind)]
    for column, own in enumerate(ahead, len(behind)):
        spans += [(column, mark, own[low], own[high]) for mark, low, high in MARKS]
    spans = [own for own in spans if np.isfinite(own[2:]).all()]
    if not spans:
        return []

    step = _round_step(np.array([own[2:] for own in spans]))
    cells = {
        (row, column): mark
        for column, mark, low, high in spans
        for row in range(round(low / step), round(high / step) + 1)
    }
    rows = range(max(cells)[0], min(cells)[0] - 1, -1)
    decimals = max(-math.floor(math.log10(step)), 0)
    labels = [f"{row * step:,.{decimals}f}" for row in rows]
    width, columns = max(map(len, labels)), range(len(days))
    plot = [
        f"{label:>{width}} |" + "".join(cells.get((row, column), " ") for column in columns)
        for row, label in zip(rows, labels, strict=True)
    ]
    axis = "".join("-" if column % COLUMNS_PER_DATE else "+" for column in columns)
    dates = "".join(str(to_date(day)).ljust(COLUMNS_PER_DATE) for day in days[::COLUMNS_PER_DATE])
    legend = LEGEND + (f"   (one day in {stride})" if stride > 1 else "")
    below = [" " * (width + 2) + line for line in (axis, dates, legend)]
    return [line.rstrip() for line in (*plot, *below)]


def print_chart(record: Record, issue_day: int, quantiles: Floats) -> None:
    if lines := chart_lines(record, issue_day, quantiles):
        print("\nThe latest readings and the official forecast, in m³/s.", *lines, sep="\n")
