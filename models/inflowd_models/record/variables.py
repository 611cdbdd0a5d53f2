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

# CNN-QT's second input, in order of preference.
CLOUDINESS = ("turbidity", "sediment")
