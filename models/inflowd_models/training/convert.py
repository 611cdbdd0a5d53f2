"""From Keras to TFLite, with a check that the runtime gives what Keras gives."""

from collections.abc import Callable
from typing import Any

import numpy as np

from inflowd_models.maths.arrays import Floats
from inflowd_models.methods.model import CannotFit
from inflowd_models.methods.runtime import run_network
from inflowd_models.training.backend import flatbuffer_utils, freeze, hushed, keras, tf

TOLERANCE = 1e-4


def to_tflite(build: Callable[[], Any], rows: Floats) -> bytes:
    """`rows` are real inputs, on which the converted network must agree with the one built."""
    # Keras numbers its layers' names, and they decide the order of the file's operations. With the
    # count begun anew, the same weights give the same file.
    keras.backend.clear_session(free_memory=False)
    model = build()
    signature = tf.TensorSpec((1, *rows.shape[1:]), tf.float32)
    with hushed():
        function = tf.function(lambda row: model(row), autograph=False)
        # Four times quicker than `from_keras_model`, which goes through a saved model on disk.
        frozen = freeze(function.get_concrete_function(signature))
        converter = tf.lite.TFLiteConverter.from_concrete_functions([frozen])
        converter.target_spec.supported_ops = [tf.lite.OpsSet.TFLITE_BUILTINS]
        converted = flatbuffer_utils.convert_bytearray_to_object(converter.convert())
        flatbuffer_utils.strip_strings(converted)
        network = bytes(flatbuffer_utils.convert_object_to_bytearray(converted))
    check_parity(model, network, rows[:: max(len(rows) // 200, 1)])
    return network


def check_parity(model: Any, network: bytes, rows: Floats) -> None:
    expected = np.asarray(model(rows.astype(np.float32)))
    difference = np.abs(run_network(network, rows) - expected) / (1 + np.abs(expected))
    if not difference.max() <= TOLERANCE:
        raise CannotFit(f"its TFLite output differs from Keras's by {difference.max():.2g}")
