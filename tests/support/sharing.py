"""Making a costly fixture once in a run, however many workers the run has."""

import fcntl
import os
import pickle


def made_once(tmp_path_factory, name, make):
    """The first worker to ask makes it, and the others wait and read its copy."""
    own = tmp_path_factory.getbasetemp()
    path = (own.parent if "PYTEST_XDIST_WORKER" in os.environ else own) / f"{name}.pickle"
    with path.with_suffix(".lock").open("w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        if not path.exists():
            path.write_bytes(pickle.dumps(make()))
    return pickle.loads(path.read_bytes())
