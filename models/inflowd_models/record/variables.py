"""The series that a station may have."""

DISCHARGE = "discharge"

UNITS = {
    DISCHARGE: "m³/s",
    "turbidity": "FNU",
    "sediment": "mg/L",
    "rainfall": "mm",
    "upstream_discharge": "m³/s",
}
VARIABLES = tuple(UNITS)

# A reservoir's inflow is worked out from a water balance, whose noise can take it below zero.
FLOWS = (DISCHARGE, "upstream_discharge")

# CNN-QT's second input, in order of preference.
CLOUDINESS = ("turbidity", "sediment")


def variable_of(series: str) -> str:
    """A series is named `VARIABLE` or `VARIABLE:LABEL`."""
    return series.partition(":")[0]


def is_flow(series: str) -> bool:
    return variable_of(series) in FLOWS
