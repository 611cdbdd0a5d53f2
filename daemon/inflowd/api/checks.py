"""Checking the plain values that the Python functions are given."""

from collections.abc import Sequence
from typing import TypeVar

import numpy as np
import pandas as pd
from pydantic import TypeAdapter, ValidationError

from inflowd.config.plant import Amount, PowerCurve
from inflowd.errors import InputError
from inflowd_models.water.distribution import Curve

Checked = TypeVar("Checked")


def valid(kind: TypeAdapter[Checked], value: object, name: str) -> Checked:
    try:
        return kind.validate_python(value)
    except ValidationError as error:
        fault = error.errors()[0]
        where = "".join(f"[{part!r}]" for part in fault["loc"])
        raise InputError(f"{name}{where}: {fault['msg'].removeprefix('Value error, ')}.") from None


def curve_from(curve: Sequence[Sequence[float]]) -> Curve:
    points = curve.to_numpy() if isinstance(curve, pd.DataFrame) else curve
    listed = points.tolist() if isinstance(points, np.ndarray) else points
    checked: Curve = valid(TypeAdapter(PowerCurve), listed, "curve")
    if not checked:
        raise InputError("curve: it is empty; give two or more pairs of a flow and an output.")
    return checked


def crossing_from(above: float | None, below: float | None) -> tuple[str, float]:
    """A threshold's kind and flow."""
    if (above is None) == (below is None):
        raise InputError("give one of above and below, as in chance(forecasts, above=45000).")
    kind, name, given = ("flood", "above", above) if below is None else ("low_flow", "below", below)
    return kind, valid(TypeAdapter(Amount), given, name)
