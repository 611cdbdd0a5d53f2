"""Time the search of cnn_q against a keras.fit loop: python benchmarks/search.py MADEIRA.csv

The search is the product's own, from starting its workers to storing its last trial. The loop is
timed on a random sample of the same runs, with TensorFlow already loaded.
"""

import argparse
import os
import platform
import tempfile
import threading
import time
from pathlib import Path

import numpy as np
import pandas as pd
import psutil

from inflowd.clock import system_clock
from inflowd.store.database import open_database
from inflowd.store.searches import load_trials
from inflowd.training.child import resident_megabytes
from inflowd.training.executors import usual_workers
from inflowd.training.search import Search, run_search
from inflowd_models.fitting.search.grids import split_in_time
from inflowd_models.fitting.search.trials import Trial, validation_mape
from inflowd_models.methods.examples import Examples
from inflowd_models.methods.paper_networks import Shape, problem_for
from inflowd_models.record.inputs import Rules
from inflowd_models.record.record import Record, make_record

# The first 70% of the paper's 2011-01-01 to 2018-12-04, which the search splits 45 to 25.
FIRST_DAY, LAST_DAY = "2011-01-01", "2016-07-18"


def searched(record: Record) -> tuple[list[Trial], float, float]:
    """The trials, the seconds, and the peak memory of all the processes together."""
    peak, is_done = 0.0, threading.Event()

    def watch() -> None:
        nonlocal peak
        while not is_done.wait(0.5):
            peak = max(peak, resident_megabytes(psutil.Process()))

    threading.Thread(target=watch, daemon=True).start()
    with tempfile.TemporaryDirectory() as folder, open_database(Path(folder)) as connection:
        start = time.perf_counter()
        run_search(
            connection,
            "madeira",
            record,
            Rules(),
            ["cnn_q"],
            Search(),
            system_clock,
            lambda *_: None,
        )
        seconds = time.perf_counter() - start
        is_done.set()
        return load_trials(connection, 1), seconds, peak


def looped(record: Record, shapes: list[Shape]) -> pd.DataFrame:
    from inflowd_models.training.backend import keras
    from inflowd_models.training.paper import keras_network
    from inflowd_models.training.stacked import BATCH, MOST_EPOCHS, PATIENCE

    def known_squared_error(targets, outputs):
        ops, known = keras.ops, keras.ops.isfinite(targets)
        errors = ops.where(known, outputs - ops.nan_to_num(targets), 0)
        return ops.sum(ops.square(errors)) / ops.sum(ops.cast(known, "float32"))

    examples = Examples(record, Rules())
    problem = problem_for("cnn_q", examples)
    training, validation = split_in_time(problem, examples)
    runs = []
    for seed, shape in enumerate(shapes):
        start, start_cpu = time.perf_counter(), time.process_time()
        keras.utils.set_random_seed(seed)
        network = keras_network(shape, *problem.inputs.shape[1:], examples.reach)
        network.compile("adam", known_squared_error)
        history = network.fit(
            problem.inputs[training],
            problem.targets[training],
            validation_data=(problem.inputs[validation], problem.targets[validation]),
            batch_size=BATCH,
            epochs=MOST_EPOCHS,
            callbacks=[keras.callbacks.EarlyStopping(patience=PATIENCE, restore_best_weights=True)],
            verbose=0,
        )
        outputs = np.asarray(network(problem.inputs[validation]))
        score = validation_mape(problem, examples, validation, outputs)
        times = time.perf_counter() - start, time.process_time() - start_cpu
        runs.append((score, len(history.epoch), *times))
    return pd.DataFrame(runs, columns=["score", "epochs", "seconds", "cpu"])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("file", type=Path, help="The Madeira at Porto Velho: date,discharge.")
    parser.add_argument("--sample", type=int, default=16, help="The runs of the loop to time.")
    arguments = parser.parse_args()
    readings = pd.read_csv(arguments.file, index_col=0, parse_dates=True)
    record = make_record(readings.loc[FIRST_DAY:LAST_DAY, ["discharge"]])
    cores = usual_workers()
    print(f"{platform.machine()}, {cores} workers, load {os.getloadavg()[0]:.1f} at the start")

    trials, seconds, peak = searched(record)
    stacked = pd.DataFrame([{**vars(own), "shape": Shape(**own.settings)} for own in trials])
    print(f"Search: {len(trials)} runs in {seconds:.1f} s, peak memory {peak:,.0f} MB", flush=True)

    grid = list(dict.fromkeys(stacked["shape"]))
    sample = [
        grid[own] for own in np.random.default_rng(0).permutation(len(grid))[: arguments.sample]
    ]
    loop = looped(record, sample)
    whole, error = len(trials) * loop["seconds"].mean(), len(trials) * loop["seconds"].sem()
    shared = len(trials) * loop["cpu"].mean() / cores
    timed = f"{len(loop)} runs in {loop['seconds'].sum():.0f} s"
    print(f"Loop: {timed}, so {whole:,.0f} ± {error:.0f} s for all")
    print(f"The search is {whole / seconds:.1f} times faster")
    print(
        f"  and {shared / seconds:.1f} times, were the loop's CPU time shared evenly by the cores"
    )

    by_shape = stacked.groupby("shape", sort=False)
    for column, label in (("score", "Validation MAPE"), ("epochs", "Epochs")):
        beside = by_shape[column].mean()[sample].to_numpy()
        difference, noise = loop[column] - beside, by_shape[column].std().median()
        print(
            f"{label} at the sampled points: loop {loop[column].mean():.2f}, search "
            f"{beside.mean():.2f}; difference {difference.mean():+.2f} ± {difference.sem():.2f} "
            f"(standard error); median deviation between seeds {noise:.2f}"
        )


if __name__ == "__main__":
    main()
