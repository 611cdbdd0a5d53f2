"""Checking the pandas objects that the Python functions are given."""

import warnings

import numpy as np
import pandas as pd

from inflowd.clock import system_clock
from inflowd.errors import InputError
from inflowd.issuing.screening import without_strays
from inflowd.issuing.standalone import usable_record
from inflowd_models.maths.arrays import QUANTILE_COLUMNS, Floats
from inflowd_models.record.record import Record
from inflowd_models.record.variables import DISCHARGE, VARIABLES, excess_of, in_order, is_series

YEARS = range(1700, 2201)


def record_from(readings: pd.DataFrame | pd.Series, steady_flows: bool = False) -> Record:
    """Stricter than the file readers, since a caller can say in one line what is meant."""
    frame = readings.to_frame(DISCHARGE) if isinstance(readings, pd.Series) else readings
    if not isinstance(frame, pd.DataFrame):
        raise InputError(
            f"the readings are a {type(frame).__name__}, not a pandas DataFrame or Series. "
            "For a file, give inflowd.read(path)."
        )
    if frame.columns.has_duplicates:
        raise InputError("two columns of the frame have the same name. Keep one of them.")
    frame = frame.set_index("date") if "date" in frame else frame
    if DISCHARGE not in frame:
        raise InputError(
            f'the frame has no column "{DISCHARGE}". Rename the flow in m³/s to that, from among '
            f"{list(frame.columns)}."
        )
    if frame.empty:
        raise InputError("the frame has no rows. Give at least one day's discharge.")
    if unused := [name for name in frame if not is_series(name)]:
        warnings.warn(
            f"{unused} are not used; inflowd knows {list(VARIABLES)} and VARIABLE:LABEL.",
            stacklevel=3,
        )
    series = in_order(filter(is_series, frame.columns))
    if excess := excess_of(series):
        raise InputError(f"the frame has {excess}")
    columns = {name: numbers_in(frame[name]) for name in series}
    dated = pd.DataFrame(columns, _days(frame.index))
    kept, notes = without_strays(dated, system_clock().date())
    if len(kept) < len(dated):
        warnings.warn(notes[0], stacklevel=3)
    return usable_record(kept, "the frame", steady_flows)


def _days(index: pd.Index) -> pd.DatetimeIndex:
    fault = InputError(
        'the frame needs dates, as its index or in a column "date", and one on every row. '
        "Convert them with pandas.to_datetime."
    )
    if isinstance(index, pd.PeriodIndex):
        index = index.to_timestamp()
    # Numbers would be taken for nanoseconds, and 03/04/2020 for the 4th of March.
    if index.inferred_type not in ("datetime64", "datetime", "date", "string"):
        raise fault
    try:
        days = pd.to_datetime(index, format="ISO8601").tz_localize(None).normalize()
    except ValueError:
        raise fault from None
    if days.hasnans:
        raise fault
    if days.min().year not in YEARS or days.max().year not in YEARS:
        raise InputError("the frame has a date outside the years 1700 to 2200. Correct or drop it.")
    if days.has_duplicates:
        raise InputError(
            f"the frame has several rows for {days[days.duplicated()][0].date()}. "
            'Give one for each day, as from frame.resample("D").mean().'
        )
    return days


def numbers_in(values: pd.Series) -> Floats:
    try:
        numbers = pd.to_numeric(values).to_numpy(float, na_value=np.nan)
    except (TypeError, ValueError) as error:
        raise InputError(
            f'the column "{values.name}" is not all numbers ({error}). Write a missing one as NaN.'
        ) from None
    return np.where(np.isfinite(numbers), numbers, np.nan)


def with_dates(rows: pd.DataFrame) -> pd.DataFrame:
    """Its dates as `datetime64` rather than text."""
    dated = [name for name in rows.columns if name.endswith(("_date", "data_through"))]
    return rows.assign(**{name: pd.to_datetime(rows[name]) for name in dated})


def quantiles_from(forecasts: pd.DataFrame) -> Floats:
    if not isinstance(forecasts, pd.DataFrame) or not set(QUANTILE_COLUMNS) <= set(forecasts):
        raise InputError(f"give a frame of forecasts, with {', '.join(QUANTILE_COLUMNS)}.")
    quantiles = np.column_stack([numbers_in(forecasts[name]) for name in QUANTILE_COLUMNS])
    if not (np.diff(quantiles, prepend=0) >= 0).all():
        raise InputError("some quantiles are missing, negative or out of order. Drop those rows.")
    return quantiles
