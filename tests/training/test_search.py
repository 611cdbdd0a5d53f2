"""The search on a small grid of perceptrons, which are the quickest to compile."""

import json
import socket
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from datetime import date

import pytest
from distributed import Client

from inflowd.clock import system_clock
from inflowd.store.database import open_database
from inflowd.store.searches import chosen_settings, load_trials
from inflowd.training.search import Search, run_search
from inflowd_models.fitting.search import grids
from inflowd_models.fitting.search.trials import run_task
from inflowd_models.methods.cnn_anomaly import Design
from inflowd_models.methods.paper_networks import Shape
from inflowd_models.record.inputs import Rules
from inflowd_models.record.record import make_record
from support.haste import brief_training

HORIZON = 3
SIZES = (4, 5)


@pytest.fixture(autouse=True)
def small_grid(monkeypatch):
    monkeypatch.setitem(grids.GRIDS, "mlp", [Shape(hidden) for hidden in SIZES])
    monkeypatch.setattr(grids, "_task_of", lambda point: point)


@pytest.fixture
def river(river):
    """Short and noisy, so that the runs stop early."""
    river = river[["discharge"]].iloc[-1120:]
    return river.sample(frac=1, random_state=0).set_index(river.index)


@pytest.fixture(scope="module")
def results():
    return {}


@pytest.fixture
def here(monkeypatch, results):
    """Does the tasks in this process, each only once for all the tests, and lists those asked."""
    asked = []

    def remembered(task, record, rules, seed):
        asked.append(task.points[0].hidden)
        key = task, len(record), seed
        if key not in results:
            results[key] = run_task(task, record, rules, seed)
        return results[key]

    @contextmanager
    def patched():
        with monkeypatch.context() as patch:
            patch.setattr("inflowd.training.search.open_executor", lambda *_: ThreadPoolExecutor(1))
            patch.setattr("inflowd.training.search.run_task", remembered)
            asked.clear()
            yield asked

    return patched


def search(folder, river, progress=lambda *_: None, **options):
    record, rules = make_record(river), Rules(horizon=HORIZON)
    with open_database(folder) as connection:
        run_search(
            connection, "river", record, rules, ["mlp"], Search(**options), system_clock, progress
        )
        return load_trials(connection, 1)


def scores(trials):
    return pytest.approx([trial.score for trial in trials], rel=1e-4)


def test_a_full_search_stores_every_trial_and_its_choice_serves(plant, river, here, daily_only):
    plant.configure(f"[forecast]\nhorizon_days = {HORIZON}")
    result = plant.command("train", "--search", "full", "--models", "mlp", "--workers", 1)
    assert result.status == 0, result.err
    assert "left" in result.err and "the window is 75 days" in result.out
    assert plant.column("SELECT count(*) FROM search_trials WHERE score > 0") == [5 * len(SIZES)]
    (chosen,) = plant.column("SELECT DISTINCT settings FROM search_trials WHERE is_chosen")
    assert f"mlp: hidden {json.loads(chosen)['hidden']}\n" in plant.command("models", "show").out

    with here():
        again = search(plant.folder / "again", river)
    assert plant.column("SELECT score FROM search_trials") == scores(again)
    with open_database(plant.config.state) as connection:
        assert chosen_settings(connection, "river", date(2021, 1, 1)) == {"mlp": json.loads(chosen)}
        # A choice made on later readings would leak them into a replay.
        assert chosen_settings(connection, "river", date(2020, 12, 30)) == {}


def test_a_search_that_was_cut_short_resumes_though_a_day_has_passed(tmp_path, river, here):
    def interrupt(step, done, total):
        if done == 1:
            raise KeyboardInterrupt

    with here(), pytest.raises(KeyboardInterrupt):
        search(tmp_path, river, interrupt)
    later = river.copy()
    later.loc[river.index[-1] + river.index.freq] = 20_000.0
    with here() as asked:
        resumed = search(tmp_path, later)
    assert asked == list(SIZES[1:])
    with here():
        assert resumed == search(tmp_path / "whole", river)
    with here() as asked:
        search(tmp_path, river)
    assert asked == []


def test_another_seed_or_a_revised_reading_is_another_search(tmp_path, river, here, monkeypatch):
    monkeypatch.setitem(grids.GRIDS, "mlp", [Shape(SIZES[-1])])
    with here() as asked:
        search(tmp_path, river)
        search(tmp_path, river, seed=1)
        search(tmp_path, river.mul([1.01] + [1] * (len(river) - 1), axis=0))
    assert len(asked) == 3
    with open_database(tmp_path) as connection:
        assert load_trials(connection, 1) != load_trials(connection, 2)


def test_a_design_of_the_anomaly_network_is_scored_on_each_fold(river):
    task = grids.Task("cnn_anomaly", (Design(hidden=4),))
    with brief_training():
        trials = run_task(task, make_record(river), Rules(horizon=HORIZON), 0)
    assert [trial.repeat for trial in trials] == [0, 1, 2, 3]
    assert all(0 < trial.score < river["discharge"].std() for trial in trials)


@pytest.fixture
def cluster(tmp_path):
    """A scheduler and two workers on loopback, each a process. Gives a client and the workers."""
    file = tmp_path / "scheduler.json"
    common = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]

    def start(role, *options):
        command = [sys.executable, "-m", "dask", role, "--scheduler-file", file, *common, *options]
        return subprocess.Popen(command, stderr=subprocess.DEVNULL, cwd=tmp_path)

    processes = [start("scheduler", "--port", "0")]
    processes += [start("worker", "--no-nanny", "--nthreads", "1", "--name", n) for n in "ab"]
    try:
        with Client(scheduler_file=str(file), timeout=120) as client:
            client.wait_for_workers(2, timeout=120)
            yield client, processes[1:]
    finally:
        for process in processes:
            process.kill()
            process.wait()


def test_a_cluster_finishes_the_search_when_a_busy_worker_is_killed(tmp_path, river, here, cluster):
    client, workers = cluster
    with ThreadPoolExecutor(1) as background:
        running = background.submit(
            search, tmp_path / "state", river, scheduler=client.scheduler.address
        )
        while sum(map(bool, client.processing().values())) < 2:
            assert not running.done(), running.result()
            time.sleep(0.05)
        workers[0].kill()
        trials = running.result(timeout=300)
    assert len(client.nthreads()) == 1
    with here():
        assert [trial.score for trial in trials] == scores(search(tmp_path / "here", river))


@pytest.mark.parametrize(
    ("options", "status", "words"),
    [
        (["--scheduler", "tcp://127.0.0.1:1"], 2, "Add `--search full`"),
        (["--search", "full", "--scheduler", "nonsense://127.0.0.1"], 2, "tcp://HOST:8786"),
        (["--search", "full", "--scheduler", "tcp://127.0.0.1:1", "--workers", 2], 2, "not both"),
    ],
)
def test_a_wrong_way_to_spread_the_work_is_explained(plant, options, status, words):
    result = plant.command("train", "--models", "mlp", *options)
    assert (result.status, words in result.err) == (status, True)


def test_a_scheduler_that_is_down_is_named(plant, monkeypatch):
    monkeypatch.setattr("inflowd.training.executors.CONNECT_SECONDS", 0.2)
    with socket.socket() as unused:
        unused.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{unused.getsockname()[1]}"
        result = plant.command(
            "train", "--models", "mlp", "--search", "full", "--scheduler", address
        )
    assert (result.status, f"no Dask scheduler answers at {address}" in result.err) == (1, True)
    assert plant.column("SELECT outcome FROM trainings") == ["failed"]
