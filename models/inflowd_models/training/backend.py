"""TensorFlow and Keras, loaded without their start-up chatter."""

import logging
import os
import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager

__all__ = ["flatbuffer_utils", "freeze", "hushed", "keras", "tf"]


@contextmanager
def hushed() -> Iterator[None]:
    """TensorFlow's native code writes to the file descriptors, past Python's logging."""
    sys.stdout.flush()
    sys.stderr.flush()
    saved = {descriptor: os.dup(descriptor) for descriptor in (1, 2)}
    null = os.open(os.devnull, os.O_WRONLY)
    try:
        for descriptor in saved:
            os.dup2(null, descriptor)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            yield
    finally:
        sys.stdout.flush()
        sys.stderr.flush()
        for descriptor, copy in saved.items():
            os.dup2(copy, descriptor)
            os.close(copy)
        os.close(null)


os.environ.setdefault("TF_CPP_MIN_LOG_LEVEL", "3")
os.environ.setdefault("TF_ENABLE_ONEDNN_OPTS", "0")
os.environ.setdefault("CUDA_VISIBLE_DEVICES", "-1")
os.environ["KERAS_BACKEND"] = "tensorflow"

with hushed():
    import keras
    import tensorflow as tf
    from tensorflow.lite.tools import flatbuffer_utils
    from tensorflow.python.framework import convert_to_constants

    # XLA announces itself the first time that it compiles.
    tf.function(lambda value: value + 1, jit_compile=True)(tf.constant(0.0))

freeze = convert_to_constants.convert_variables_to_constants_v2

for name in ("tensorflow", "absl"):
    logging.getLogger(name).setLevel(logging.ERROR)
