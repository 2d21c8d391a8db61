"""Periodic autoregression: one autoregression for each calendar month."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, Annotated, Any

import numpy as np
import pandas as pd
from pydantic import Field

from hydroarena import Forecaster, History, hookimpl

if TYPE_CHECKING:
    from optuna import Trial


@dataclass(eq=False)
class PeriodicAR(Forecaster):
    """Periodic autoregression on standardised values, with each month's order chosen by BIC."""

    max_order: Annotated[int, Field(ge=1, le=36)] = 3
    pooling: Annotated[float, Field(ge=0)] = 10.0
    """Draws each month's coefficients to those of all months, with the weight of so many years.
    Zero gives the classical model."""

    name = "par"

    @classmethod
    def suits(cls, history: History) -> bool:
        return history.season_length > 1

    @classmethod
    def search_space(cls, trial: Trial, history: History) -> dict[str, Any]:
        return {
            "max_order": trial.suggest_categorical("max_order", [1, 2, 3, 6, 12]),
            "pooling": trial.suggest_categorical("pooling", [0.0, 3.0, 10.0, 30.0]),
        }

    def fit(self, history: History) -> None:
        self.mean = history.seasonal_mean()
        anomalies = np.where(history.mask, history.values - self.mean[history.seasons], np.nan)
        floor = 0.01 * np.nanmean(anomalies**2) or 1.0
        self.deviation = np.sqrt(np.maximum(history.seasonal_mean(anomalies**2), floor))

        rows = np.flatnonzero(history.mask)
        rows = rows[rows >= self.max_order]
        if len(rows) <= 2 * self.max_order:
            raise ValueError(f"order {self.max_order} leaves {len(rows)} values to fit on")
        z = self._standardised(history)
        lagged, target = z[rows[:, None] - 1 - np.arange(self.max_order)], z[rows]
        months = _month(history.seasons[rows], history.season_length)
        prior_rows = self.pooling * history.season_length / 12
        common = _best_order(lagged, target, np.zeros(self.max_order), 0)[0]
        fits = [
            _best_order(lagged[months == month], target[months == month], common, prior_rows)
            for month in range(12)
        ]
        self.coefficients = np.array([coefficients for coefficients, _ in fits])
        self.n_parameters = 24 + sum(order for _, order in fits)

    def predict(self, history: History, horizon: int) -> np.ndarray:
        return self.predict_many(history, np.array([len(history) - 1]), horizon)[0]

    def predict_many(self, history: History, origins: np.ndarray, horizon: int) -> np.ndarray:
        seasons = history.seasons_ahead(origins, horizon)
        months = _month(seasons, history.season_length)
        recent = origins[:, None] - np.arange(self.max_order)
        lagged = np.where(recent >= 0, self._standardised(history)[np.maximum(recent, 0)], 0)
        z = np.empty(seasons.shape)
        for step in range(horizon):
            z[:, step] = (self.coefficients[months[:, step]] * lagged).sum(axis=1)
            lagged = np.column_stack([z[:, step], lagged[:, :-1]])
        return self.mean[seasons] + self.deviation[seasons] * z

    def describe(self) -> dict[str, Any]:
        lags = [f"lag {lag}" for lag in range(1, self.max_order + 1)]
        table = pd.DataFrame(self.coefficients, columns=lags)
        table.insert(0, "month", range(1, 13))
        return {"Coefficients on standardised values": table}

    def _standardised(self, history: History) -> np.ndarray:
        return (history.values - self.mean[history.seasons]) / self.deviation[history.seasons]


def _month(seasons: np.ndarray, season_length: int) -> np.ndarray:
    """The twelfth of the year, which for weeks and days is close to the calendar month."""
    return seasons * 12 // season_length


def _best_order(
    lagged: np.ndarray, target: np.ndarray, prior: np.ndarray, prior_rows: float
) -> tuple[np.ndarray, int]:
    """Coefficients and order with the lowest BIC, by least squares drawn towards a prior.

    Lags beyond the order keep the prior's coefficients, or none if the prior has no weight.
    """
    n, most = lagged.shape
    start = prior if prior_rows else np.zeros(most)
    rest = target - lagged @ start
    best, lowest = (start, 0), np.inf
    for order in range(min(most, n // 3) + 1 if n else 0):
        x = lagged[:, :order]
        step = np.linalg.solve(x.T @ x + (prior_rows + 1e-9) * np.eye(order), x.T @ rest)
        variance = max(np.mean((rest - x @ step) ** 2), 1e-18)
        bic = n * np.log(variance) + order * np.log(n)
        if bic < lowest:
            best, lowest = (start + np.pad(step, (0, most - order)), order), bic
    return best


@hookimpl
def hydroarena_models() -> list[type[Forecaster]]:
    return [PeriodicAR]
