"""The part of a series that depends on the date alone: constant, seasonal dummies, harmonics."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from hydroarena_plugins.arima.orders import Differencing

if TYPE_CHECKING:
    from hydroarena import History

_DAYS_A_YEAR = 365.2425
# By season length: NumPy's unit of time, how many of them make a step, and the steps in a year.
_CALENDARS = {
    1: ("Y", 1, 1.0),
    12: ("M", 1, 12.0),
    52: ("D", 7, _DAYS_A_YEAR / 7),
    365: ("D", 1, _DAYS_A_YEAR),
}


@dataclass(frozen=True)
class Mean:
    """The regressors of an ARIMA model's mean. The constant is a drift if d + D = 1."""

    differencing: Differencing
    constant: bool = False
    dummies: bool = False
    harmonics: int = 0

    def names(self) -> list[str]:
        names = ["drift" if self.differencing.degree else "mean"] * self.constant
        names += [f"season{i}" for i in range(1, self.differencing.period if self.dummies else 1)]
        return names + [f"{f}{i + 1}" for i in range(self.harmonics) for f in ("sin", "cos")]

    def columns(self, history: History, ahead: int = 0) -> np.ndarray:
        """Build the regressors, with a row for each date of the history and `ahead` more."""
        unit, size, year = _CALENDARS[history.season_length]
        elapsed = np.arange(len(history) + ahead)
        first = history.target.index.to_numpy()[0].astype(f"datetime64[{unit}]").astype(np.int64)
        steps = first // size + elapsed  # since 1970, so that a date's season never moves
        period, columns = self.differencing.period, []
        if self.constant:
            power = self.differencing.d + self.differencing.seasonal_d
            gain = math.factorial(power) * period**self.differencing.seasonal_d
            columns.append(elapsed.astype(float) ** power / gain)
        if self.dummies:  # each season's departure from the mean; the last is minus their sum
            season = steps % period
            columns += [1.0 * (season == i) - (season == period - 1) for i in range(period - 1)]
        for harmonic in range(1, self.harmonics + 1):
            angle = 2 * np.pi * harmonic / year * steps
            columns += [np.sin(angle), np.cos(angle)]
        return np.array(columns).reshape(len(columns), len(steps)).T


def least_squares(values: np.ndarray, columns: np.ndarray) -> np.ndarray:
    """Regress the known values on the columns and an intercept, and return the slopes."""
    known = np.isfinite(values)
    design = np.column_stack([columns[known], np.ones(known.sum())])
    return np.linalg.lstsq(design, values[known])[0][:-1]
