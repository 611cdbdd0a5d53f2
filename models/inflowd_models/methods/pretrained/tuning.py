"""Fitting `pretrained` to a station: its statistics, and a last layer of its own."""

from dataclasses import replace
from typing import Any

import numpy as np

from inflowd_models.maths.arrays import LEVELS, YEAR, Booleans, Floats
from inflowd_models.maths.network import Adam
from inflowd_models.maths.packing import pack
from inflowd_models.methods.examples import Examples
from inflowd_models.methods.features import RECENT_DAYS
from inflowd_models.methods.model import Fit, Fitted, Method, plain
from inflowd_models.methods.pretrained.features import network_inputs
from inflowd_models.methods.pretrained.outputs import OUTPUTS, Lessons, loss_slope
from inflowd_models.methods.pretrained.rehearsal import drawn_trust, lessons_of
from inflowd_models.methods.pretrained.serving import (
    BATCH,
    flows_of,
    history,
    predict,
    situation_of,
    split_answer,
)
from inflowd_models.methods.pretrained.statistics import KNOTS, Series, statistics_of
from inflowd_models.methods.pretrained.weather import weather_parameters
from inflowd_models.methods.pretrained.weights import FORMAT_VERSION, load_weights
from inflowd_models.methods.runtime import run_network
from inflowd_models.record.inputs import Inputs, Rules
from inflowd_models.record.record import Record
from inflowd_models.record.variables import DISCHARGE

NAME = "pretrained"
FEWEST_DAYS = 14
# Tuning begins with the first of these, and takes all its steps from the second on.
TUNING_DAYS = 4 * YEAR, 14 * YEAR
MOST_ROWS = 4000
STEPS, ROWS, RATE = 60, 256, 1.4e-3
# In each input's own spread. It keeps the layer from telling the record's years apart.
NOISE = 0.5


def untuned(record: Record, rules: Rules) -> Fitted:
    """With no training at all, which takes a few milliseconds."""
    network, card = load_weights(rules.pretrained)
    weather = weather_parameters(record)
    first, series = history(record, record.last_read, weather)
    days = int(np.isfinite(series.flow).sum())
    parameters: dict[str, Any] = {
        "format_version": FORMAT_VERSION,
        "members": card["members"],
        "through": record.last_read,
        "days": days,
        "weather": weather,
        "statistics": {name: plain(own) for name, own in statistics_of(first, series).items()},
        "last_layer": None,
    }
    return Fitted(NAME, parameters, int(KNOTS[-1]), {DISCHARGE: min(days, RECENT_DAYS)}, network)


def _last_layer(
    outputs: Floats, lessons: Lessons, steps: int, random: np.random.Generator
) -> Floats:
    """A few small steps from nothing. More would learn the record's wet and dry years by heart."""
    layer = {"layer": np.zeros((lessons.inputs.shape[1], OUTPUTS), np.float32)}
    optimiser = Adam(layer)
    for step in range(steps):
        rows = random.integers(len(lessons), size=ROWS)
        batch = lessons[rows]
        slope = loss_slope(outputs[rows] + batch.inputs @ layer["layer"], batch)
        optimiser.step({"layer": batch.inputs.T @ slope}, RATE * (1 - step / steps))
    return layer["layer"]


def _tuned(
    fitted: Fitted, examples: Examples, first: int, series: Series
) -> dict[int | None, Floats]:
    """A last layer for each fold, fitted without it, and one fitted on every day."""
    random = np.random.default_rng(examples.seed)
    chosen = np.flatnonzero(examples.days >= first + 30)
    chosen = chosen[np.isfinite(series.flow[examples.days[chosen] - first])]
    chosen = chosen[:: 1 + len(chosen) // MOST_ROWS]
    statistics = {name: np.array(own) for name, own in fitted.parameters["statistics"].items()}
    trust = drawn_trust(len(chosen), 0.4, random)
    lessons = lessons_of(statistics, first, series, examples.days[chosen] - first, trust, random)
    noise = NOISE * lessons.inputs.std(axis=0) * random.standard_normal(lessons.inputs.shape)
    answer = run_network(fitted.network, lessons.inputs + noise * (lessons.inputs != 0), ROWS)
    outputs, state = (
        own.astype(np.float32) for own in split_answer(answer, fitted.parameters["members"])
    )
    lessons = replace(lessons, inputs=state)
    layers, steps = {}, int(np.interp(len(examples), TUNING_DAYS, (5, STEPS)))
    for fold in (None, *np.unique(examples.fold).tolist()):
        rows = np.flatnonzero(examples.training_rows(fold, examples.reach)[chosen])
        layers[fold] = _last_layer(outputs[rows], lessons[rows], steps, random)
    return layers


def fit(examples: Examples) -> Fit:
    record = examples.record
    fitted = untuned(record, examples.rules)
    weather = fitted.parameters["weather"]
    first, series = history(record, record.last_read, weather)
    layers = _tuned(fitted, examples, first, series) if len(examples) >= TUNING_DAYS[0] else {}

    def held_out(fold: int) -> Floats:
        is_hidden: Booleans = examples.fold_of(first + np.arange(len(series.flow))) == fold
        rest = np.where(is_hidden, np.nan, series.flow)
        statistics = statistics_of(
            first, replace(series, flow=rest) if np.isfinite(rest).any() else series
        )
        days = examples.days[examples.fold == fold]
        parts: list[Floats] = [np.zeros((0, examples.rules.horizon, len(LEVELS)))]
        for start in range(0, len(days), BATCH):
            inputs = Inputs(record, days[start : start + BATCH], examples.rules)
            table = network_inputs(statistics, situation_of(inputs, weather), np.float32)[0]
            outputs, state = split_answer(
                run_network(fitted.network, table, ROWS), fitted.parameters["members"]
            )
            outputs += state @ layers[fold] if layers else 0
            parts.append(
                flows_of(statistics, outputs, inputs.latest, inputs.anchors, examples.rules.horizon)
            )
        return np.sort(np.concatenate(parts))

    if layers:
        fitted = replace(
            fitted, parameters=fitted.parameters | {"last_layer": pack(layers[None], "<f2")}
        )
    return Fit(fitted, examples.out_of_sample(held_out))


PRETRAINED = Method(
    NAME,
    "A network trained on hundreds of rivers, which also takes the weather and its forecasts.",
    fit,
    predict,
    fewest_days=FEWEST_DAYS,
    bridges_gaps=True,
)
