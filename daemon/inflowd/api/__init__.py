"""The Python functions, on pandas objects."""

from inflowd.api.functions import HindcastResult, chance, forecast, hindcast, power, read

__all__ = ["HindcastResult", "chance", "forecast", "hindcast", "power", "read"]
