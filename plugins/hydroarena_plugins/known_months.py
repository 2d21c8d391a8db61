"""Forecasts of a drought index from the months of its window that have already been observed."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING, Annotated, Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from pydantic import Field

from hydroarena import Forecaster, History, hookimpl, sample_quantiles

if TYPE_CHECKING:
    from optuna import Trial


def _balance(history: History) -> tuple[np.ndarray, np.ndarray]:
    """Return the monthly water balance, and each value's calendar month from 0 to 11."""
    assert history.balance is not None
    return history.balance.to_numpy(), history.seasons_of(history.balance.index)


class KnownMonths(Forecaster):
    """Forecasts a drought index from the observed months of its window and past years' weather."""

    name = "known-months"
    baseline = True
    accepts_gaps = True
    transform = "none"

    @classmethod
    def suits(cls, history: History) -> bool:
        return history.index is not None

    def fit(self, history: History) -> None:
        self.past, self.months = _balance(history)
        self.means = np.array([np.nanmean(self.past[self.months == m]) for m in range(12)])
        self.n_parameters = 0

    def predict(self, history: History, horizon: int) -> np.ndarray:
        return self.predict_many(history, np.array([len(history) - 1]), horizon)[0]

    def predict_many(self, history: History, origins: np.ndarray, horizon: int) -> np.ndarray:
        forecasts = np.empty((len(origins), horizon))
        for rows, step, scenarios in self._scenarios(history, origins, horizon):
            forecasts[rows, step] = scenarios.mean(axis=1)
        return forecasts

    def predict_quantiles(self, history: History, horizon: int, levels: np.ndarray) -> np.ndarray:
        origins = np.array([len(history) - 1])
        return self.predict_quantiles_many(history, origins, horizon, levels)[0]

    def predict_quantiles_many(
        self, history: History, origins: np.ndarray, horizon: int, levels: np.ndarray
    ) -> np.ndarray:
        quantiles = np.empty((len(origins), horizon, len(levels)))
        for rows, step, scenarios in self._scenarios(history, origins, horizon):
            quantiles[rows, step] = sample_quantiles(scenarios, levels)
        return quantiles

    def _scenarios(
        self, history: History, origins: np.ndarray, horizon: int
    ) -> Iterator[tuple[np.ndarray, int, np.ndarray]]:
        """Yield (rows, step, index values under each past year's weather), by month of origin."""
        assert history.index is not None
        scale = history.index.scale
        balance, months = _balance(history)
        balance = np.where(np.isnan(balance), self.means[months], balance)
        lasts = origins + len(balance) - len(history)
        outlook = self._outlook(balance, months, lasts, horizon)
        for origin_month in np.unique(months[lasts]):
            rows = np.flatnonzero(months[lasts] == origin_month)
            for step in range(1, horizon + 1):
                unknown, month = min(step, scale), (origin_month + step) % 12
                known = balance[lasts[rows, None] - np.arange(scale - unknown)].sum(axis=1)
                coming = outlook[rows, step - unknown : step].sum(axis=1, keepdims=True)
                coming = coming + self._past_sums(unknown, month)
                if history.index.name != "spei":
                    coming = np.maximum(coming, 0)  # rain and flow cannot be negative
                totals = known[:, None] + coming
                yield rows, step - 1, history.index.standardize(totals, np.array(month + 1))

    def _past_sums(self, length: int, last_month: int) -> np.ndarray:
        windows = sliding_window_view(self.past, length)[self.months[length - 1 :] == last_month]
        sums = windows.sum(axis=1)
        if np.isnan(sums).all():
            raise ValueError(f"no past year has {length} months in a row without a gap")
        return sums[~np.isnan(sums)]

    def _outlook(
        self, balance: np.ndarray, months: np.ndarray, lasts: np.ndarray, horizon: int
    ) -> np.ndarray:
        """Return the forecast anomaly of each coming month's balance.

        This baseline expects none.
        """
        return np.zeros((len(lasts), horizon))


@dataclass(eq=False)
class BalanceAR(KnownMonths):
    """Forecasts a drought index from its window's observed months and an AR(1) for the rest."""

    memory: Annotated[float, Field(ge=1)] = 120.0
    """The months over which the balance's running level is averaged, to follow a changing climate.
    """
    shrinkage: Annotated[float, Field(ge=0)] = 0.3
    """Shrinks the lag-one coefficient to 1 / (1 + shrinkage) of its estimate."""

    name = "balance-ar"
    baseline = False

    @classmethod
    def search_space(cls, trial: Trial, history: History) -> dict[str, Any]:
        return {
            "memory": trial.suggest_categorical("memory", [60.0, 120.0, 240.0]),
            "shrinkage": trial.suggest_categorical("shrinkage", [0.0, 0.3]),
        }

    def fit(self, history: History) -> None:
        super().fit(history)
        anomalies = self.past - self.means[self.months]
        floor = 1e-6 * np.nanstd(anomalies) or 1.0
        self.deviations = np.array(
            [max(np.nanstd(anomalies[self.months == m]), floor) for m in range(12)]
        )
        z = self._standardised(np.nan_to_num(anomalies), self.months)
        level = self._level(z)[:-1]
        before, after = z[:-1] - level, z[1:] - level
        self.phi = float(before @ after / (before @ before or 1.0)) / (1 + self.shrinkage)
        # The scenarios become past surprises: what the model did not expect of each month.
        self.past = self.past.copy()
        self.past[1:] -= (level + self.phi * before) * self.deviations[self.months[1:]]
        drift = [np.nanmean(self.past[self.months == m]) - self.means[m] for m in range(12)]
        self.past -= np.array(drift)[self.months]
        self.n_parameters = 26

    def describe(self) -> dict[str, Any]:
        return {"Lag-one coefficient of the standardised balance": self.phi}

    def _outlook(
        self, balance: np.ndarray, months: np.ndarray, lasts: np.ndarray, horizon: int
    ) -> np.ndarray:
        z = self._standardised(balance - self.means[months], months)
        level, steps = self._level(z)[lasts, None], np.arange(1, horizon + 1)
        expected = level + self.phi**steps * (z[lasts, None] - level)
        return expected * self.deviations[(months[lasts, None] + steps) % 12]

    def _standardised(self, anomalies: np.ndarray, months: np.ndarray) -> np.ndarray:
        return np.clip(anomalies / self.deviations[months], -4, 4)

    def _level(self, z: np.ndarray) -> np.ndarray:
        from scipy.signal import lfilter

        return lfilter([1 / self.memory], [1, 1 / self.memory - 1], z)


@hookimpl
def hydroarena_models() -> list[type[Forecaster]]:
    return [KnownMonths, BalanceAR]
