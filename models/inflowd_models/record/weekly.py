"""The weekly cycle below a peaking plant, measured on the latest year of a window."""

import numpy as np

from inflowd_models.maths.arrays import Floats, Integers

WEEKS = 52
# Plants change how they run, so a week counts for less the older it is.
FADING_WEEKS = 26
FEWEST_WEEKS = 6
# The pattern must stand this far above its own noise. Chance gives about 1, and rarely 5.
CLEAR = 8
SMALLEST = 0.002
# So many rows at a time stay in the processor's cache.
ROWS = 128


def weekly_pattern(windows: Floats) -> Floats:
    """From flows shaped (row, day), the log factor of the last day and of the six that follow.

    A row with no clear cycle has zeros.
    """
    starts = range(0, max(len(windows), 1), ROWS)
    return np.concatenate([_pattern(windows[start : start + ROWS]) for start in starts])


def _pattern(windows: Floats) -> Floats:
    flows = windows[:, -7 * WEEKS - 6 :]
    logs = np.log(np.where(flows > 0, flows, np.nan))
    around = sum(logs[:, day : day + 7 * WEEKS] for day in range(7)) / 7
    # A flood's peak is no habit of its weekday.
    departures = (logs[:, 3:-3] - around).clip(-0.7, 0.7).reshape(len(logs), WEEKS, 7)
    known = np.isfinite(departures)
    departures = np.where(known, departures, 0)
    weights = np.exp(np.arange(1 - WEEKS, 1) / FADING_WEEKS)
    total = weights @ known + 1e-9
    means = weights @ departures / total
    spread = (weights @ departures**2 / total - means**2).clip(0)
    noise = (spread * (weights**2 @ known) / total**2).mean(axis=1)
    means -= means.mean(axis=1, keepdims=True)
    signal = (means**2).mean(axis=1)
    is_clear = (signal > CLEAR * noise) & (signal > SMALLEST**2)
    is_clear &= known.sum(axis=1).min(axis=1) >= FEWEST_WEEKS
    # The last departure is that of three days before the last day.
    return np.where(is_clear[:, None], np.roll(means, -2, axis=1), 0).astype(float)


def weekly_factors(pattern: Floats, offsets: Integers) -> Floats:
    """The factors on the days so many after the last one, shaped (row, offset)."""
    return np.asarray(np.exp(pattern)[np.arange(len(pattern))[:, None], offsets % 7])


def without_weekly_cycle(flow: Floats) -> Floats:
    """A whole series, each year of it divided by its own cycle."""
    year = 7 * WEEKS
    ends = np.arange(len(flow), 0, -year)[::-1]
    padded = np.r_[np.full(year + 6, np.nan), flow]
    pattern = weekly_pattern(padded[ends[:, None] + np.arange(year + 6)])
    return np.asarray(flow / weekly_factors(pattern, np.arange(1 - year, 1)).ravel()[-len(flow) :])
