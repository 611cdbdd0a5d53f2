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
def _interpreter(network: bytes) -> Any:
    from ai_edge_litert.interpreter import Interpreter, OpResolverType

    # The default delegate prints a banner, and networks this small gain nothing from it.
    interpreter = Interpreter(
        model_content=network,
        num_threads=1,
        experimental_op_resolver_type=OpResolverType.BUILTIN_WITHOUT_DEFAULT_DELEGATES,
    )
    interpreter.allocate_tensors()
    return interpreter


def run_network(network: bytes | None, rows: Floats) -> Floats:
    """One row at a time, so that a row's result never depends on the batch that it came in."""
    if not network:
        raise CannotRun("its network file is empty")
    try:
        with _lock:
            interpreter = _interpreter(network)
            (source,), (result,) = interpreter.get_input_details(), interpreter.get_output_details()
            outputs = np.empty((len(rows), *result["shape"][1:]))
            for index, row in enumerate(rows.astype(np.float32)):
                interpreter.set_tensor(source["index"], row[None])
                interpreter.invoke()
                outputs[index] = interpreter.get_tensor(result["index"])[0]
    except (ValueError, RuntimeError) as error:
        raise CannotRun(f"LiteRT cannot run its network ({error})") from error
    return outputs
