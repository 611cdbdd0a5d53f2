"""The inflowd service: sources, storage, the daily cycle and the command line.

The Python functions load on first use, so that importing this package costs nothing.
"""

from typing import TYPE_CHECKING

from inflowd.errors import InflowdError, InputError

if TYPE_CHECKING:
    from inflowd.api import (
        HindcastResult,
        any_day_chance,
        chance,
        forecast,
        hindcast,
        periods,
        power,
        read,
        scenarios,
    )

__all__ = [
    "HindcastResult",
    "InflowdError",
    "InputError",
    "any_day_chance",
    "chance",
    "forecast",
    "hindcast",
    "periods",
    "power",
    "read",
    "scenarios",
]

# Hidden from type checkers, which would otherwise accept any misspelt name.
if not TYPE_CHECKING:

    def __getattr__(name):
        if name not in __all__:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        from inflowd import api

        return getattr(api, name)

    def __dir__():
        return sorted({*globals(), *__all__})
