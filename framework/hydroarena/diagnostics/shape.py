"""Describe the distribution of a series' values, and its mean seasonal cycle."""

import numpy as np
import pandas as pd
import scipy

from hydroarena.diagnostics.finding import (
    CannotRun,
    Finding,
    is_constant,
    judged,
    observed,
    standardized,
)

_FEWEST_IN_A_MONTH = {52: 3, 365: 24}


def summary_of(values: np.ndarray) -> dict[str, float | None]:
    """Compute summary statistics, with None for those undefined.

    The kurtosis is the excess over 3.
    """
    known = values[np.isfinite(values)]
    counts = {"n": len(known), "missing": len(values) - len(known), "zeros": int(sum(known == 0))}
    names = ("min", "q1", "median", "q3", "max", "mean", "std", "cv", "skewness", "kurtosis")
    measures: dict[str, float] = {}
    if len(known):
        measures = dict(zip(names, np.quantile(known, [0, 0.25, 0.5, 0.75, 1]), strict=False))
        measures["mean"] = known.mean()
    if len(known) > 1:
        measures["std"] = 0.0 if is_constant(known) else known.std(ddof=1)
        if known.min() >= 0 and known.max() > 0:
            measures["cv"] = measures["std"] / measures["mean"]
    if not is_constant(known):
        z = standardized(known)
        measures |= {"skewness": scipy.stats.skew(z), "kurtosis": scipy.stats.kurtosis(z)}
    return counts | {name: float(measures[name]) if name in measures else None for name in names}


def jarque_bera(values: np.ndarray) -> Finding:
    z = standardized(observed(values, 10))
    statistic, p_value = scipy.stats.jarque_bera(z)
    rejected = "Not normal: check the intervals' tails."
    if scipy.stats.skew(z) > 0.5:
        rejected = "Skewed to the right: try log or boxcox."
    return judged("Jarque-Bera", statistic, p_value, rejected, "Near normal: needs no transform.")


def monthly_means(series: pd.Series, season_length: int) -> pd.Series | None:
    """Return monthly means, with NaN for incomplete months, or None for an annual series."""
    if season_length <= 12:
        return series if season_length == 12 else None
    months = series.resample("MS")
    return months.mean().where(months.count() >= _FEWEST_IN_A_MONTH[season_length])


def seasonal_indices(monthly: pd.Series | None) -> np.ndarray:
    """Compute each month's mean ratio to a centred 2 x 12 moving average, scaled to mean 1."""
    if monthly is None:
        raise CannotRun("annual values have no seasons")
    if (monthly < 0).any():
        raise CannotRun("they are ratios, and the series has negative values")
    average = monthly.rolling(12).mean().rolling(2).mean().shift(-6)
    ratios = (monthly / average.where(average > 0)).groupby(monthly.index.month).mean()
    if ratios.count() < 12 or not ratios.any():
        raise CannotRun("they need two unbroken years that are not all zero")
    return (ratios / ratios.mean()).to_numpy()
