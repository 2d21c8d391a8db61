"""Compute a record's anomalies: its departures from the mean for the time of year."""

import numpy as np
import pandas as pd

from hydroarena.calendars import seasonal_mean, seasons_of


def usual_level(series: pd.Series, season_length: int) -> np.ndarray:
    """Return the record's mean for each date's time of year."""
    seasons = seasons_of(series.index.to_numpy(), season_length)
    return seasonal_mean(series.to_numpy(), seasons, season_length)[seasons]


def anomalies(series: pd.Series, season_length: int) -> np.ndarray:
    return series.to_numpy() - usual_level(series, season_length)


def is_amount(series: pd.Series) -> bool:
    """Say whether the series is an amount like flow or rain: never negative, and not all zero."""
    return bool(series.min() >= 0 and series.max() > 0)


def correlation(values: np.ndarray, lag: int) -> float:
    """Return the autocorrelation at one lag of values whose mean is zero. Gaps count as zero."""
    values = np.where(np.isnan(values), 0.0, values)
    return float(values[lag:] @ values[:-lag] / (values @ values or 1.0))
