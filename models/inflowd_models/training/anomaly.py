"""Training of `cnn_anomaly`.

One member for each fold leaves it out; they give the validation scores and say when to stop. The
members that serve train beside them on every year, and stop at the same point.
"""

from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from inflowd_models.maths.arrays import (
    LEVELS,
    Floats,
    Integers,
    between_knots,
    knots_up_to,
    weighted_quantiles,
)
from inflowd_models.methods.anomaly import NEEDS, Views, held_out_flows, views_of
from inflowd_models.methods.baselines import damping_at
from inflowd_models.methods.cnn_anomaly import HARMONICS, Design, network_inputs
from inflowd_models.methods.examples import FOLDS, Examples
from inflowd_models.methods.features import TRUNK_DAYS, slowness
from inflowd_models.methods.model import CannotFit, Fit, Fitted, plain
from inflowd_models.training.anomaly_network import (
    CORRECTIONS,
    Start,
    corrections,
    keras_ensemble,
    quantiles,
    starting_weights,
)
from inflowd_models.training.backend import tf
from inflowd_models.training.convert import to_tflite
from inflowd_models.training.layers import Tensor, Weights, adam

BATCH = 128
ROUNDS, STEPS = 16, 40
LEARNING_RATE = 3e-3
DROPOUT = 0.2
SERIES_DROPOUT = 0.2
AVERAGING = 0.98
CHECKED_ROWS = 1024
VIEWS = (*range(FOLDS), None)
MEMBERS = (*range(FOLDS), *[None] * 4)


@dataclass(frozen=True)
class Task:
    """What stays fixed while training. `owner` gives the series of each feature."""

    start: Start
    owner: Integers
    series: int
    decay: dict[str, Any]

    def split(self, rows: Tensor) -> tuple[Tensor, Tensor, Tensor]:
        """Today's anomaly, the features, and the trunk's windows."""
        end = 1 + len(self.owner)
        windows = tf.reshape(rows[..., end:], (*rows.shape[:2], TRUNK_DAYS, self.series))
        return rows[..., :1], rows[..., 1:end], windows


def _output_knots(reach: int) -> Integers:
    return np.unique(np.r_[1, knots_up_to(reach)[1::2], reach])


def _start(examples: Examples, views: Views, leads: Integers) -> Start:
    """Damped anomaly at `leads`, with its errors weighted as the loss will weight them."""
    view = views.by_fold[None]
    damping = damping_at(examples, leads, None)
    band, scale = [], []
    for lead, share in zip(leads, damping, strict=True):
        errors = view.later[:, lead - 1] - share * view.features.table[:, 0]
        known = np.isfinite(errors)
        weights = views.weights[known, lead - 1]
        scale.append(np.average(np.abs(errors[known]), weights=weights) + 1e-4)
        band.append(weighted_quantiles(errors[known], weights) + 0.01 * scale[-1] * (LEVELS - 0.5))
    spread = between_knots(_output_knots(examples.reach))[leads - 1]
    return Start(damping, np.array(band), np.array(scale), spread)


def _losses(task: Task, weights: Weights, data: Any, chosen: Tensor, draws: Any = None) -> Tensor:
    """Each member's weighted pinball loss on its chosen rows. `draws` add the training noise."""
    rows, later, importance = (tf.gather(part, chosen) for part in data)
    now, features, windows = task.split(rows)
    kept = 1.0
    if draws:
        jitter, kept, present = draws
        features = (features + jitter) * tf.gather(present, task.owner, axis=-1)
        windows *= present[:, None]
    forecast = quantiles(corrections(weights, features, windows, kept), now, task.start)
    errors = later[..., None] - tf.reshape(forecast, (*chosen.shape, *task.start.band.shape))
    pinball = tf.reduce_mean(tf.maximum(LEVELS * errors, (LEVELS - 1) * errors), -1)
    return tf.reduce_mean(tf.reduce_sum(pinball * importance, -1), -1)


def _round(task: Task, state: Any, data: Any, batches: Tensor, draws: Any, checked: Tensor) -> Any:
    """Steps of Adam with weight decay, then the held-out loss of the weights' running mean."""

    def take_step(index: Tensor, state: Any) -> Any:
        weights, firsts, seconds, averaged, step = state
        with tf.GradientTape() as tape:
            tape.watch(weights)
            own = [draw[index] for draw in draws]
            loss = tf.reduce_sum(_losses(task, weights, data, batches[index], own))
        moved, new_firsts, new_seconds, new_averaged = {}, {}, {}, {}
        for name, gradient in tape.gradient(loss, weights).items():
            direction, new_firsts[name], new_seconds[name] = adam(
                gradient, firsts[name], seconds[name], step + 1
            )
            direction += task.decay[name] * weights[name]
            moved[name] = weights[name] - LEARNING_RATE * direction
            new_averaged[name] = AVERAGING * averaged[name] + (1 - AVERAGING) * moved[name]
        return index + 1, (moved, new_firsts, new_seconds, new_averaged, step + 1)

    _, state = tf.while_loop(lambda index, _: index < STEPS, take_step, (0, state))
    validating = {name: value[:FOLDS] for name, value in state[3].items()}
    return state, _losses(task, validating, data, checked)


