"""The network's inputs, from windows of readings that end on the last discharge."""

from dataclasses import dataclass

import numpy as np

from inflowd_models.maths.arrays import YEAR, Booleans, Floats, Integers, mean_of_known
from inflowd_models.maths.filters import box_means, fading_means, store_levels
from inflowd_models.methods.pretrained.statistics import (
    KNOTS,
    PROBES,
    RAIN_AGES,
    RANKS,
    Series,
    Statistics,
    day_of_year,
    flow_design,
    log_flow,
    rain_ratio,
    snow_stores,
    through_the_year,
    usual_rain,
)
from inflowd_models.methods.trust import AHEAD, OVER_SPANS, Expected
from inflowd_models.record.record import fill_gaps

WINDOW = 380
# The ages in days of the few flows that stand for the years before the window.
OLD_AGES = np.arange(WINDOW, WINDOW + 3 * YEAR, 15)
RAIN_WIDTH, TEMPERATURE_WIDTH, SNOW_WIDTH = 68, 26, 32
_OVER_SPANS = OVER_SPANS.astype(np.float32)


@dataclass(frozen=True)
class Situation:
    """`anchors` are the windows' last days, and `old_flow` the flows at `OLD_AGES`."""

    anchors: Integers
    windows: Series
    old_flow: Floats
    rain: Expected | None = None
    temperature: Expected | None = None

    def __getitem__(self, rows: Integers) -> "Situation":
        windows = self.windows.each(lambda values: values[rows])
        coming = (
            own and Expected(own.anomaly[rows], own.trust[rows])
            for own in (self.rain, self.temperature)
        )
        return Situation(self.anchors[rows], windows, self.old_flow[rows], *coming)


def network_inputs(
    statistics: Statistics, situation: Situation, precision: type = np.float64
) -> tuple[Floats, Floats]:
    """The inputs, and the damped anomaly forecast in log flow that the outputs correct.

    Single precision is quicker, but lets a row's result depend a little on its batch.
    """
    anchors = situation.anchors
    places = day_of_year(anchors[:, None] + np.arange(1 - WINDOW, KNOTS[-1] + 1))
    columns, base = _flow(statistics, situation, places, precision)
    weather = np.zeros((len(anchors), RAIN_WIDTH + TEMPERATURE_WIDTH + SNOW_WIDTH), np.float32)
    of_rain, of_warmth, of_snow = np.split(weather, np.cumsum([RAIN_WIDTH, TEMPERATURE_WIDTH]), 1)
    places, rain, warmth = places[:, : WINDOW + AHEAD], None, None
    if situation.windows.rain is not None and "rain_mean" in statistics:
        usual: Floats = (usual_rain(statistics["rain_climate"]) * statistics["rain_mean"]).astype(
            precision
        )
        rain = _joined(situation.windows.rain, situation.rain, usual[places])
        of_rain[:] = _rain(statistics, rain) * rain.is_present
    if situation.windows.temperature is not None and "temperature_climate" in statistics:
        usual = through_the_year(statistics["temperature_climate"]).astype(precision)
        warmth = _joined(situation.windows.temperature, situation.temperature, usual[places])
        of_warmth[:] = _temperature(warmth) * warmth.is_present
    if rain and warmth and "snow_climate" in statistics:
        of_snow[:] = _snow(statistics, rain, warmth, places) * (rain.is_present & warmth.is_present)
    table = np.column_stack([*columns, weather]).astype(np.float32)
    return np.nan_to_num(1.5 * np.arcsinh(table / 1.5)), base


