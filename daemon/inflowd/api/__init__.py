"""The Python functions, on pandas objects."""

from inflowd.api.functions import HindcastResult, chance, forecast, hindcast, power, read, scenarios
from inflowd.api.traces import any_day_chance, periods

__all__ = [
    "HindcastResult",
    "any_day_chance",
    "chance",
    "forecast",
    "hindcast",
    "periods",
    "power",
    "read",
    "scenarios",
]
