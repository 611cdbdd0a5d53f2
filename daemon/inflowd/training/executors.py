"""Where a search's tasks run: in local processes, or on a Dask cluster."""

import logging
import multiprocessing
import os
import signal
import threading
from collections.abc import Iterator
from concurrent.futures import Executor, ProcessPoolExecutor
from contextlib import AbstractContextManager, contextmanager

from inflowd.errors import InflowdError, InputError
from inflowd.training.extras import install_hint

# Each worker loads TensorFlow, and holds about a gigabyte.
USUAL_WORKERS = 4
CONNECT_SECONDS = 10
WORKER_SECONDS = 60


def open_executor(workers: int | None, scheduler: str | None) -> AbstractContextManager[Executor]:
    return _cluster(scheduler) if scheduler else _local(workers or usual_workers())


def usual_workers() -> int:
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return min(cores or 1, USUAL_WORKERS)


def _start_worker() -> None:
    # A step is too small to share between threads; the cores are used by having a worker each.
    os.environ.update(TF_NUM_INTRAOP_THREADS="1", TF_NUM_INTEROP_THREADS="1")
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=_end_with_parent, daemon=True).start()


def _end_with_parent() -> None:
    if parent := multiprocessing.parent_process():
        parent.join()
        os._exit(1)


@contextmanager
def _local(workers: int) -> Iterator[Executor]:
    # TensorFlow does not survive a fork.
    pool = ProcessPoolExecutor(workers, multiprocessing.get_context("spawn"), _start_worker)
    others = set(multiprocessing.active_children())
    try:
        yield pool
    finally:
        # Whatever they are doing is no longer wanted, and TensorFlow takes a second to unload.
        for worker in set(multiprocessing.active_children()) - others:
            worker.kill()
        pool.shutdown(cancel_futures=True)


@contextmanager
def _cluster(address: str) -> Iterator[Executor]:
    try:
        from distributed import Client
    except ImportError:
        raise InflowdError(f"a scheduler needs Dask. {install_hint('cluster')}.") from None
    logging.getLogger("distributed").setLevel(logging.ERROR)
    try:
        client = Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except (ValueError, TypeError) as error:
        raise InputError(
            f'"{address}" is not a scheduler\'s address ({error}). Write it as tcp://HOST:8786.'
        ) from None
    except (OSError, RuntimeError) as error:
        raise InflowdError(
            f"no Dask scheduler answers at {address}. Start `dask scheduler` there, or leave "
            "out the scheduler to search on this machine."
        ) from error
    with client:
        try:
            client.wait_for_workers(1, timeout=WORKER_SECONDS)
        except TimeoutError:
            raise InflowdError(
                f"the scheduler at {address} has no workers. Start one with "
                f"`dask worker {address} --nthreads 1`."
            ) from None
        # The scheduler gives a lost worker's task to another.
        yield client.get_executor(pure=False)
