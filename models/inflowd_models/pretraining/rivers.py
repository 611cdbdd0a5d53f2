"""The rivers to learn from: which are related, and the large ones simulated from small ones."""

from dataclasses import dataclass

import numpy as np

from inflowd_models.maths.arrays import YEAR, Floats, mean_of_known
from inflowd_models.maths.climate import fit_climate, log_offset
from inflowd_models.methods.pretrained.statistics import Series
from inflowd_models.record.record import fill_gaps

PERIOD = 10
FEWEST_PERIODS = 100


@dataclass(frozen=True)
class River:
    """`group` is the collection that it came in, such as an agency's."""

    name: str
    group: str
    first_day: int
    series: Series

    @property
    def day_count(self) -> int:
        return int(np.isfinite(self.series.flow).sum())

    def between(self, first: int, end: int) -> Series:
        """Those days, with NaN outside the record."""
        places = np.arange(first, end) - self.first_day
        places[(places < 0) | (places >= len(self.series.flow))] = -1
        return self.series.each(lambda values: np.append(values, np.nan)[places])


def likeness(rivers: list[River]) -> Floats:
    """For each pair, the correlation of their ten-day anomalies; 0 with little time in common."""
    first = min(river.first_day for river in rivers)
    periods = (max(river.first_day + len(river.series.flow) for river in rivers) - first) // PERIOD
    days = first + PERIOD * np.arange(periods)
    table = np.full((len(rivers), periods), np.nan)
    for row, river in zip(table, rivers, strict=True):
        flow = river.between(first, first + periods * PERIOD).flow.clip(0)
        means = mean_of_known(flow.reshape(periods, PERIOD), axis=1)
        row[:] = fit_climate(days, means, log_offset(means), 4).anomaly(means, days)
    known = np.isfinite(table).astype(float)
    table = np.nan_to_num(table)
    squares = table**2 @ known.T
    correlations = table @ table.T / np.sqrt(squares * squares.T + 1e-9)
    return np.where(known @ known.T >= FEWEST_PERIODS, correlations, 0)


def _routed(flow: Floats, days: float, stores: int) -> Floats:
    """Through a chain of linear reservoirs (Nash, 1957) that delays it by about so many days."""
    ages = np.arange(int(5 * days) + 2) + 0.5
    kernel = ages ** (stores - 1) * np.exp(-ages * stores / (days + 0.1))
    return np.convolve(np.r_[np.full(len(ages) - 1, np.nan), flow], kernel / kernel.sum(), "valid")


def confluence(tributaries: list[River], random: np.random.Generator) -> River | None:
    """A simulated large river: several real ones, each delayed on its way to a common gauge.

    Public corpora hold few large rivers, and those are where most hydropower is.
    """
    main = tributaries[0]
    first, end = main.first_day, main.first_day + len(main.series.flow)
    parts = [main.series] + [
        own
        for own in (river.between(first, end) for river in tributaries[1:])
        if np.isfinite(own.flow + main.series.flow).sum() > 0.85 * main.day_count
    ]
    longest = np.exp(random.uniform(np.log(1.5), np.log(40)))
    flow = np.zeros(end - first)
    for part in parts:
        bridged = fill_gaps(part.flow.clip(0)[None], 30)[0]
        routed = _routed(bridged, longest * random.random(), int(random.integers(1, 5)))
        flow += routed / np.sqrt(np.nanmean(bridged) + 1e-6) * random.uniform(0.3, 1)
    if np.isfinite(flow).sum() < 4 * YEAR:
        return None
    size = np.exp(random.uniform(np.log(60), np.log(2000))) * longest**0.7
    gauge_error = random.normal(0, np.exp(random.uniform(-7, -3.7)), len(flow))
    # A plant seldom has the weather of its whole basin.
    gauged = parts[: random.integers(1, len(parts) + 1)]

    def weather(rows: list[Floats | None]) -> Floats | None:
        present = [own for own in rows if own is not None]
        return mean_of_known(np.array(present), axis=0) if present else None

    series = Series(
        flow * size / np.nanmean(flow) * np.exp(gauge_error),
        weather([part.rain for part in gauged]),
        weather([part.temperature for part in gauged]),
    )
    return River(f"simulated below {main.name}", main.group, first, series)


def confluences(
    rivers: list[River], alike: Floats, seeds: list[int], random: np.random.Generator
) -> list[River]:
    """One below each of the rivers at `seeds`, joined by some that rise and fall with it."""
    made = []
    for seed in seeds:
        count = int(random.integers(1, 10))
        near = [own for own in np.argsort(-alike[seed])[1 : 1 + 5 * count] if alike[seed, own] > 0]
        chosen = [seed, *random.permutation(near)[:count].astype(int)]
        made.append(confluence([rivers[own] for own in chosen], random))
    return [river for river in made if river]
