"""Training of `cnn_anomaly`: members that each leave out a fold, and members that see it all."""

from typing import Any

import numpy as np

from inflowd_models.arrays import LEVELS, Floats, between_knots, knots_up_to, weighted_quantiles
from inflowd_models.examples import FOLDS, Examples
from inflowd_models.features import TRUNK_DAYS, slowness
from inflowd_models.methods.anomaly import Views
from inflowd_models.methods.baselines import damping_at
from inflowd_models.methods.cnn_anomaly import HARMONICS, Design, network_inputs
from inflowd_models.training.anomaly_network import (
    Start,
    corrections,
    keras_ensemble,
    quantiles,
    starting_weights,
)
from inflowd_models.training.backend import tf
from inflowd_models.training.convert import to_tflite
from inflowd_models.training.layers import Tensor, adam

BATCH = 128
ROUNDS, STEPS = 16, 40
LEARNING_RATE = 3e-3
DROPOUT = 0.2
SERIES_DROPOUT = 0.2
AVERAGING = 0.98
MEMBERS_PER_FOLD = 2


def _start(examples: Examples, views: Views, leads: Any) -> Start:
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
    knots = np.unique(np.r_[knots_up_to(examples.reach)[1::2], 1, examples.reach])
    return Start(damping, np.array(band), np.array(scale), between_knots(knots)[leads - 1])


def train_on_folds(
    design: Design, examples: Examples, views: Views, spread: Floats
) -> tuple[bytes, Floats]:
    """The ensemble as TFLite, and each example's anomalies from the members that lacked it."""
    leads = knots_up_to(examples.reach)
    folds = [views.by_fold[fold] for fold in range(FOLDS)]
    rows = np.stack([network_inputs(v.features, v.scaled, examples.days, spread) for v in folds])
    later = np.stack([view.later[:, leads - 1] for view in folds]).astype(np.float32)
    start = _start(examples, views, leads)
    # Each lead counts by its share of the horizon, in units of its own typical error.
    share = between_knots(leads).mean(axis=0)
    importance = views.weights[:, leads - 1] * share / start.scale

    whole = views.by_fold[None]
    series = whole.features.anomalies.shape[-1]
    owner = np.r_[whole.features.owner, [0] * 2 * HARMONICS, 1:series]
    noise = np.r_[design.noise * slowness(whole.scaled, 40), [0] * (2 * HARMONICS + series - 1)]
    width = len(owner)
    fold_of = np.repeat(np.arange(FOLDS), MEMBERS_PER_FOLD)
    members = len(fold_of)
    random = np.random.default_rng(examples.seed)
    starts = [
        starting_weights(width, series, design.hidden, start.spread.shape[1], random)
        for _ in fold_of
    ]
    weights = {name: tf.stack([own[name] for own in starts]) for name in starts[0]}
    zeros = {name: tf.zeros_like(value) for name, value in weights.items()}
    flat_rows = tf.constant(rows.reshape(-1, rows.shape[-1]))
    flat_later = tf.constant(np.nan_to_num(later).reshape(-1, len(leads)))
    flat_importance = tf.constant(np.tile(importance, (FOLDS, 1)), tf.float32)

    def split(batch: Tensor) -> tuple[Tensor, Tensor, Tensor]:
        windows = tf.reshape(batch[..., 1 + width :], (*batch.shape[:2], TRUNK_DAYS, series))
        return batch[..., :1], batch[..., 1 : 1 + width], windows

    def losses(
        outputs: Tensor, now: Tensor, chosen: Tensor, later: Tensor, importance: Tensor
    ) -> Tensor:
        forecast = tf.reshape(quantiles(outputs, now, start), (*chosen.shape, *start.band.shape))
        errors = tf.gather(later, chosen)[..., None] - forecast
        pinball = tf.reduce_mean(tf.maximum(LEVELS * errors, (LEVELS - 1) * errors), -1)
        return tf.reduce_mean(tf.reduce_sum(pinball * tf.gather(importance, chosen), -1), -1)

    @tf.function(jit_compile=True, autograph=False)  # type: ignore[untyped-decorator]
    def train_round(state: Any, data: Any, batches: Tensor, draws: Any, checked: Tensor) -> Any:
        all_rows, later, importance = data

        def take_step(index: Tensor, state: Any) -> Any:
            weights, firsts, seconds, averaged, step = state
            now, features, windows = split(tf.gather(all_rows, batches[index]))
            jitter, kept, present = (draw[index] for draw in draws)
            features = (features + jitter) * tf.gather(present, owner, axis=-1)
            with tf.GradientTape() as tape:
                tape.watch(weights)
                outputs = corrections(weights, features, windows * present[:, None], kept)
                loss = tf.reduce_sum(losses(outputs, now, batches[index], later, importance))
            moved, new_firsts, new_seconds, new_averaged = {}, {}, {}, {}
            for name, gradient in tape.gradient(loss, weights).items():
                direction, new_firsts[name], new_seconds[name] = adam(
                    gradient, firsts[name], seconds[name], step + 1
                )
                moved[name] = weights[name] - LEARNING_RATE * (
                    direction + design.decay * weights[name]
                )
                new_averaged[name] = AVERAGING * averaged[name] + (1 - AVERAGING) * moved[name]
            return index + 1, (moved, new_firsts, new_seconds, new_averaged, step + 1)

        _, state = tf.while_loop(lambda index, _: index < STEPS, take_step, (0, state))
        now, features, windows = split(tf.gather(all_rows, checked))
        return state, losses(
            corrections(state[3], features, windows), now, checked, later, importance
        )

    count = len(examples)
    training = [
        f * count + np.flatnonzero(examples.training_rows(int(f), examples.reach)) for f in fold_of
    ]
    held = [f * count + np.flatnonzero(examples.fold == f) for f in fold_of]
    checked = np.stack([own[np.linspace(0, len(own) - 1, 1024).astype(int)] for own in held])
    state = (weights, zeros, zeros, weights, tf.constant(0.0))
    history = []
    for _ in range(ROUNDS):
        batches = np.stack([random.choice(own, (STEPS, BATCH)) for own in training], axis=1)
        present = random.random((STEPS, BATCH, series)) >= np.r_[0, [SERIES_DROPOUT] * (series - 1)]
        draws = (
            random.standard_normal((STEPS, BATCH, width)) * noise,
            (random.random((STEPS, BATCH, design.hidden)) >= DROPOUT) / (1 - DROPOUT),
            present,
        )
        data = flat_rows, flat_later, flat_importance
        state, loss = train_round(state, data, batches, [np.float32(d) for d in draws], checked)
        history.append((float(np.mean(loss)), state[3]))
    best = min(history, key=lambda entry: entry[0])[1]

    served = _start(examples, views, np.arange(1, examples.reach + 1))

    def held_out(fold: int) -> Floats:
        own = {name: tf.boolean_mask(value, fold_of == fold) for name, value in best.items()}
        now, features, windows = split(
            np.stack([rows[fold, examples.fold == fold]] * MEMBERS_PER_FOLD)
        )
        outputs = tf.reduce_mean(corrections(own, features, windows), axis=0)
        return np.asarray(quantiles(outputs, now[0], served))

    separate = [
        {name: value[index].numpy() for name, value in best.items()} for index in range(members)
    ]
    return to_tflite(
        keras_ensemble(separate, served, width, series), rows[0]
    ), examples.out_of_sample(held_out)
