"""The scores of the Portuguese paper (its equations 4 to 8), overall and by range of flow."""

from itertools import pairwise

import numpy as np

from inflowd_models.maths.arrays import Floats
from inflowd_models.maths.scores import mae, nrmse, nse, rmse

SCORE_NAMES = ("R²", "RMSE", "MAE", "%SEP", "E1", "E2", "ARV", "PI", "AIC", "BIC")
# The paper's ranges are in its own river's m³/s. These hold about the same shares of the days.
RANGE_SHARES = (0.8, 0.95, 0.99)


def next_day_scores(
    observed: Floats, forecast: Floats, previous: Floats, weights: float = np.nan
) -> dict[str, float]:
    """On the days that have all three flows. `previous` is the flow on the eve of each.

    R² is the squared correlation, and %SEP is 100 · RMSE / mean(o).
    E1 is 1 − Σ|f − o| / Σ|o − mean(o)|. E2 is the same with squares (NSE), and ARV is 1 − E2.
    PI, the persistence index, is 1 − Σ(f − o)² / Σ(previous − o)².
    AIC is log₁₀ MSE + 2 · weights / N, and BIC is log₁₀ MSE + weights · log₁₀ N / N.
    """
    known = np.isfinite(observed + forecast + previous)
    observed, forecast, previous = observed[known], forecast[known], previous[known]
    if (count := len(observed)) < 2:
        return dict.fromkeys(SCORE_NAMES, np.nan) | {"days": count}
    squared, departures = np.square(forecast - observed).mean(), observed - observed.mean()
    with np.errstate(divide="ignore", invalid="ignore"):
        scores = (
            np.corrcoef(observed, forecast)[0, 1] ** 2,
            rmse(observed, forecast),
            mae(observed, forecast),
            100 * nrmse(observed, forecast),
            1 - mae(observed, forecast) / np.abs(departures).mean(),
            nse(observed, forecast),
            1 - nse(observed, forecast),
            1 - squared / np.square(previous - observed).mean(),
            np.log10(squared) + 2 * weights / count,
            np.log10(squared) + weights * np.log10(count) / count,
        )
    finite = [float(score) if np.isfinite(score) else np.nan for score in scores]
    return dict(zip(SCORE_NAMES, finite, strict=True)) | {"days": count}


def by_flow_range(
    observed: Floats, forecast: Floats, previous: Floats, weights: float = np.nan
) -> dict[tuple[float, float], dict[str, float]]:
    """The scores of the days whose observed flow is from the first bound up to the second."""
    edges = np.unique(np.r_[0, np.nanquantile(observed, RANGE_SHARES), np.inf]).tolist()
    ranges = {}
    for low, high in pairwise(edges):
        inside = np.where((low <= observed) & (observed < high), observed, np.nan)
        ranges[low, high] = next_day_scores(inside, forecast, previous, weights)
    return ranges
