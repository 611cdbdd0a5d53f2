"""The stored forecasts in other programs' formats."""
