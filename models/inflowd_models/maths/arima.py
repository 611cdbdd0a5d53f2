"""Forecasting with a fitted ARIMA, in NumPy, so that serving needs no statsmodels."""

from dataclasses import dataclass

import numpy as np

from inflowd_models.maths.arrays import Floats


@dataclass(frozen=True)
class Arima:
    """z[t] = Σ ar[i] · z[t−1−i] + e[t] + Σ ma[i] · e[t−1−i], with differencing folded into `ar`.

    `ljung_box_p` is the chance of residuals this autocorrelated if the model were right.
    """

    order: list[int]
    ar: list[float]
    ma: list[float]
    aic: float
    bic: float
    ljung_box: float
    ljung_box_p: float

    def forecast(self, past: Floats, steps: int) -> Floats:
        """From series shaped (row, time), the next values shaped (row, step).

        A series is 0 before its start, and a missing value is replaced by its own forecast.
        """
        start = max(len(self.ar), len(self.ma))
        values = np.full((start + past.shape[1] + steps, len(past)), np.nan)
        values[:start], values[start:-steps] = 0, past.T
        shocks = np.zeros(values.shape)
        for time in range(start, len(values)):
            expected = np.zeros(len(past))
            for coefficients, series in ((self.ar, values), (self.ma, shocks)):
                for lag, coefficient in enumerate(coefficients, 1):
                    expected += coefficient * series[time - lag]
            values[time] = np.where(np.isnan(values[time]), expected, values[time])
            shocks[time] = values[time] - expected
        return values[-steps:].T
