"""Fit a distribution to each calendar month's k-month totals, by L-moments.

The formulas are those of Hosking and Wallis (1997), Regional Frequency Analysis, appendix A.
"""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np

LIMIT = 3.09
"""Index values are clipped at plus or minus this limit, a probability of one in a thousand."""

_FEWEST_WET_YEARS = 4
_ROUNDING = 1e-9


@dataclass(frozen=True, eq=False)
class Distributions:
    """The fitted distributions of a table of totals, one for each column (calendar month)."""

    name: str
    sample: np.ndarray
    """The totals, with each column sorted and its gaps last."""
    parameters: np.ndarray
    """Three parameters by column. The first is NaN where empirical ranks replace the fit."""

    @classmethod
    def fit(cls, name: str, table: np.ndarray) -> Distributions:
        sample = np.sort(table, axis=0)
        with np.errstate(all="ignore"):
            parameters = _fit_logistic(sample) if name == "spei" else _fit_gamma(sample)
        sample.flags.writeable = parameters.flags.writeable = False
        return cls(name, sample, parameters)

    @property
    def ranked(self) -> np.ndarray:
        """Return the columns that use empirical ranks, as they vary too little for a fit."""
        return np.flatnonzero(np.isnan(self.parameters[0]))

    def standardize(self, totals: np.ndarray, columns: np.ndarray) -> np.ndarray:
        from scipy.special import ndtri

        parameters = self.parameters.take(columns, axis=1)
        with np.errstate(all="ignore"):
            probability = (_logistic_cdf if self.name == "spei" else _gamma_cdf)(
                totals, *parameters
            )
        for column in self.ranked:
            ranked = _rank_cdf(totals, self.sample[:, column])
            probability = np.where(columns == column, ranked, probability)
        if self.name != "spei":
            # However usual a dry month may be, it must not read as wet.
            probability = np.where(totals <= 0, np.minimum(parameters[2], 0.5), probability)
        return np.where(np.isnan(totals), np.nan, np.clip(ndtri(probability), -LIMIT, LIMIT))


@dataclass(frozen=True, eq=False)
class FittedIndex:
    """A calibrated SPEI, SPI or SSI, which converts totals over `scale` months to index values.

    When the target is a drought index, a model finds this object in `history.index`.

    Attributes:
        name: One of "spei", "spi" and "ssi".
        scale: The number of months in each total.

    Examples:
        >>> def unknown_months(history, lead_time):
        ...     return min(lead_time, history.index.scale)
    """

    name: str
    """One of "spei", "spi" and "ssi"."""
    scale: int
    _by_month: Distributions = field(repr=False)

    def standardize(self, totals: np.ndarray, months: np.ndarray) -> np.ndarray:
        """Convert totals over `scale` months to index values.

        Args:
            totals: Sums of the water balance, precipitation or flow.
            months: The calendar month (1 to 12) in which each total ends. It is broadcast against
                `totals`.

        Returns:
            The index values, clipped at ±3.09. NaN stays NaN.

        Examples:
            >>> def latest_index(history):
            ...     total = history.balance.iloc[-history.index.scale :].sum()
            ...     return history.index.standardize(total, history.balance.index[-1].month)
        """
        columns = np.asarray(months) - 1
        if columns.size and (columns.min() < 0 or columns.max() > 11):
            raise ValueError("Calendar months run from 1 to 12.")
        return self._by_month.standardize(np.asarray(totals, dtype=float), columns)


def _l_moments(sample: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Estimate each sorted column's first three L-moments, by the unbiased method."""
    known = ~np.isnan(sample)
    n, below = known.sum(axis=0, dtype=float), np.arange(len(sample), dtype=float)[:, None]
    x = np.where(known, sample, 0.0)
    b0 = x.sum(axis=0) / n
    b1 = (x * below).sum(axis=0) / (n * (n - 1))
    b2 = (x * (below * (below - 1))).sum(axis=0) / (n * (n - 1) * (n - 2))
    return b0, 2 * b1 - b0, 6 * b2 - 6 * b1 + b0


def _fit_logistic(sample: np.ndarray) -> np.ndarray:
    """Estimate the location, scale and shape of a generalised logistic distribution."""
    l1, l2, l3 = _l_moments(sample)
    shape = -l3 / l2
    shape[np.abs(shape) < 1e-6] = 0.0
    scale = l2 * np.sinc(shape)
    location = l1 - np.where(shape == 0, 0.0, (scale - l2) / shape)
    # The shape reaches +-1 when all values but one are equal.
    usable = (l2 > _ROUNDING * np.abs(l1)) & (np.abs(shape) < 1 - 1e-6)
    return np.where(usable, [location, scale, shape], np.nan)


def _logistic_cdf(
    x: np.ndarray, location: np.ndarray, scale: np.ndarray, shape: np.ndarray
) -> np.ndarray:
    z = (x - location) / scale
    # Beyond the distribution's bound the logarithm is -inf, and the probability 0 or 1.
    reduced = np.where(shape == 0, z, -np.log1p(np.maximum(-shape * z, -1.0)) / shape)
    return 1 / (1 + np.exp(-reduced))


def _fit_gamma(sample: np.ndarray) -> np.ndarray:
    """Estimate the gamma shape and scale of the positive totals, and the share of zeros."""
    wet = sample > 0
    l1, l2, _ = _l_moments(np.sort(np.where(wet, sample, np.nan), axis=0))
    variation = l2 / l1
    low, high = np.pi * variation**2, 1 - variation
    shape = np.where(
        variation < 0.5,
        (1 - 0.3080 * low) / (low - 0.05812 * low**2 + 0.01765 * low**3),
        (0.7213 * high - 0.5947 * high**2) / (1 - 2.1817 * high + 1.2113 * high**2),
    )
    usable = (wet.sum(axis=0) >= _FEWEST_WET_YEARS) & (variation > _ROUNDING) & (shape > 0)
    shape[~usable] = np.nan
    return np.array([shape, l1 / shape, (sample == 0).sum(axis=0) / (sample >= 0).sum(axis=0)])


def _gamma_cdf(x: np.ndarray, shape: np.ndarray, scale: np.ndarray, dry: np.ndarray) -> np.ndarray:
    from scipy.special import gammainc

    return dry + (1 - dry) * gammainc(shape, x / scale)


def _rank_cdf(x: np.ndarray, sample: np.ndarray) -> np.ndarray:
    """Return the Weibull plotting position of `x` in the sample. Ties share their mean rank."""
    sample = sample[~np.isnan(sample)]
    slack = _ROUNDING * np.abs(sample).max()
    below = np.searchsorted(sample, x - slack, side="left")
    not_above = np.searchsorted(sample, x + slack, side="right")
    return (below + not_above + 1) / (2 * (len(sample) + 1))
