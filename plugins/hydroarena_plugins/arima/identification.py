"""Choose the differencing and detect seasonality by tests, as likelihoods cannot compare these."""

import warnings

import numpy as np
import pandas as pd
from scipy.special import fdtrc
from statsmodels.tsa.stattools import adfuller, kpss

from hydroarena_plugins.arima.mean import least_squares

_SEASON_LEVEL = 0.001
_CYCLE_SHARE = 0.01
_FEWEST_TO_TEST = 20


def has_season(values: np.ndarray, period: int) -> bool:
    """Test for seasonality: an F test of equal seasonal means, after removing a moving average."""
    if period < 2 or np.isfinite(values).sum() < 2 * period:
        return False
    trend = pd.Series(values).rolling(period, center=True, min_periods=period // 2 + 1).mean()
    departures = values - trend.to_numpy()
    known = np.flatnonzero(np.isfinite(departures))
    departures, seasons = departures[known], known % period
    counts = np.bincount(seasons, minlength=period)
    if counts.min() == 0 or len(known) <= period:
        return False
    means = (np.bincount(seasons, departures) / counts)[seasons]
    between = np.sum((means - departures.mean()) ** 2) / (period - 1)
    within = np.sum((departures - means) ** 2) / (len(known) - period) + 1e-12
    return bool(fdtrc(period - 1, len(known) - period, between / within) < _SEASON_LEVEL)


def has_cycle(values: np.ndarray, harmonics: np.ndarray) -> bool:
    """Say whether the annual harmonics explain more than 1% of the variance."""
    rest = values - harmonics @ least_squares(values, harmonics)
    return bool(np.nanvar(rest) < (1 - _CYCLE_SHARE) * np.nanvar(values))


def differences_needed(values: np.ndarray, most: int) -> int:
    """Count the differences until KPSS accepts stationarity or ADF rejects a unit root, at 5%.

    KPSS alone would difference any long, persistent record, such as daily flow.
    """
    for d in range(most):
        known = values[np.isfinite(values)]
        if len(known) < _FEWEST_TO_TEST or known.std() < 1e-6 or not _wanders(known):
            return d
        values = np.diff(values)
    return most


def _wanders(values: np.ndarray) -> bool:
    lags = min(int(len(values) ** (1 / 3)), 12)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # of p-values beyond the tables, and of exact trends
        if kpss(values, nlags=lags, result_object=True).pvalue >= 0.05:
            return False
        return not adfuller(values, lags, autolag=None, result_object=True).pvalue < 0.05
