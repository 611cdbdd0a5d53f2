"""Examples for the network, from a record's own past.

Archives of weather forecasts are too short to learn from, so the forecasts in an example are
simulated: the weather that came, mixed with another year's more heavily at each lead.
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from inflowd_models.maths.arrays import YEAR, Floats, Integers, mean_of_known
from inflowd_models.maths.climate import TROPICAL_YEAR
from inflowd_models.methods.pretrained.features import (
    OLD_AGES,
    WINDOW,
    Situation,
    network_inputs,
)
from inflowd_models.methods.pretrained.outputs import Lessons
from inflowd_models.methods.pretrained.statistics import (
    KNOTS,
    OFFSET,
    Series,
    Statistics,
    day_of_year,
    through_the_year,
    usual_rain,
)
from inflowd_models.methods.trust import AHEAD, Expected

LATE_SHARE = 0.1


def _at(values: Floats, places: Integers) -> Floats:
    return np.append(values, np.nan)[np.where((places >= 0) & (places < len(values)), places, -1)]


def _windows(values: Floats, rows: Integers) -> Floats:
    padded = np.r_[np.full(WINDOW - 1, np.nan), values].astype(np.float32)
    return np.asarray(sliding_window_view(padded, WINDOW)[rows])


def drawn_trust(count: int, share: float, random: np.random.Generator) -> Floats:
    """Forecasts from poor to excellent, on `share` of the rows. Some begin with days read."""
    read = random.integers(1, 8, (count, 1)) * (random.random((count, 1)) < LATE_SHARE)
    leads = np.arange(1, AHEAD + 1) - read
    first = 1 - 0.6 * random.random((count, 1)) ** 1.5
    days = np.exp(random.uniform(np.log(4), np.log(50), (count, 1)))
    trust = first * np.exp(-((leads.clip(0) / days) ** random.uniform(1, 1.5, (count, 1))))
    last = random.choice([3, 7, 10, 15, 15, 16, 35, AHEAD], (count, 1))
    trust *= (leads <= last) & (random.random((count, 1)) < share)
    return np.where(leads <= 0, share > 0, trust)


def _blurred(
    anomaly: Floats, rows: Integers, trust: Floats, random: np.random.Generator
) -> Expected:
    years = max(int(len(anomaly) / TROPICAL_YEAR), 2)
    others = (rows + YEAR * random.integers(1, years, len(rows))) % (years * YEAR)
    came, unrelated = (
        _at(anomaly, own[:, None] + np.arange(1, AHEAD + 1)) for own in (rows, others)
    )
    trust = trust * np.isfinite(came)
    # This has the correlation `trust` with what came, and is right on average whatever it says.
    mixed = trust * np.nan_to_num(came) + np.sqrt(1 - trust**2) * np.nan_to_num(unrelated)
    return Expected(trust * mixed, trust)


def lessons_of(
    statistics: Statistics,
    first_day: int,
    series: Series,
    rows: Integers,
    trust: Floats,
    random: np.random.Generator,
    start: int = 0,
) -> Lessons:
    """For the days at `rows` of the series, as if nothing had been read before `start`."""
    places = day_of_year(first_day + np.arange(len(series.flow)))
    hidden = np.arange(len(series.flow)) < start
    flow = np.where(hidden, np.nan, series.flow)
    late = random.geometric(0.25, len(rows)) * (random.random(len(rows)) < LATE_SHARE)
    late = late * (trust[:, 0] < 1) * trust.any()

    def weather(values: Floats | None, usual: Floats, own: Floats) -> tuple[Floats, Expected]:
        assert values is not None
        window = _windows(np.where(hidden, np.nan, values), rows)
        window[np.arange(WINDOW) >= WINDOW - late[:, None]] = np.nan
        return window, _blurred(values - usual[places], rows, own, random)

    rain = temperature = coming_rain = coming_temperature = None
    if "rain_mean" in statistics:
        usual: Floats = usual_rain(statistics["rain_climate"]) * statistics["rain_mean"]
        rain, coming_rain = weather(series.rain, usual, trust)
    if "temperature_climate" in statistics:
        # Temperature is foreseen better than rain, where it is forecast at all.
        better = np.where(random.random((len(rows), 1)) < 0.75, trust**0.5, trust == 1)
        usual = through_the_year(statistics["temperature_climate"])
        temperature, coming_temperature = weather(series.temperature, usual, better)
    windows = Series(_windows(flow, rows), rain, temperature)
    old = _at(flow, rows[:, None] - OLD_AGES)
    situation = Situation(first_day + rows, windows, old, coming_rain, coming_temperature)
    inputs, base = network_inputs(statistics, situation, np.float32)
    targets = _at(series.flow, rows[:, None] + KNOTS) / statistics["size"][0] + OFFSET
    # Each lead counts against the error of damped anomaly, as it does in a skill score.
    weights = np.isfinite(targets) / (
        np.nan_to_num(mean_of_known(np.abs(targets - np.exp(base)), 0)) + 1e-3
    )
    scale = np.broadcast_to(statistics["scale"], base.shape)
    parts = base, scale, np.nan_to_num(targets), weights
    return Lessons(inputs, *(own.astype(np.float32) for own in parts))
