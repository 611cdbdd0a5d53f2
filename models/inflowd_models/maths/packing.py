"""Arrays in JSON. Tens of thousands of numbers load far quicker as Base64 than as text."""

from base64 import b64decode, b64encode
from typing import Any

import numpy as np
from numpy.typing import NDArray


def pack(values: NDArray[Any], kind: str) -> list[Any]:
    return [list(values.shape), b64encode(values.astype(kind).tobytes()).decode()]


def unpack(stored: list[Any], kind: str) -> NDArray[Any]:
    return np.frombuffer(b64decode(stored[1]), kind).reshape(stored[0])
