"""Whether two series are the same river in the same unit."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from inflowd_models.maths.arrays import YEAR
from inflowd_models.record.variables import ARBITRARY_ZERO, is_flow, variable_of

# The gap on a typical day, as a share of the larger value. A revised rating curve, or days cut in
# another time zone, stay under the first. A few days prove nothing unless they pass the second.
OTHER_GAP, GLARING_GAP = 0.2, 2 / 3
FEW_DAYS = 7
# With no day in common: how far beyond the wettest or driest spell of the same length.
BEYOND = 3
UNIT_FACTORS = {"ft³/s": 35.3147, "L/s": 1000, "m³/h": 3600, "ML/day": 86.4, "m³/day": 86_400}


@dataclass(frozen=True)
class Comparison:
    """`ratio` is the new to the old: on a typical shared day or, with none, of their means."""

    shared: int
    differing: int
    ratio: float
    is_foreign: bool
    # As when a rating curve is replaced: every day has moved by much the same modest factor.
    is_rescaled: bool = False
    gap: float = 0

    def unit_hint(self, variable: str) -> str | None:
        """Where the ratio is that of a unit of flow to m³/s."""
        for unit, factor in UNIT_FACTORS.items() if is_flow(variable) else ():
            if abs(self.ratio / factor - 1) < 0.1:
                return f"its values may be in {unit}"
            if abs(self.ratio * factor - 1) < 0.1:
                return f"it may have been read as {unit} by mistake, or the record is in {unit}"
        return None

    @property
    def times(self) -> str:
        ratio = f"{self.ratio:,.2f}" if self.ratio >= 0.1 else f"{self.ratio:.2g}"
        return f"{ratio} times as large" if np.isfinite(self.ratio) else "of another size"

    @property
    def evidence(self) -> str:
        if not self.shared:
            return f"its mean is {self.times}"
        is_scattered = self.is_foreign and 1 - OTHER_GAP < self.ratio < 1 / (1 - OTHER_GAP)
        size = f"{self.gap:.0%} off, now higher and now lower" if is_scattered else self.times
        return f"on a typical shared day it is {size}"


def compare(new: "pd.Series[float]", old: "pd.Series[float]", year: int = YEAR) -> Comparison:
    """`year` is the number of values in one."""
    new, old = new.dropna(), old.dropna()
    if variable_of(str(new.name or old.name)) in ARBITRARY_ZERO and len(old):
        # Measured from one range below the lowest, ratios no longer depend on the datum.
        zero = 2 * old.min() - old.max()
        new, old = new - zero, old - zero
    days = new.index.intersection(old.index)
    if days.empty:
        return _by_level(new, old, year)
    ours, theirs = new[days].to_numpy(float), old[days].to_numpy(float)
    differing = int((ours != theirs).sum())
    size = np.maximum(np.abs(ours), np.abs(theirs))
    # Any two rivers agree while both are dry.
    gaps = np.abs(ours - theirs)[size > 0] / size[size > 0]
    limit = OTHER_GAP if len(gaps) >= FEW_DAYS else GLARING_GAP
    gap = float(np.median(gaps)) if len(gaps) else 0
    flowing = (ours > 0) & (theirs > 0)
    if not flowing.any():
        return Comparison(len(days), differing, np.nan, gap > limit, gap=gap)
    logs = np.log(ours[flowing] / theirs[flowing])
    middle = np.median(logs)
    is_rescaled = abs(middle) < np.log(2) and np.median(np.abs(logs - middle)) < 0.1
    return Comparison(
        len(days), differing, float(np.exp(middle)), gap > limit, bool(is_rescaled), gap
    )


def _by_level(new: "pd.Series[float]", old: "pd.Series[float]", year: int) -> Comparison:
    # A code for a missing value would swamp a mean, and a temperature has no ratio.
    new, old = new[new >= 0], old[old >= 0]
    if new.empty or old.empty or not old.mean():
        return Comparison(0, 0, np.nan, False)
    ratio = float(new.mean() / old.mean())
    # The longer one shows how far a spell as long as the other can stray.
    short, long = sorted((new, old), key=len)
    spells = long.rolling(min(len(short), year)).mean()
    is_usual = spells.min() / BEYOND <= short.mean() <= spells.max() * BEYOND
    return Comparison(0, 0, ratio, len(long) >= year and len(short) >= FEW_DAYS and not is_usual)
