"""Quantiles around a single-valued forecast, from its out-of-sample errors."""

import numpy as np

from inflowd_models.maths.arrays import (
    LEVELS,
    MEDIAN,
    NORMAL_QUANTILES,
    Floats,
    Integers,
    between_knots,
)

# Errors on neighbouring days are nearly the same error, so a band needs many.
FEWEST_ERRORS = 30
ERRORS_PER_LEAD_DAY = 8


def error_quantiles(errors: Floats, knots: Integers) -> Floats:
    """From log errors shaped (example, knot), a table shaped (step, level) up to the last knot.

    Where a short record has too few errors, the band is at least that of a lively river.
    """
    rows = []
    for column, lead in zip(errors.T, knots, strict=True):
        known = column[np.isfinite(column)]
        row = np.quantile(known, LEVELS) if len(known) else np.zeros(len(LEVELS))
        if len(known) < FEWEST_ERRORS + ERRORS_PER_LEAD_DAY * min(lead, 30):
            wide = NORMAL_QUANTILES * min(0.15 * np.sqrt(lead), 1.0)
            row = np.where(wide < 0, np.minimum(row, wide), np.maximum(row, wide))
            row[MEDIAN] = 0
        rows.append(row)
    return np.asarray(between_knots(knots) @ np.array(rows))


def centred(table: Floats) -> Floats:
    """Keep the model's own number as the median, and the other quantiles on their side of it."""
    return np.asarray(
        np.where(LEVELS < 0.5, table.clip(max=0), table.clip(min=0)) * (LEVELS != 0.5)
    )


def around(point: Floats, table: Floats, steps: Integers, offset: float) -> Floats:
    """Steps past the end of the table take its last row."""
    factor = np.exp(table)[steps.clip(max=len(table)) - 1]
    return np.asarray(np.maximum((point[..., None] + offset) * factor - offset, 0))


def log_errors(observed: Floats, point: Floats, offset: float) -> Floats:
    return np.asarray(np.log((observed + offset) / (point.clip(0) + offset)))
