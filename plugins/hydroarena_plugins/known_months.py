"""Forecasts of a drought index from the months of its window that have already been observed."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, Annotated, Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from pydantic import Field

from hydroarena import Forecaster, History, hookimpl

if TYPE_CHECKING:
    from optuna import Trial


def _balance(history: History) -> tuple[np.ndarray, np.ndarray]:
    """The monthly balance, and its calendar months from 0."""
    assert history.balance is not None
    return history.balance.to_numpy(), history.seasons_of(history.balance.index)


class KnownMonths(Forecaster):
    """The window's observed months, completed with each past year's weather."""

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
        return np.array([values.mean() for values in self._scenarios(history, horizon)])

    def predict_quantiles(self, history: History, horizon: int, levels: np.ndarray) -> np.ndarray:
        # Weibull positions make the interval hold its level with only a few dozen years.
        scenarios = self._scenarios(history, horizon)
        return np.array([np.quantile(values, levels, method="weibull") for values in scenarios])

    def _scenarios(self, history: History, horizon: int) -> list[np.ndarray]:
        """For each step, the index that each past year's weather would bring."""
        assert history.index is not None
        scale = history.index.scale
        balance, months = _balance(history)
        balance = np.where(np.isnan(balance), self.means[months], balance)
        outlook = self._outlook(balance, months, horizon)
        scenarios = []
        for step in range(1, horizon + 1):
            unknown, month = min(step, scale), (months[-1] + step) % 12
            known = balance[len(balance) - (scale - unknown) :].sum()
            totals = known + outlook[step - unknown : step].sum() + self._past_sums(unknown, month)
            if history.index.name == "spi":
                totals = np.maximum(totals, known)  # the coming rain cannot be negative
            scenarios.append(history.index.standardize(totals, np.array(month + 1)))
        return scenarios

    def _past_sums(self, length: int, last_month: int) -> np.ndarray:
        windows = sliding_window_view(self.past, length)[self.months[length - 1 :] == last_month]
        sums = windows.sum(axis=1)
        if np.isnan(sums).all():
            raise ValueError(f"no past year has {length} months in a row without a gap")
        return sums[~np.isnan(sums)]

    def _outlook(self, balance: np.ndarray, months: np.ndarray, horizon: int) -> np.ndarray:
        """What is expected of each coming month beyond the past years' weather: nothing."""
        return np.zeros(horizon)


@dataclass(eq=False)
class BalanceAR(KnownMonths):
    """The window's observed months, completed with a forecast of the monthly balance."""

    memory: Annotated[float, Field(ge=1)] = 120.0
    """The months over which the balance's level, which follows a changing climate, is averaged."""
    shrinkage: Annotated[float, Field(ge=0)] = 0.1
    """Shrinks the lag-one coefficient to 1 / (1 + shrinkage) of its estimate."""

    name = "balance-ar"
    baseline = False

    @classmethod
    def search_space(cls, trial: Trial, history: History) -> dict[str, Any]:
        return {
            "memory": trial.suggest_categorical("memory", [60.0, 120.0, 240.0, 1200.0]),
            "shrinkage": trial.suggest_categorical("shrinkage", [0.1, 1.0]),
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

    def _outlook(self, balance: np.ndarray, months: np.ndarray, horizon: int) -> np.ndarray:
        z = self._standardised(balance - self.means[months], months)
        level, steps = self._level(z)[-1], np.arange(1, horizon + 1)
        expected = level + self.phi**steps * (z[-1] - level)
        return expected * self.deviations[(months[-1] + steps) % 12]

    def _standardised(self, anomalies: np.ndarray, months: np.ndarray) -> np.ndarray:
        return np.clip(anomalies / self.deviations[months], -4, 4)

    def _level(self, z: np.ndarray) -> np.ndarray:
        from scipy.signal import lfilter

        return lfilter([1 / self.memory], [1, 1 / self.memory - 1], z)


@hookimpl
def hydroarena_models() -> list[type[Forecaster]]:
    return [KnownMonths, BalanceAR]
