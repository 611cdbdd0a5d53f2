"""What a model is: a way to fit, a way to predict, and the plain data that passes between them."""

import hashlib
import json
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from importlib.util import find_spec
from typing import Any

import numpy as np

from inflowd_models.maths.arrays import Floats, Integers
from inflowd_models.methods.examples import Examples
from inflowd_models.record.inputs import Inputs

NO_TENSORFLOW = "training it needs TensorFlow"
# No forecast should outdo the record flood, or undercut the record drought, by this factor.
IMPLAUSIBLE = 5


def can_train_networks() -> bool:
    return all(find_spec(name) for name in ("tensorflow", "keras"))


class CannotFit(Exception):
    """The record does not support this model. The message says what it lacks."""


def check_installed(is_network: bool, uses_statsmodels: bool = False) -> None:
    if is_network and not can_train_networks():
        raise CannotFit(NO_TENSORFLOW)
    if uses_statsmodels and not find_spec("statsmodels"):
        raise CannotFit("training it needs statsmodels, which the extra `train` installs")


class CannotRun(Exception):
    """A fitted model cannot be run. The message says why."""


@dataclass(frozen=True)
class Fitted:
    """A fitted model, as stored.

    `reach` is the furthest it sees from its last reading, in days; `None` has no limit.
    `needs` gives the days of each variable without which it must not run.
    `fault` says why a stored model could not be loaded.
    """

    name: str
    parameters: dict[str, Any]
    reach: int | None
    needs: dict[str, int] = field(default_factory=dict)
    network: bytes | None = field(default=None, repr=False)
    fault: str | None = None

    @cached_property
    def version(self) -> str:
        text = json.dumps([self.name, self.parameters], sort_keys=True).encode()
        return hashlib.sha256(text + (self.network or b"")).hexdigest()[:10]


@dataclass(frozen=True)
class Fit:
    """A fitted model, and its cross-validated quantiles shaped (example, lead, level)."""

    fitted: Fitted
    held_out: Floats


Fitter = Callable[[Examples], Fit]


@dataclass(frozen=True)
class Method:
    """`predict` takes steps, the days from the anchor to each target, shaped (issue, lead).

    It returns quantiles in m³/s shaped (issue, lead, level). A network has no `fit` here: its
    trainer needs TensorFlow, and is looked up by `fitting.fitters`.
    """

    name: str
    summary: str
    fit: Fitter | None
    predict: Callable[[Fitted, Inputs, Integers], Floats]
    fewest_days: int
    is_network: bool = False
    # A model that bridges gaps by itself is held only to the limit on the filled share.
    bridges_gaps: bool = False
    # It competes for lead 1 alone, so its absence from the other leads is no fallback.
    is_next_day: bool = False


def plain(values: Floats) -> Any:
    """Nested lists for JSON, at the precision that the networks work in."""
    rounded = [float(f"{value:.7g}") for value in np.ravel(values)]
    return np.reshape(rounded, np.shape(values)).tolist()


def at_steps(by_step: Floats, steps: Integers) -> Floats:
    """Pick from an array shaped (issue, step, ...) whose first step is 1."""
    return by_step[np.arange(len(steps))[:, None], steps - 1]