def _flow(
    statistics: Statistics, situation: Situation, places: Integers, precision: type
) -> tuple[list[Floats], Floats]:
    mean, spread, unrest = statistics["size"].tolist()
    damping, scale = statistics["damping"], statistics["scale"]
    climate: Floats = through_the_year(statistics["climate"]).astype(precision)
    normal, today = climate[places[:, :WINDOW]], places[:, WINDOW - 1]
    anomaly: Floats = log_flow(situation.windows.flow.astype(precision), mean) - normal
    is_read = np.isfinite(anomaly)
    if not is_read.all():
        anomaly = fill_gaps(anomaly, WINDOW)
        # Before the record begins, the river is taken to have been as on its first day.
        first = np.take_along_axis(anomaly, is_read.argmax(axis=1)[:, None], 1)
        anomaly = np.where(np.isnan(anomaly), first, anomaly)
    logs = anomaly + normal
    now, level, steps = anomaly[:, -1:], logs[:, -1:], np.diff(logs) / unrest
    path = climate[places[:, WINDOW - 1 + KNOTS]]
    old = (
        log_flow(situation.old_flow, mean)
        - climate[day_of_year(situation.anchors[:, None] - OLD_AGES)]
    )
    seasonal = through_the_year(statistics["seasonal"])
    moving = fading_means(np.abs(steps), (5, 30, 365)) + 0.05
    falls = fading_means(steps[:, -90:].clip(max=0), (10, 45))
    lags = np.array([3, 5, 7, 10, 14, 21, 30, 45, 60])
    columns = [
        now,
        now / spread,
        now / scale[[2, 7]] / 3,
        level,
        steps[:, -8:],
        steps[:, -3:] / moving[:, 1:2],
        (now - anomaly[:, -1 - lags]) / np.interp(lags, KNOTS, scale),
        (level - logs[:, -1 - lags[::2]]) / np.interp(lags[::2], KNOTS, scale),
        fading_means(anomaly, (7, 20, 60, 150, 365)) / spread,
        box_means(anomaly, (200, 290, 328, 345, 362, WINDOW)) / spread,
        *(np.nan_to_num(mean_of_known(own, 1)) / spread for own in (old[:, :24], old[:, 24:])),
        *(
            (logs[:, -days:].min(axis=1, keepdims=True) - level) / spread
            for days in (7, 20, 60, 365)
        ),
        *((logs[:, -days:].max(axis=1, keepdims=True) - level) / spread for days in (7, 30, 180)),
        *(anomaly[:, -days:].min(axis=1) / spread for days in (30, 120)),
        np.log1p(logs[:, :-46:-1].round(4).argmax(axis=1)) - 2,
        np.log(
            fading_means(np.exp(logs), (20, 90, 365)) / fading_means(np.exp(normal), (20, 90, 365))
        )
        / spread,
        np.log(moving),
        np.log(fading_means(np.abs(np.diff(steps)), (14, 180)) + 0.05),
        np.log(0.05 - falls),
        3 * fading_means((steps[:, -90:] > 1e-3).astype(precision), (10, 45)) - 1,
        3 * box_means(is_read.astype(precision), (1, 4, 30, 365)) - 3,
        (path - normal[:, -1:])[:, PROBES] / scale[PROBES],
        (path[:, -3:] - normal[:, -1:]) / spread,
        (normal[:, [-181, -121, -61, -31, -11]] - normal[:, -1:]) / spread,
        normal[:, -1],
        np.log(seasonal[0].clip(0.1))[
            places[:, WINDOW - 1 + np.array([-30, 0, 10, 24, 38, 70, 120, 180])]
        ],
        np.log(seasonal[1].clip(0.1))[places[:, WINDOW - 1 + np.array([-30, 0, 10, 24, 38])]],
        np.log(seasonal[3:].clip(0.1))[:, today].T,
        flow_design(anomaly, today) @ statistics["regression"] * 2,
        4 * np.interp(level, statistics["ranks"] + 1e-6 * RANKS, RANKS) - 2,
        (statistics["ranks"][[0, 1, 3, 5, 6]] - level) / spread / 2,
        np.tile(
            np.r_[
                statistics["traits"],
                2 * damping[PROBES] - 1,
                np.log(scale[PROBES[::2]] / spread) + 1,
            ],
            (len(now), 1),
        ),
    ]
    return columns, path + now * damping


