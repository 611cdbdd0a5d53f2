"""Forecasts as rows with the columns of the `forecasts` table, less its two stamps."""

from collections.abc import Collection
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from inflowd_models.forecast.forecasting import DECIMALS, Forecasts
from inflowd_models.maths.arrays import QUANTILE_COLUMNS, iso_dates
from inflowd_models.methods.registry import BLEND
from inflowd_models.water.distribution import expected_flow


def _columns(
    forecasts: Forecasts, station: str, models: Collection[str] | None
) -> dict[str, NDArray[Any]]:
    parts = []
    for name, output in forecasts.outputs.items():
        is_official = forecasts.official == name
        wanted = is_official if models is None else output.usable & (name in models)
        rows, leads = np.nonzero(wanted)
        lacking = output.objection[rows] if name == BLEND else np.full(len(rows), None)
        parts.append(
            {
                "station": np.full(len(rows), station, object),
                "issue_date": forecasts.issue_days[rows],
                "lead_days": leads + 1,
                "target_date": forecasts.issue_days[rows] + leads + 1,
                "model": np.full(len(rows), name, object),
                "model_version": output.version[rows],
                **dict(zip(QUANTILE_COLUMNS, output.quantiles[wanted].T, strict=True)),
                "is_official": is_official[wanted].astype(int),
                "fallback_reason": np.where(is_official[wanted], forecasts.reason[wanted], lacking),
                "data_through": forecasts.anchors[rows],
                "filled_fraction": output.filled_fraction[rows].round(4),
                "mean": expected_flow(output.quantiles[wanted]).round(DECIMALS),
            }
        )
    joined = {key: np.concatenate([part[key] for part in parts]) for key in parts[0]}
    order = np.lexsort((joined["lead_days"], joined["issue_date"]))
    for key in ("issue_date", "target_date", "data_through"):
        joined[key] = iso_dates(joined[key])
    return {key: column[order] for key, column in joined.items()}


def to_rows(
    forecasts: Forecasts, station: str, models: Collection[str] | None = None
) -> list[tuple[Any, ...]]:
    """The official rows, or all rows of the named models, as plain Python values."""
    columns = _columns(forecasts, station, models).values()
    return list(zip(*(column.tolist() for column in columns), strict=True))


def to_frame(
    forecasts: Forecasts, station: str, models: Collection[str] | None = None
) -> pd.DataFrame:
    return pd.DataFrame(_columns(forecasts, station, models))