def _train(design: Design, examples: Examples, views: Views, rows: Floats) -> tuple[Task, Weights]:
    leads, knots = knots_up_to(examples.reach), _output_knots(examples.reach)
    whole, count = views.by_fold[None], len(examples)
    series = whole.features.anomalies.shape[-1]
    owner = np.r_[whole.features.owner, [0] * 2 * HARMONICS, 1:series]
    noise = np.r_[design.noise * slowness(whole.scaled, 40), [0] * (2 * HARMONICS + series - 1)]
    random = np.random.default_rng(examples.seed)
    starts = [
        starting_weights(len(owner), series, design.hidden, len(knots), random) for _ in MEMBERS
    ]
    weights = {name: tf.stack([own[name] for own in starts]) for name in starts[0]}
    # Long leads and short records have the fewest independent examples, so they are held hardest.
    by_lead = np.repeat(((knots + 2) / 12) ** 1.5, CORRECTIONS) * min(16_000 / count, 12)
    decay: dict[str, Any] = dict.fromkeys(weights, design.decay)
    decay["output"] = (design.decay + by_lead.clip(max=0.5 / LEARNING_RATE)).astype(np.float32)
    task = Task(_start(examples, views, leads), owner, series, decay)

    # The folds' views of the examples are laid end to end, and each member draws from its own.
    later = np.vstack([views.by_fold[fold].later[:, leads - 1] for fold in VIEWS])
    # Each lead counts by its share of the horizon, in units of its own typical error.
    importance = views.weights[:, leads - 1] * between_knots(leads).mean(axis=0) / task.start.scale
    parts = np.vstack(list(rows)), np.nan_to_num(later), np.tile(importance, (len(VIEWS), 1))
    data = [tf.constant(part, tf.float32) for part in parts]
    training = [
        VIEWS.index(fold) * count + np.flatnonzero(examples.training_rows(fold, examples.reach))
        for fold in MEMBERS
    ]
    held_out = [fold * count + np.flatnonzero(examples.fold == fold) for fold in range(FOLDS)]
    checked = [own[np.linspace(0, len(own) - 1, CHECKED_ROWS).astype(int)] for own in held_out]
    if min(map(len, training)) < BATCH:
        raise CannotFit("the record is too short for this horizon")

    compiled = tf.function(partial(_round, task), jit_compile=True, autograph=False)
    zeros = {name: tf.zeros_like(value) for name, value in weights.items()}
    state = (weights, zeros, zeros, weights, tf.constant(0.0))
    history = []
    for _ in range(ROUNDS):
        batches = np.stack([random.choice(own, (STEPS, BATCH)) for own in training], axis=1)
        draws = (
            random.standard_normal((STEPS, BATCH, len(owner))) * noise,
            (random.random((STEPS, BATCH, design.hidden)) >= DROPOUT) / (1 - DROPOUT),
            random.random((STEPS, BATCH, series)) >= np.r_[0, [SERIES_DROPOUT] * (series - 1)],
        )
        singles = [draw.astype(np.float32) for draw in draws]
        state, losses = compiled(state, data, batches, singles, np.array(checked))
        history.append((float(np.mean(losses)), state[3]))
    # One stopping point for all, since a choice for each would flatter its own held-out score.
    return task, min(history, key=lambda entry: entry[0])[1]


def train_on_folds(
    design: Design, examples: Examples, views: Views, spread: Floats
) -> tuple[bytes, Floats]:
    """The ensemble as TFLite, and each example's anomalies from the member that lacked it."""
    folds = [views.by_fold[fold] for fold in VIEWS]
    rows = np.stack([network_inputs(v.features, v.scaled, examples.days, spread) for v in folds])
    task, weights = _train(design, examples, views, rows)
    served = _start(examples, views, np.arange(1, examples.reach + 1))

    def held_out(fold: int) -> Floats:
        own = {name: value[fold : fold + 1] for name, value in weights.items()}
        now, features, windows = task.split(rows[fold, examples.fold == fold][None])
        return np.asarray(quantiles(corrections(own, features, windows)[0], now[0], served))

    members = [
        {name: own[index].numpy() for name, own in weights.items()}
        for index in range(FOLDS, len(MEMBERS))
    ]
    network = to_tflite(
        lambda: keras_ensemble(members, served, len(task.owner), task.series), rows[-1]
    )
    return network, examples.out_of_sample(held_out)


def fit_cnn_anomaly(examples: Examples, design: Design | None = None) -> Fit:
    design = design or Design()
    views = views_of(examples)
    today = views.by_fold[None].features.anomalies[:, -1]
    spread = np.sqrt((np.nan_to_num(today) ** 2).mean(axis=0)) + 1e-3
    network, anomalies = train_on_folds(design, examples, views, spread)

    parameters = {**views.parameters, "spread": plain(spread), "design": vars(design)}
    fitted = Fitted("cnn_anomaly", parameters, examples.reach, NEEDS, network)
    return Fit(fitted, held_out_flows(examples, lambda fold, view, rows: anomalies[rows]))