@dataclass(frozen=True)
class _Weather:
    """The window and the days after it. `values` has the usual where nothing is known."""

    values: Floats
    usual: Floats
    is_read: Floats
    trust: Floats

    @property
    def is_present(self) -> Booleans:
        return np.asarray(self.is_read[:, -60:].any(axis=1) | self.trust.any(axis=1))[:, None]


def _joined(window: Floats, expected: Expected | None, usual: Floats) -> _Weather:
    values, is_read = usual.copy(), np.isfinite(window)
    np.copyto(values[:, :WINDOW], window, where=is_read)
    trust = np.zeros((len(window), AHEAD), usual.dtype)
    if expected:
        values[:, WINDOW:] += expected.anomaly
        trust += expected.trust
    return _Weather(values, usual, is_read.astype(usual.dtype), trust @ _OVER_SPANS)


def _rain(statistics: Statistics, weather: _Weather) -> Floats:
    (mean,) = statistics["rain_mean"].tolist()
    rain, usual = weather.values.clip(0) / mean, weather.usual / mean
    past, ratio = rain[:, :WINDOW], rain_ratio(rain, usual)
    coming, usually = rain[:, WINDOW:] @ _OVER_SPANS, usual[:, WINDOW:] @ _OVER_SPANS
    of_past, of_coming = np.split(statistics["rain_response"], [len(RAIN_AGES) - 1])
    # How far the soil has dried since it was last full, at two rates of drying.
    deficits = [store_levels(rate - past[:, -150:])[:, -1] for rate in (0.7, 1.3)]
    return np.column_stack(
        [
            box_means(weather.is_read, (0, 1, 3, 30)),
            np.sqrt(past[:, -5:]),
            np.sqrt(fading_means(past, (5, 14))) - 1,
            fading_means(past - usual[:, :WINDOW], (14, 40, 100, 250)) * [1, 2, 3, 5],
            np.sqrt(np.column_stack(deficits) / 10),
            usual[:, [WINDOW - 1, WINDOW + 19, -1]] - 1,
            box_means(ratio[:, :WINDOW], RAIN_AGES) @ of_past[:, [0, 1, 2, 4, 6]] * 3,
            np.tile(statistics["rain_traits"], (len(rain), 1)),
            2 * (np.sqrt(coming) - np.sqrt(usually)),
            weather.trust * 1.5,
            ratio[:, WINDOW:] @ _OVER_SPANS @ of_coming * 2,
            np.cumsum(rain[:, WINDOW:] - usual[:, WINDOW:], axis=1)[:, [1, 2, 4, 6, 13, 28]]
            / [3, 4, 5, 6, 8, 10],
        ]
    )


def _temperature(weather: _Weather) -> Floats:
    anomaly = weather.values - weather.usual
    return np.column_stack(
        [
            box_means(weather.is_read, (0, 1, 30)),
            weather.values[:, WINDOW - 2 : WINDOW] / 8,
            fading_means(anomaly[:, :WINDOW], (3, 10, 40, 120)) / [3, 3, 2, 1],
            weather.usual[:, [WINDOW - 1, WINDOW + 19, -1]] / 8,
            anomaly[:, WINDOW:] @ _OVER_SPANS / 3,
            weather.trust[:, [0, 4, 7, 9]] * 1.5,
        ]
    )


def _snow(statistics: Statistics, rain: _Weather, warmth: _Weather, places: Integers) -> Floats:
    (mean,) = statistics["rain_mean"].tolist()
    usual = through_the_year(statistics["snow_climate"])[:, places[:, WINDOW - 1]]
    columns, falling = [], rain.values.clip(0)
    for (pack, water), normal in zip(snow_stores(falling, warmth.values), usual, strict=True):
        held, melt = pack[:, WINDOW - 1] / mean, (water - falling) / mean
        columns += [
            np.sqrt(held / 20),
            (held - normal / mean) / 15,
            box_means(melt[:, :WINDOW], (0, 1, 3, 10)) / 2,
            melt[:, WINDOW:] @ _OVER_SPANS / 2,
        ]
    return np.column_stack(columns)
