"""Identifying and estimating ARIMA models, with statsmodels. A series may have NaN for gaps."""

import warnings
from collections.abc import Iterable, Sequence

import numpy as np
from statsmodels.stats.diagnostic import acorr_ljungbox
from statsmodels.tsa.statespace.sarimax import SARIMAX
from statsmodels.tsa.stattools import acovf, levinson_durbin

from inflowd_models.maths.arima import Arima
from inflowd_models.maths.arrays import Floats
from inflowd_models.methods.model import CannotFit, plain

LJUNG_BOX_LAGS = 24
FEWEST_LAGS, MOST_LAGS = 2, 15
# In decades of days nearly any lag is significant, so it must also be large enough to matter.
WEAKEST_PARTIAL_CORRELATION = 0.05


def autocorrelations(series: Floats, lags: int) -> Floats:
    """From lag 0, which is 1."""
    covariances = acovf(series, missing="conservative", nlag=lags, fft=False)
    if not covariances[0] > 1e-12:
        raise CannotFit("the discharge never changes")
    return np.asarray(covariances / covariances[0])


def significant_lags(series: Floats) -> int:
    """How many lags, counted from the first, have a partial autocorrelation that stands out."""
    partial = levinson_durbin(autocorrelations(series, MOST_LAGS), MOST_LAGS, isacov=True)[2][1:]
    bound = max(1.96 / np.sqrt(np.isfinite(series).sum()), WEAKEST_PARTIAL_CORRELATION)
    return max(int(np.cumprod(np.abs(partial) > bound).sum()), FEWEST_LAGS)


def fit_arima(series: Floats, order: Sequence[int]) -> Arima:
    """By maximum likelihood, with no constant."""
    past, differences, shocks = order
    try:
        with warnings.catch_warnings():
            # A search that stops short has a poor BIC, and loses by that.
            warnings.simplefilter("ignore")
            model = SARIMAX(series, order=tuple(order), concentrate_scale=True)
            result = model.fit(disp=False, cov_type="none")
            residuals = result.resid[np.isfinite(result.resid)][differences:]
            lags = max(min(LJUNG_BOX_LAGS, len(residuals) // 4), past + shocks + 1)
            test = acorr_ljungbox(residuals, [lags], model_df=past + shocks).iloc[0]
    except (ValueError, IndexError, np.linalg.LinAlgError) as error:
        raise CannotFit(f"ARIMA{tuple(order)} cannot be estimated ({error})") from error
    polynomial = result.polynomial_ar
    for _ in range(differences):
        polynomial = np.convolve(polynomial, [1, -1])
    figures = np.array([result.aic, result.bic, test["lb_stat"], test["lb_pvalue"]])
    if not np.isfinite(np.r_[figures, result.params]).all():
        raise CannotFit(f"ARIMA{tuple(order)} cannot be estimated (its likelihood is not finite)")
    ar, ma = plain(-polynomial[1:]), plain(result.polynomial_ma[1:])
    return Arima(list(order), ar, ma, *plain(figures))


def choose_arima(series: Floats, orders: Iterable[Sequence[int]]) -> Arima:
    """The candidate with the lowest BIC."""
    candidates, faults = [], []
    for order in orders:
        try:
            candidates.append(fit_arima(series, order))
        except CannotFit as fault:
            faults.append(fault)
    if not candidates:
        raise faults[0]
    return min(candidates, key=lambda candidate: candidate.bic)
