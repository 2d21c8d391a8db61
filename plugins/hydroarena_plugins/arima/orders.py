"""The shape of a seasonal ARIMA model: which lags it has, and how it is differenced."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

PARTS = ("ar", "sar", "ma", "sma")


def up_to(order: int) -> tuple[int, ...]:
    return tuple(range(1, order + 1))


@dataclass(frozen=True)
class Differencing:
    """The differencing operator (1 - B)^d (1 - B^period)^seasonal_d."""

    d: int = 0
    seasonal_d: int = 0
    period: int = 1

    @property
    def degree(self) -> int:
        return self.d + self.seasonal_d * self.period

    def polynomial(self) -> np.ndarray:
        product = np.ones(1)
        for lag in self._lags():
            product = np.convolve(product, [1.0, *[0.0] * (lag - 1), -1.0])
        return product

    def apply(self, values: np.ndarray) -> np.ndarray:
        """Difference the rows of an array. The result is `degree` rows shorter."""
        for lag in self._lags():
            values = values[lag:] - values[:-lag]
        return values

    def _lags(self) -> list[int]:
        return [1] * self.d + [self.period] * self.seasonal_d


@dataclass(frozen=True)
class Lags:
    """The AR and MA lags that have a coefficient. Seasonal lags are counted in periods.

    (1 - ar B - ..)(1 - sar B^s - ..) w = (1 + ma B + ..)(1 + sma B^s + ..) e
    """

    ar: tuple[int, ...] = ()
    sar: tuple[int, ...] = ()
    ma: tuple[int, ...] = ()
    sma: tuple[int, ...] = ()

    @property
    def parts(self) -> tuple[tuple[int, ...], ...]:
        return self.ar, self.sar, self.ma, self.sma

    @cached_property
    def terms(self) -> tuple[tuple[int, int], ...]:
        """List each coefficient's polynomial (its position in `PARTS`) and lag, in order."""
        return tuple((kind, lag) for kind, lags in enumerate(self.parts) for lag in lags)

    def __len__(self) -> int:
        return len(self.terms)

    def degrees(self, period: int) -> tuple[int, int]:
        """Return the degrees of the full AR and MA polynomials, seasonal factors included."""
        ar, sar, ma, sma = (max(lags, default=0) for lags in self.parts)
        return ar + sar * period, ma + sma * period

    def polynomial(self, kind: int, coefficients: np.ndarray, step: int = 1) -> np.ndarray:
        """Return one of the four factors as a polynomial, with `step` powers to a lag."""
        lags = np.array(self.parts[kind], dtype=int)
        factor = np.zeros(lags.max(initial=0) * step + 1)
        factor[0] = 1
        factor[lags * step] = coefficients[self.place_of(kind)] * (-1 if kind < 2 else 1)
        return factor

    def place_of(self, kind: int) -> slice:
        first = sum(map(len, self.parts[:kind]))
        return slice(first, first + len(self.parts[kind]))
