"""The base class of `sarima` and `ga-arma`, which forecasts from a fitted ARIMA model."""

from __future__ import annotations

from importlib import import_module
from typing import TYPE_CHECKING, Any

import numpy as np

from hydroarena import Forecaster, History
from hydroarena_plugins.gaussian import looks_normal, normal_quantiles

if TYPE_CHECKING:
    from hydroarena_plugins.arima.estimation import Arima


class ArimaForecaster(Forecaster):
    """A model that forecasts with ARIMA. A subclass implements `estimate` to choose and fit it."""

    accepts_gaps = True
    stratifiable = True
    prior_weight = 0.2

    @classmethod
    def prepare(cls) -> None:
        from hydroarena_plugins.arima.likelihood import compile_kernels

        import_module("hydroarena_plugins.arima.identification")
        compile_kernels()

    def estimate(self, history: History) -> Arima:
        raise NotImplementedError

    def fit(self, history: History) -> None:
        self.prepare()
        self.arima, self._fitted_on = self.estimate(history), history
        self.n_parameters = len(self.arima.coefficients)

    def predict(self, history: History, horizon: int) -> np.ndarray:
        return self.predict_many(history, np.array([len(history) - 1]), horizon)[0]

    def predict_many(self, history: History, origins: np.ndarray, horizon: int) -> np.ndarray:
        return self.arima.forecast(history, origins, horizon)

    def predict_quantiles(
        self, history: History, horizon: int, levels: np.ndarray
    ) -> np.ndarray | None:
        rows = self.predict_quantiles_many(history, np.array([len(history) - 1]), horizon, levels)
        return None if rows is None else rows[0]

    def predict_quantiles_many(
        self, history: History, origins: np.ndarray, horizon: int, levels: np.ndarray
    ) -> np.ndarray | None:
        """Return normal quantiles if the residuals look normal. A gap at the origin widens them."""
        past = self._fitted_on
        errors = past.values[1:] - self.arima.forecast(past, np.arange(len(past) - 1), 1)[:, 0]
        settled = np.arange(1, len(past)) > self.arima.mean.differencing.degree
        if not looks_normal(errors[past.mask[1:] & settled]):
            return None
        positions = np.arange(len(history))
        last_known = np.maximum.accumulate(np.where(np.isnan(history.values), 0, positions))
        steps = (origins - last_known[origins])[:, None] + np.arange(horizon)
        whole = past.until(np.flatnonzero(np.isfinite(past.values))[-1])
        deviations = self.arima.forecast_errors(whole, steps.max() + 1)[steps]
        return normal_quantiles(self.predict_many(history, origins, horizon), deviations, levels)

    def describe(self) -> dict[str, Any]:
        from hydroarena_plugins.arima.summary import summarise

        return summarise(self.arima)
