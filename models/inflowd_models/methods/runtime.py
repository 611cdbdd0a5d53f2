"""Running a `.tflite` network with LiteRT."""

import threading
from functools import lru_cache
from typing import Any

import numpy as np

from inflowd_models.maths.arrays import Floats
from inflowd_models.methods.model import CannotRun

# An interpreter holds its tensors, so two threads must not share one at the same moment.
_lock = threading.Lock()


@lru_cache(maxsize=8)
def _interpreter(network: bytes, rows: int) -> Any:
    from ai_edge_litert.interpreter import Interpreter, OpResolverType

    # The default delegate prints a banner, and networks this small gain nothing from it.
    interpreter = Interpreter(
        model_content=network,
        num_threads=1,
        experimental_op_resolver_type=OpResolverType.BUILTIN_WITHOUT_DEFAULT_DELEGATES,
    )
    if rows > 1:
        (source,) = interpreter.get_input_details()
        interpreter.resize_tensor_input(source["index"], [rows, *source["shape"][1:]])
    interpreter.allocate_tensors()
    return interpreter


def run_network(network: bytes | None, rows: Floats, batch: int = 1) -> Floats:
    """One row at a time, so that a row's result never depends on the batch that it came in.

    Fitting needs no such promise, and is several times quicker with a larger `batch`.
    """
    if not network:
        raise CannotRun("its network file is empty")
    padding = np.zeros((-len(rows) % batch, *rows.shape[1:]))
    batches = np.concatenate([rows, padding], dtype=np.float32).reshape(-1, batch, *rows.shape[1:])
    try:
        with _lock:
            interpreter = _interpreter(network, batch)
            (source,), (result,) = interpreter.get_input_details(), interpreter.get_output_details()
            outputs = np.empty((len(batches), *result["shape"]))
            for index, own in enumerate(batches):
                interpreter.set_tensor(source["index"], own)
                interpreter.invoke()
                outputs[index] = interpreter.get_tensor(result["index"])
    except (ValueError, RuntimeError) as error:
        raise CannotRun(f"LiteRT cannot run its network ({error})") from error
    return outputs.reshape(-1, *outputs.shape[2:])[: len(rows)]
