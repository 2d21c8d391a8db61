"""Fit ARMA models with any set of lags to one differenced series, by maximum likelihood."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cache, cached_property, lru_cache

import numpy as np
from scipy.linalg import solve_toeplitz
from scipy.special import chdtrc

from hydroarena_plugins.arima.filters import MA, SEASONAL_MA, Observations, Terms
from hydroarena_plugins.arima.optimiser import minimise, run_filter
from hydroarena_plugins.arima.orders import Differencing, Lags
from hydroarena_plugins.compiling import compiling

ROUGH, FINE = 1e-2, 1e-4
"""Tolerances on -2 ln L: a rough one to compare candidates, a fine one for the final model."""
_VALUES_A_COEFFICIENT = 4


@dataclass(frozen=True, eq=False)
class Fit:
    """A fitted model's estimates: the ARMA coefficients of `lags.terms`, then the regressors'."""

    lags: Lags
    coefficients: np.ndarray
    log_likelihood: float
    """Minus infinity if the fit failed."""
    count: int

    def criterion(self, name: str) -> float:
        """Compute the criterion "aic", "sc" or "hq". The variance counts as a parameter."""
        log_count = math.log(max(self.count, 3))
        penalty = {"aic": 2, "sc": log_count, "hq": 2 * math.log(log_count)}[name]
        return -2 * self.log_likelihood + penalty * (len(self.coefficients) + 1)


class Likelihood:
    """The likelihood of y = X beta + z, where the differences of z are ARMA.

    It is conditional on the values that differencing uses up. `mask` limits it to the innovations
    of some dates; the other values still inform the filter.
    """

    def __init__(
        self,
        values: np.ndarray,
        regressors: np.ndarray,
        differencing: Differencing,
        mask: np.ndarray | None = None,
    ) -> None:
        self.differencing = differencing
        observed = np.isfinite(values)
        known = np.flatnonzero(observed)
        span = slice(known[0], known[-1] + 1) if len(known) else slice(0)
        counted = (observed if mask is None else observed & mask)[span].copy()
        values, regressors = values[span], regressors[span]
        self._differences = differencing.apply(values), differencing.apply(regressors)
        if observed[span].all():
            self.data = observations(*self._differences, counted[differencing.degree :])
        else:
            counted[_used_up(observed[span], differencing)] = False
            self.data = observations(values, regressors, counted, differencing)
        self.count = int(self.data.counted.sum())
        self._columns: dict[tuple[bool, int], np.ndarray] = {}

    def supports(self, lags: Lags) -> bool:
        """Say whether the series is long enough for a search to consider these lags."""
        reach = max(lags.degrees(self.differencing.period))
        return self.count >= max(_VALUES_A_COEFFICIENT * len(lags), reach)

    def at(self, lags: Lags, coefficients: np.ndarray) -> tuple[float, float, np.ndarray]:
        """Return the log-likelihood, shock variance and residuals for given coefficients."""
        deviance, variance, residuals = run_filter(self.data, self._terms(lags), coefficients)
        residuals[~self.data.counted] = np.nan
        return self._log_likelihood(deviance), variance, residuals

    def climb(self, lags: Lags, start: np.ndarray | None = None, tolerance: float = ROUGH) -> Fit:
        """Maximise the likelihood from one start, by default Hannan and Rissanen's estimate."""
        if start is None:
            start = self._hannan_rissanen(lags)
        point, deviance = start, math.inf
        if self.count > len(start):
            point, deviance = minimise(self.data, self._terms(lags), start, tolerance)
        return Fit(lags, point, self._log_likelihood(deviance), self.count)

    def fit(self, lags: Lags, neighbours: Sequence[Fit] = ()) -> Fit:
        """Maximise the likelihood from several starts, and return the best fit, made invertible."""
        starts = [self._hannan_rissanen(lags), *(self.start_from(x, lags) for x in neighbours)]
        if lags.ma or lags.sma:
            starts.append(np.concatenate([np.zeros(len(lags)), self.least_squares]))
        best = max((self.climb(lags, x, FINE) for x in starts), key=lambda x: x.log_likelihood)
        return invertible(best)

    def start_from(self, neighbour: Fit, lags: Lags) -> np.ndarray:
        """Build starting values from a similar model's fit, with zero for lags that it lacks."""
        known = dict(zip(neighbour.lags.terms, neighbour.coefficients.tolist(), strict=False))
        beta = neighbour.coefficients[len(neighbour.lags) :]
        if len(beta) != len(self.least_squares):
            beta = self.least_squares
        return np.array([*(known.get(term, 0.0) for term in lags.terms), *beta])

    def ljung_box(self, fit: Fit) -> tuple[float, int, float]:
        """Run the Ljung-Box test on the residuals up to lag n / 4. Return statistic, lag and p."""
        residuals = self.at(fit.lags, fit.coefficients)[2]
        counted, n = self.data.counted, self.count
        lag = max(n // 4, 1)
        products = _lagged_products(np.where(counted, residuals - np.nanmean(residuals), 0), lag)
        # Gaps and strata leave fewer than n - k pairs at lag k, and at some lags none.
        pairs = np.rint(_lagged_products(counted.astype(float), lag)[1:])
        freedom = np.count_nonzero(pairs) - len(fit.lags)
        if freedom < 1 or not products[0] > 0:
            return math.nan, lag, math.nan
        squares = (products[1:] / products[0]) ** 2
        statistic = n * (n + 2) * float(np.sum(squares[pairs > 0] / pairs[pairs > 0]))
        return statistic, lag, float(chdtrc(freedom, statistic))

    @cached_property
    def least_squares(self) -> np.ndarray:
        """The regressors' coefficients if the differences of z were white noise."""
        values, regressors = self._differences
        rows = np.isfinite(values)
        return np.linalg.lstsq(regressors[rows], values[rows])[0]

    def _hannan_rissanen(self, lags: Lags) -> np.ndarray:
        """Estimate starting values from past values and a long autoregression's residuals."""
        series, terms = self._series_and_shocks[0], self._terms(lags)
        keys = zip((terms.kinds >= MA).tolist(), terms.powers.tolist(), strict=True)
        columns = np.array([self._column(*key) for key in keys]).reshape(len(lags), len(series))
        gram = columns @ columns.T
        gram.flat[:: len(lags) + 1] += 1e-4 * (series @ series) + 1e-12
        return np.concatenate([np.linalg.solve(gram, columns @ series), self.least_squares])

    def _column(self, of_shocks: bool, lag: int) -> np.ndarray:
        if (of_shocks, lag) not in self._columns:
            source = self._series_and_shocks[of_shocks]
            self._columns[of_shocks, lag] = np.concatenate([np.zeros(lag), source])[: len(source)]
        return self._columns[of_shocks, lag]

    @cached_property
    def _series_and_shocks(self) -> tuple[np.ndarray, np.ndarray]:
        values, regressors = self._differences
        series = np.nan_to_num(values - regressors @ self.least_squares)
        order = min(len(series) // 4, max(30, 3 * self.differencing.period))
        if order == 0 or not series.any():
            return series, series
        products = _lagged_products(series, order)
        products[0] *= 1 + 1e-9
        long_ar = solve_toeplitz(products[:-1], products[1:], check_finite=False)
        return series, np.convolve(series, [1, *-long_ar])[: len(series)]

    def _terms(self, lags: Lags) -> Terms:
        return terms_of(lags, self.differencing.period, len(self.data.differencing) - 1)

    def _log_likelihood(self, deviance: float) -> float:
        if not math.isfinite(deviance):
            return -math.inf
        return -0.5 * (deviance + self.count * (1 + math.log(2 * math.pi)))


def observations(
    values: np.ndarray,
    regressors: np.ndarray,
    counted: np.ndarray,
    differencing: Differencing | None = None,
) -> Observations:
    """Copy the data into one fixed memory layout, as numba would recompile for any other."""
    return Observations(
        np.array(values, dtype=float),
        np.array(regressors, dtype=float, order="C"),
        np.array(counted, dtype=bool),
        (differencing or Differencing()).polynomial(),
        differencing is not None,
    )


@lru_cache(maxsize=4096)
def terms_of(lags: Lags, period: int, differences: int) -> Terms:
    kinds = np.array([kind for kind, _ in lags.terms], dtype=np.int64)
    powers = np.array([lag * period if kind % 2 else lag for kind, lag in lags.terms], np.int64)
    p, q = lags.degrees(period)
    return Terms(kinds, powers, p, q, max(p + differences, q + 1))


def invertible(fit: Fit) -> Fit:
    """Make the MA part invertible by reflecting its roots. Likelihood and forecasts stay the same.

    A factor is left alone if its reflection needs lags that the model lacks.
    """
    coefficients = fit.coefficients.copy()
    for kind in (MA, SEASONAL_MA):
        factor = fit.lags.polynomial(kind, coefficients)
        if np.abs(factor[1:]).sum() <= 1:
            continue
        inverse_roots = np.roots(factor).astype(complex)
        outside = np.abs(inverse_roots) > 1
        if outside.any():
            inverse_roots[outside] = 1 / inverse_roots[outside].conj()
            reflected, lags = np.poly(inverse_roots).real, list(fit.lags.parts[kind])
            if np.allclose(np.delete(reflected, [0, *lags]), 0, atol=1e-9):
                coefficients[fit.lags.place_of(kind)] = reflected[lags]
    return replace(fit, coefficients=coefficients)


def _used_up(observed: np.ndarray, differencing: Differencing) -> list[int]:
    """Return the positions of the observations that differencing uses as starting values."""
    degree, recursion = differencing.degree, -differencing.polynomial()[:0:-1]
    recent = np.eye(degree)  # the next values, in terms of the starting values still unknown
    positions: list[int] = []
    for t, seen in enumerate(observed):
        if len(positions) == degree:
            break
        size = recent[0] @ recent[0]
        if seen and size > 1e-7:
            positions.append(t)
            recent = recent - np.outer(recent @ recent[0], recent[0] / size)
        recent = np.vstack([recent[1:], recursion @ recent])
    return positions


def _lagged_products(values: np.ndarray, lag: int) -> np.ndarray:
    size = 1 << (len(values) + lag).bit_length()
    return np.fft.irfft(np.abs(np.fft.rfft(values, size)) ** 2)[: lag + 1]


@cache
def compile_kernels() -> None:
    with compiling("the ARIMA likelihood"):
        likelihood = Likelihood(np.sin(np.arange(9.0)), np.ones((9, 1)), Differencing())
        likelihood.climb(Lags(ar=(1,)))
