"""Many runs of the paper's networks, trained side by side in one XLA-compiled function.

Each run takes the steps that `keras.Model.fit` would: the same optimiser, batches of 32, and
early stopping with a patience of 10 that restores the best weights. A run that stops hands its
lane of the stack to the next.
"""

from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace
from threading import Event
from typing import Any

import numpy as np

from inflowd_models.maths.arrays import Floats, Integers
from inflowd_models.methods.paper_networks import Shape
from inflowd_models.training.backend import tf
from inflowd_models.training.epoch import compiled_epoch, rates_of
from inflowd_models.training.frames import (
    Arrays,
    frame_around,
    into_frame,
    out_of_frame,
    starting_weights,
    taps_of,
)

BATCH = 32
PATIENCE = 10
MOST_EPOCHS = 200


@dataclass(frozen=True)
class Run:
    """The seed draws the starting weights, and then the order of each epoch."""

    shape: Shape
    seed: int | Sequence[int]
    training: Integers
    validation: Integers


@dataclass(frozen=True)
class Trained:
    """A run at its best epoch, with its outputs for the validation rows, and how long it ran."""

    weights: Arrays
    outputs: Floats
    loss: float
    best_epoch: int
    epochs: int


@dataclass
class _Lane:
    number: int
    run: Run
    random: np.random.Generator
    best: Trained | None = None
    epochs: int = 0


class _Stack:
    def __init__(self, runs: Sequence[Run], inputs: Floats, targets: Floats, width: int) -> None:
        self.frame = frame_around(
            {run.shape for run in runs}, inputs.shape[1], inputs.shape[2], targets.shape[1]
        )
        self.epoch = compiled_epoch(self.frame)
        self.lanes: list[_Lane | None] = [None] * width
        self.targets = targets
        # A last row with no target pads the batches, and adds nothing to any loss.
        flat = np.nan_to_num(inputs).reshape(len(inputs), -1)
        examples = np.pad(np.c_[flat, np.ones(len(flat))], [(0, 1), (0, 1)])
        padded = np.pad(targets, [(0, 1), (0, 0)], constant_values=np.nan)
        self.known = np.isfinite(padded).sum(axis=1)
        self.data = {
            "examples": tf.constant(examples, tf.float32),
            "targets": tf.constant(padded, tf.float32),
        }
        # One batch more, since each step applies the one before it.
        self.batches = max(-(-len(run.training) // BATCH) for run in runs) + 1
        self.checks = max(-(-len(run.validation) // BATCH) for run in runs)
        self.state: Any = None
        self.layout: Any = None

    def seat(self, place: int, number: int, run: Run) -> None:
        random = np.random.default_rng(run.seed)
        weights = into_frame(self.frame, run.shape, starting_weights(self.frame, run.shape, random))
        zeros = {name: np.zeros_like(value) for name, value in weights.items()}
        units = np.arange(self.frame.shape.hidden)[:, None] < run.shape.hidden
        own = (
            (weights, zeros, zeros),
            {"taps": taps_of(self.frame, run.shape), "units": units.astype(np.float32)},
        )

        def put(value: Floats, stacked: Any = None) -> Any:
            changed = np.stack([value] * len(self.lanes)) if stacked is None else stacked.numpy()
            changed[place] = value
            return tf.constant(changed)

        before = [(self.state, self.layout)] if self.state else []
        self.state, self.layout = tf.nest.map_structure(put, own, *before)
        self.lanes[place] = _Lane(number, run, random)

    def train_epoch(self) -> None:
        rows, checks = (
            np.full((len(self.lanes), count * BATCH), len(self.targets), np.int32)
            for count in (self.batches, self.checks)
        )
        rate = np.zeros((self.batches, len(self.lanes)), np.float32)
        for place, lane in self.seated():
            run = lane.run
            rows[place, : len(run.training)] = lane.random.permutation(run.training)
            checks[place, : len(run.validation)] = run.validation
            count = -(-len(run.training) // BATCH)
            rate[1 : count + 1, place] = rates_of(run.shape, lane.epochs * count, count)
        batches, checked = (
            own.reshape(len(own), -1, BATCH).swapaxes(0, 1) for own in (rows, checks)
        )
        known = self.known[batches].sum(axis=2)
        scale = np.where(known, 2 / known.clip(1), 0).astype(np.float32)
        plan = {"rows": batches, "checks": checked, "rate": rate, "scale": scale}
        self.state, outputs = self.epoch(self.state, self.layout, self.data, plan)
        outputs = outputs.numpy().transpose(1, 0, 3, 2).reshape(*checks.shape, -1)
        for place, lane in self.seated():
            lane.epochs += 1
            own = outputs[place, : len(lane.run.validation)]
            loss = float(np.nanmean(np.square(own - self.targets[lane.run.validation])))
            if lane.best is None or loss < lane.best.loss:
                lane.best = Trained(self.state[0], own, loss, lane.epochs, lane.epochs)

    def seated(self) -> list[tuple[int, _Lane]]:
        return [(place, lane) for place, lane in enumerate(self.lanes) if lane]

    def release(self, most_epochs: int) -> Iterator[tuple[int, Trained]]:
        for place, lane in self.seated():
            assert lane.best is not None
            if lane.epochs >= min(lane.best.best_epoch + PATIENCE, most_epochs):
                self.lanes[place] = None
                own = {name: np.asarray(value)[place] for name, value in lane.best.weights.items()}
                weights = out_of_frame(self.frame, lane.run.shape, own)
                yield lane.number, replace(lane.best, weights=weights, epochs=lane.epochs)


def train_stacked(
    inputs: Floats,
    targets: Floats,
    runs: Sequence[Run],
    *,
    width: int,
    threads: int = 1,
    most_epochs: int = MOST_EPOCHS,
) -> list[Trained]:
    """Each thread has a stack `width` runs wide. Every training row needs a known target."""
    waiting, is_abandoned = iter(list(enumerate(runs))), Event()
    finished: dict[int, Trained] = {}

    def work(stack: _Stack) -> None:
        while not is_abandoned.is_set():
            for place, lane in enumerate(stack.lanes):
                if lane is None and (following := next(waiting, None)):
                    stack.seat(place, *following)
            if not stack.seated():
                return
            stack.train_epoch()
            finished.update(stack.release(most_epochs))

    stacks = [_Stack(runs, inputs, targets, width) for _ in range(threads)]
    with ThreadPoolExecutor(threads) as pool:
        try:
            for task in [pool.submit(work, stack) for stack in stacks]:
                task.result()
        finally:
            is_abandoned.set()
    return [finished[number] for number in range(len(runs))]
