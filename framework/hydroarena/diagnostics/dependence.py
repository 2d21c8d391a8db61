"""Test for serial dependence: in the mean, in the variance, or of any kind.

Some tests drop missing values. That is valid, because independent values stay independent.
"""

import numpy as np
import scipy

from hydroarena.diagnostics.finding import (
    CannotRun,
    Finding,
    is_constant,
    judged,
    observed,
    standardized,
)

_SHUFFLES = 499
_LARGEST_DIMENSION = 6
_BDS_DISTANCE = 1.5
_BDS_RELIABLE = 200


def correlations(values: np.ndarray, lags: int) -> tuple[np.ndarray, np.ndarray]:
    """Return the ACF and the PACF from lag 1. Pairs with a missing value contribute nothing."""
    from statsmodels.tsa.stattools import acovf, levinson_durbin

    known = values[np.isfinite(values)]
    lags = min(lags, len(known) // 2 - 1)
    if lags < 1 or is_constant(known):
        return np.empty(0), np.empty(0)
    covariances = acovf(np.nan_to_num(standardized(values)), demean=False, nlag=lags)
    partial = levinson_durbin(covariances, lags, isacov=True)[2]
    return covariances[1:] / covariances[0], partial[1:]


def ljung_box(values: np.ndarray, lags: int, fitted: int = 0) -> Finding:
    return _portmanteau("Ljung-Box", values, lags, fitted)


def box_pierce(values: np.ndarray, lags: int, fitted: int = 0) -> Finding:
    return _portmanteau("Box-Pierce", values, lags, fitted)


def _portmanteau(test: str, values: np.ndarray, lags: int, fitted: int) -> Finding:
    """Run the Ljung-Box or Box-Pierce test for autocorrelation.

    Each lag is weighted by its number of complete pairs, which is n - lag without gaps. Residuals
    lose a degree of freedom for each ARMA coefficient that was `fitted` to them.
    """
    n = len(observed(values, 12))
    acf, _ = correlations(values, min(lags, n // 4))
    known, steps = np.isfinite(values), np.arange(1, len(acf) + 1)
    pairs = np.array([np.count_nonzero(known[lag:] & known[:-lag]) for lag in steps])
    if not pairs.any():
        raise CannotRun("the values lie too far apart")
    freedom = int(np.count_nonzero(pairs)) - fitted
    if freedom < 1:
        raise CannotRun(f"needs more lags than the {fitted} fitted coefficients")
    weights = n * (n + 2) / pairs if test == "Ljung-Box" else n * (n - steps) / pairs
    statistic = (weights * acf**2)[pairs > 0].sum()
    return judged(
        test,
        statistic,
        scipy.special.chdtrc(freedom, statistic),
        f"Autocorrelated: lags to {len(acf)} can help.",
        f"No autocorrelation found up to lag {len(acf)}.",
        lags=len(acf),
        degrees_of_freedom=freedom,
    )


def arch_lm(values: np.ndarray, lags: int) -> Finding:
    """Run Engle's ARCH-LM test for clustering of variance, on the departures from the mean."""
    from statsmodels.stats.diagnostic import het_arch

    known = standardized(observed(values, 20))
    lags = min(lags, len(known) // 5)
    if is_constant(known[lags:] ** 2):
        raise CannotRun("the deviations are all of one size")
    statistic, p_value, *_ = het_arch(known, nlags=lags)
    return judged(
        "ARCH-LM",
        statistic,
        p_value,
        "Variance clusters: try a log or +garch.",
        "No clustering of variance found.",
        lags=lags,
    )


def hurst(values: np.ndarray) -> Finding:
    """Test for long-term persistence with Hurst's K = log(R/S) / log(N/2).

    Independent values give about 0.6 at usual lengths, not 0.5. So the p-value is the share of
    shuffled series whose range is as large.
    """
    known = standardized(observed(values, 20))
    rng = np.random.default_rng(0)
    reach = np.ptp(known.cumsum())
    shuffled = np.array([np.ptp(rng.permutation(known).cumsum()) for _ in range(_SHUFFLES)])
    exponent = np.log(reach) / np.log(len(known) / 2)
    return judged(
        "Hurst exponent",
        exponent,
        (1 + np.sum(shuffled >= reach * (1 - 1e-9))) / (1 + _SHUFFLES),
        "Persistent: highs and lows come in runs.",
        "Above 0.5, but no more than by chance." if exponent > 0.5 else "No persistence found.",
    )


def bds(values: np.ndarray) -> list[Finding]:
    """Run Brock, Dechert and Scheinkman's test in dimensions 2 to 6, at 1.5 standard deviations.

    It equals that of statsmodels, which holds several n x n matrices and so cannot take a daily
    record. With C(m) the share of pairs that stay close for m steps, independence gives
    C(m) = C(1)^m.
    """
    x = standardized(observed(values, 50))
    n, distance = len(x), _BDS_DISTANCE * x.std(ddof=1)
    staying, neighbours = _close_pairs(x, distance)
    c = neighbours.sum() / (n * (n - 1))
    k = (neighbours * (neighbours - 1)).sum() / (n * (n - 1) * (n - 2))

    findings, close = [], neighbours.sum() / 2
    for m in range(2, _LARGEST_DIMENSION + 1):
        # C(1) is taken over the same n - m + 1 points at which the runs can end.
        close -= np.count_nonzero(np.abs(x[m - 1 :] - x[m - 2]) < distance)
        pairs = (n - m + 1) * (n - m) / 2
        cross = sum(k ** (m - j) * c ** (2 * j) for j in range(1, m))
        variance = k**m + 2 * cross + (m - 1) ** 2 * c ** (2 * m) - m**2 * k * c ** (2 * m - 2)
        if variance < 1e-14:
            raise CannotRun("the series is too regular")
        z = (staying[m] / pairs - (close / pairs) ** m) * np.sqrt((n - m + 1) / (4 * variance))
        rejected = "Dependent, linearly or not."
        if n < _BDS_RELIABLE:
            rejected = f"Maybe dependent: BDS errs below n = {_BDS_RELIABLE}."
        kept = "No dependence of any kind found."
        findings.append(
            judged(f"BDS, dimension {m}", z, 2 * scipy.special.ndtr(-abs(z)), rejected, kept)
        )
    return findings


def _close_pairs(x: np.ndarray, distance: float) -> tuple[dict[int, int], np.ndarray]:
    """Count the pairs that stay within `distance` for m steps, and each value's neighbours."""
    staying = dict.fromkeys(range(2, _LARGEST_DIMENSION + 1), 0)
    for lag in range(1, len(x)):
        run = np.abs(x[lag:] - x[:-lag]) < distance
        for m in staying:
            run = run[1:] & run[:-1]
            staying[m] += int(np.count_nonzero(run))
    ordered = np.sort(x)
    within = ordered.searchsorted(x + distance, "left") - ordered.searchsorted(
        x - distance, "right"
    )
    return staying, within - 1.0
