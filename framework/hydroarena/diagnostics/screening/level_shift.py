"""Detect a lasting step in a record's level, as from a dam, a new rating curve or other units.

The step that best fits the seasonal anomalies is compared with their slow natural variation. Unlike
Pettitt's test this allows for persistence, so that a run of dry years is no shift.
"""

import numpy as np
import pandas as pd

from hydroarena.calendars import date_text
from hydroarena.diagnostics.screening.anomalies import (
    anomalies,
    correlation,
    is_amount,
    usual_level,
)

_SHORTEST = {1: 3, 12: 6}  # values on each side of the step
_FEWEST = {1: 15, 12: 36}
_STANDARD_ERRORS = 5.5
_WANDERING = 0.75  # a lag-one correlation
_LEAD_OVER_TREND = 4.0  # in the variance of the noise


def shift_warning(series: pd.Series, season_length: int) -> str | None:
    """Warn of a shift in level, with its date.

    Daily and weekly records are tested by monthly means.
    """
    if season_length > 12:
        series, season_length = series.resample("MS").mean(), 12
    first = _first_after_step(series, season_length)
    if first is None:
        return None
    what, (old, new) = "mean", _means(series, first, season_length)
    if is_amount(series):
        # The step was found in the logarithms. A few floods can hide it from the mean.
        offset = _offset(series)
        logs = _means(np.log(series + offset), first, season_length)
        if np.log((new + offset) / (old + offset)) / (logs[1] - logs[0]) < 0.5:
            what, (old, new) = "typical value", np.maximum(np.exp(logs) - offset, 0)
    date, way = date_text(first, season_length), "falls" if new < old else "rises"
    return (
        f'"{series.name}" shifts in level around {date}: its {what} {way} '
        f"from {old:.4g} to {new:.4g}. Models learn from the earlier level, so their scores, "
        "forecasts and intervals may not hold. Look for a dam, a new gauge or other units."
    )


def _means(series: pd.Series, first: pd.Timestamp, season_length: int) -> tuple[float, float]:
    """Return the means before the step and after it."""
    before, after = series[series.index < first], series[series.index >= first]
    # The earlier mean is for the same months of the year, or a short stretch would mislead.
    usual = pd.Series(usual_level(before.reindex(series.index), season_length), series.index)
    return usual[after.dropna().index].mean(), after.mean()


def _offset(amounts: pd.Series) -> float:
    """Return a small amount to add before taking logarithms, so that zeros have one."""
    return 0.1 * amounts[amounts > 0].quantile(0.25)


def _first_after_step(series: pd.Series, season_length: int) -> pd.Timestamp | None:
    if series.count() < _FEWEST[season_length]:
        return None
    if amount := is_amount(series):
        series = np.log(series + _offset(series))
    departures = anomalies(series, season_length)
    known = np.flatnonzero(np.isfinite(departures))
    values = departures[known] - departures[known].mean()
    if values.std() <= 1e-9 * series.abs().max():
        return None
    n, shortest = len(values), _SHORTEST[season_length]
    counts = np.arange(shortest, n - shortest + 1)
    explained = values.cumsum()[counts - 1] ** 2 * n / (counts * (n - counts))
    count = int(counts[explained.argmax()])
    step = values[count:].mean() - values[:count].mean()
    residuals = values - step * (np.arange(n) >= count)
    residuals -= residuals.mean()
    variance = sum(_variance_of_mean(residuals, m, season_length) for m in (count, n - count))
    times = known - known.mean()
    lead = explained.max() - (times @ values) ** 2 / (times @ times)
    deviations = _least_deviations(np.exp(abs(step))) if amount else _least_deviations(1.2)
    # A lake's level may wander from one level to another. A shift happens at once.
    at_once = values[count : count + 3].mean() - values[count - 3 : count].mean()
    if correlation(residuals, 1) > _WANDERING and at_once / step < 0.5:
        return None
    if (
        abs(step) < max(_STANDARD_ERRORS * np.sqrt(variance), deviations * residuals.std())
        or lead < _LEAD_OVER_TREND * residuals.var()
    ):
        return None
    return series.index[known[count]]


def _least_deviations(factor: float) -> float:
    """Return the smallest step to report, in standard deviations, given its size as a factor.

    A step must be large as well as significant, or every warming climate would have one.
    """
    return 0.0 if factor >= 1.5 else 1.25 if factor >= 1.2 else 4.0


def _variance_of_mean(residuals: np.ndarray, count: int, season_length: int) -> float:
    """Estimate the variance of the mean of `count` consecutive residuals, allowing for persistence.

    It is the larger of two estimates: from an AR(1) of single steps, and from an AR(1) of years.
    """
    variances = []
    for size in {1, season_length}:
        if len(residuals) < 8 * size:
            continue
        means = np.convolve(residuals, np.ones(size) / size, "valid")
        blocks, span = len(residuals) / size, max(round(count / size), 1)
        # Fitting a mean and a step biases the lag-one correlation low.
        phi = correlation(means, size)
        phi = float(np.clip(phi + (3 + 5 * phi) / blocks, 0, 0.999))
        lags = np.arange(1, span)
        variances.append(np.mean(means**2) / span * (1 + 2 * (1 - lags / span) @ phi**lags))
    return max(variances)
