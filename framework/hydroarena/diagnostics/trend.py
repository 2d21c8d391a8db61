"""Rank tests for trends and jumps. The p-values assume that the values are independent."""

import numpy as np
import pandas as pd
import scipy

from hydroarena.diagnostics.finding import CannotRun, Finding, judged, observed

_FEWEST = 10
_MOST_FOR_ALL_PAIRS = 1500
PETTITT, MANN_WHITNEY = LEVEL_TESTS = "Pettitt", "Mann-Whitney"
"""The tests that look for a jump or a shift in the level."""
_DATE_FORMATS = {1: "%Y", 12: "%Y-%m"}


def mann_kendall(values: np.ndarray) -> Finding:
    known = observed(values, _FEWEST)
    score, variance = _score(known), _score_variance(known)
    z, p_value = _normal(score, variance)
    return judged(
        "Mann-Kendall",
        z,
        p_value,
        f"{'Rising' if z > 0 else 'Falling'}: old years may mislead a model.",
        "No trend found.",
        s=score,
        variance=variance,
        tau=float(scipy.stats.kendalltau(np.arange(len(known)), known).statistic),
    )


def seasonal_mann_kendall(monthly: pd.Series | None) -> Finding:
    """Test for a trend within calendar months (Hirsch, Slack and Smith, 1982)."""
    if monthly is None:
        raise CannotRun("annual values have no seasons")
    observed(monthly.to_numpy(), 36)
    monthly = monthly.dropna()
    score, variance, slopes = 0, 0.0, []
    for _, month in monthly.groupby(monthly.index.month):
        known, years = month.to_numpy(), month.index.year.to_numpy()
        score, variance = score + _score(known), variance + _score_variance(known)
        first, second = np.triu_indices(len(known), 1)
        slopes.append((known[second] - known[first]) / (years[second] - years[first]))
    if variance == 0:
        raise CannotRun("every year is the same")
    z, p_value = _normal(score, variance)
    slope = float(np.median(np.concatenate(slopes)))
    return judged(
        "Seasonal Mann-Kendall",
        z,
        p_value,
        f"{'Rising' if z > 0 else 'Falling'} within months: {slope:.3g} a year.",
        "No trend found within calendar months.",
        s=score,
        variance=variance,
        slope_per_year=slope,
    )


def sens_slope(values: np.ndarray, step: str) -> Finding:
    """Estimate Sen's slope per time step: the median over all pairs.

    The p-value is Mann-Kendall's.
    """
    known = observed(values, _FEWEST)
    times, variance = np.flatnonzero(np.isfinite(values)), _score_variance(known)
    if len(known) <= _MOST_FOR_ALL_PAIRS:
        slope, _, low, high = scipy.stats.theilslopes(known, times)
    else:
        pairs = len(known) * (len(known) - 1) // 2
        margin = scipy.stats.norm.ppf(0.975) * np.sqrt(variance)
        slope = np.mean([_kth_slope(known, times, k) for k in {(pairs + 1) // 2, pairs // 2 + 1}])
        low = _kth_slope(known, times, round((pairs - margin) / 2))
        high = _kth_slope(known, times, round((pairs + margin) / 2) + 1)
    meaning = f"Per {step}; 95%: {low:.3g} to {high:.3g}."
    p_value = _normal(_score(known), variance)[1]
    return judged("Sen's slope", slope, p_value, meaning, meaning, low=float(low), high=float(high))


def pettitt(series: pd.Series, season_length: int) -> Finding:
    """Run Pettitt's test for the most likely single jump in level."""
    known = observed(series.to_numpy(), _FEWEST)
    n = len(known)
    sums = np.abs(2 * scipy.stats.rankdata(known).cumsum() - np.arange(1, n + 1) * (n + 1))
    last = series.dropna().index[sums.argmax()]
    date = last.strftime(_DATE_FORMATS.get(season_length, "%Y-%m-%d"))
    return judged(
        PETTITT,
        sums.max(),
        min(1.0, 2 * np.exp(-6 * sums.max() ** 2 / (n**3 + n**2))),
        f"Jump after {date}: try --start.",
        "No jump found.",
        last_before_change=last.date().isoformat(),
    )


def mann_whitney(values: np.ndarray) -> Finding:
    """Test whether the record's first half differs in level from its second.

    The split is fixed, because one chosen from the data would bias the p-value.
    """
    known = observed(values, _FEWEST)
    first, second = np.split(known, [len(known) // 2])
    statistic, p_value = scipy.stats.mannwhitneyu(first, second)
    direction = "lower" if statistic > len(first) * len(second) / 2 else "higher"
    return judged(
        MANN_WHITNEY,
        statistic,
        p_value,
        f"Level shifts: the second half is {direction}.",
        "No shift found between the two halves.",
    )


def _tie_sizes(known: np.ndarray) -> np.ndarray:
    return np.unique(known, return_counts=True)[1].astype(float)


def _score(known: np.ndarray) -> int:
    """Compute Mann-Kendall's S, rising minus falling pairs, from SciPy's tau-b in n log n time."""
    ties = _tie_sizes(known)
    if len(ties) < 2:
        return 0
    pairs = len(known) * (len(known) - 1) / 2
    tau = scipy.stats.kendalltau(np.arange(len(known)), known).statistic
    return round(tau * np.sqrt(pairs * (pairs - (ties * (ties - 1) / 2).sum())))


def _score_variance(known: np.ndarray) -> float:
    n, ties = len(known), _tie_sizes(known)
    return float(n * (n - 1) * (2 * n + 5) - (ties * (ties - 1) * (2 * ties + 5)).sum()) / 18


def _normal(score: int, variance: float) -> tuple[float, float]:
    """Return the z of Mann-Kendall's S, corrected for continuity, and its two-sided p-value."""
    z = (score - np.sign(score)) / np.sqrt(variance)
    return z, 2 * scipy.stats.norm.sf(abs(z))


def _kth_slope(known: np.ndarray, times: np.ndarray, k: int) -> float:
    """Find the kth smallest pairwise slope by bisection: 40 years of days have 100 million.

    A pair's slope is below b if the pair falls once the line b t is taken away.
    """
    pairs = len(known) * (len(known) - 1) // 2
    low, high = -np.ptp(known), np.ptp(known)
    for _ in range(48):
        middle = (low + high) / 2
        if pairs - _score(known - middle * times) >= 2 * k:
            high = middle
        else:
            low = middle
    return min(low, high, key=abs)
