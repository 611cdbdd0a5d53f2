"""The series that a station may have. Each is named `VARIABLE` or `VARIABLE:LABEL`."""

import re
from collections.abc import Iterable

DISCHARGE, RAINFALL, TEMPERATURE = "discharge", "rainfall", "temperature"
UPSTREAM = "upstream_discharge"

UNITS = {
    DISCHARGE: "m³/s",
    "turbidity": "FNU",
    "sediment": "mg/L",
    RAINFALL: "mm",
    UPSTREAM: "m³/s",
    TEMPERATURE: "°C",
    "level": "m",
    "snow": "mm",
}
VARIABLES = tuple(UNITS)
LABEL = r"\w[\w.-]{0,63}"
# Beside the discharge.
MOST_SERIES = 30

# A reservoir's inflow is worked out from a water balance, whose noise can take it below zero.
FLOWS = (DISCHARGE, UPSTREAM)
# Their zero is a convention, so only their differences mean anything, and never their ratios.
ARBITRARY_ZERO = (TEMPERATURE, "level")

# CNN-QT's second input, in order of preference.
CLOUDINESS = ("turbidity", "sediment")


def variable_of(series: str) -> str:
    return series.partition(":")[0]


def unit_of(series: str) -> str:
    return UNITS[variable_of(series)]


def is_flow(series: str) -> bool:
    return variable_of(series) in FLOWS


def is_series(name: object) -> bool:
    """A station has one discharge, which takes no label."""
    variable, colon, label = str(name).partition(":")
    is_labelled = variable != DISCHARGE and re.fullmatch(LABEL, label) is not None
    return variable in UNITS and (is_labelled or not colon)


def in_order(series: Iterable[str]) -> list[str]:
    """Each once, by variable and then by label."""
    places = {variable: place for place, variable in enumerate(VARIABLES)}
    return sorted(set(series), key=lambda name: (places.get(variable_of(name), len(places)), name))


def excess_of(series: Iterable[str]) -> str | None:
    """What to say if these are too many for one station."""
    if (count := len(set(series) - {DISCHARGE})) <= MOST_SERIES:
        return None
    return (
        f"{count} series beside the discharge, and the limit for a station is {MOST_SERIES}. "
        "Average neighbouring gauges into one series, or leave some out."
    )
