"""The errors that each model made in cross-validation, by season."""

from typing import Any

from inflowd_models.arrays import Floats
from inflowd_models.examples import Examples
from inflowd_models.model import Fit


def expectations_of(fits: dict[str, Fit], examples: Examples, observed: Floats) -> dict[str, Any]:
    return {}
