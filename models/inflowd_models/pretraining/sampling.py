"""Examples from a river as a plant would meet it: statistics from before a cut, days after it."""

from dataclasses import replace

import numpy as np

from inflowd_models.maths.arrays import YEAR, Floats
from inflowd_models.methods.pretrained.outputs import Lessons
from inflowd_models.methods.pretrained.rehearsal import drawn_trust, lessons_of
from inflowd_models.methods.pretrained.statistics import Series, statistics_of
from inflowd_models.methods.trust import AHEAD
from inflowd_models.pretraining.rivers import River

# The years of record before a cut, and their chances. The first stands for weeks or months.
YEARS = np.array([0, 1, 1.5, 2, 3, 5, 8, 12, 18, 28, 40])
CHANCES = np.array([0.1, 0.07, 0.04, 0.05, 0.06, 0.08, 0.11, 0.14, 0.14, 0.11, 0.1])
RAIN_SHARE, TEMPERATURE_SHARE, FORECAST_SHARE = 0.65, 0.5, 0.5
MOST_ROWS = 240
# On average, since short records give fewer and some cuts none.
ROWS_OF_A_CUT = 200


def cut_lessons(river: River, usual_errors: Floats, random: np.random.Generator) -> Lessons | None:
    """From one cut drawn at random. None where the record is too gappy around it."""
    count = len(river.series.flow)
    years = random.choice(YEARS, p=CHANCES)
    length = int(YEAR * years if years else np.exp(random.uniform(np.log(12), np.log(340))))
    # Service works the statistics out again well before they are this old.
    span = int(np.clip(length * 0.75, 60, 3 * YEAR))
    cut = int(
        random.integers(min(length, count // 4), max(count - min(span, count // 4), count // 4 + 1))
    )
    start = max(cut - length, 0)
    span = int(np.clip((cut - start) * 0.75, 60, 3 * YEAR))
    has_rain = random.random() < RAIN_SHARE
    has_temperature = random.random() < (TEMPERATURE_SHARE if has_rain else 0.1)
    whole = river.series
    series = Series(
        whole.flow, whole.rain if has_rain else None, whole.temperature if has_temperature else None
    )
    past = replace(river, series=series).between(river.first_day + start, river.first_day + cut)
    rows = cut - 1 + np.flatnonzero(np.isfinite(whole.flow[max(cut - 1, 0) : cut + span]))
    if np.isfinite(past.flow).sum() < max(10, 0.4 * (cut - start)) or len(rows) < 30:
        return None
    if not np.nanmean(past.flow) > 0:
        return None
    rows = np.sort(random.permutation(rows)[: min(MOST_ROWS, len(rows) // 2)])
    statistics = statistics_of(river.first_day + start, past)
    trust = drawn_trust(len(rows), FORECAST_SHARE, random)
    lessons = lessons_of(statistics, river.first_day, series, rows, trust, random, start)
    # Set against its own errors, a calm stretch would outweigh a stormy one, and the network would
    # learn to expect calm. So each is set against the whole record's, in m³/s.
    errors = usual_errors / statistics["size"][0]
    own = 1 / lessons.weights.max(axis=0).clip(1e-3)
    weights = (lessons.weights > 0) / np.maximum(errors, 0.6 * own).astype(np.float32)
    return replace(lessons, inputs=lessons.inputs.astype(np.float16), weights=weights)


def usual_errors_of(river: River) -> Floats:
    """The mean error of damped anomaly at each knot, in m³/s."""
    series = Series(river.series.flow)
    statistics = statistics_of(river.first_day, series)
    rows = np.flatnonzero(np.isfinite(series.flow))
    rows = rows[:: 1 + len(rows) // 1000]
    trust = np.zeros((len(rows), AHEAD))
    made = lessons_of(statistics, river.first_day, series, rows, trust, np.random.default_rng(0))
    return np.asarray(statistics["size"][0] / made.weights.max(axis=0).clip(1e-3))


def river_lessons(river: River, count: float, random: np.random.Generator) -> list[Lessons]:
    """About so many examples, from as many cuts as that takes."""
    usual_errors = usual_errors_of(river)
    cuts = int(count / ROWS_OF_A_CUT + random.random())
    return list(filter(None, (cut_lessons(river, usual_errors, random) for _ in range(cuts))))
