"""What `sarima` and `ga-arma` share once their lags are chosen."""

from __future__ import annotations

from importlib import import_module
from typing import TYPE_CHECKING, Any

import numpy as np

from hydroarena import Forecaster, History

if TYPE_CHECKING:
    from hydroarena_plugins.arima.estimation import Arima


class ArimaForecaster(Forecaster):
    """A subclass supplies `estimate`."""

    accepts_gaps = True
    stratifiable = True

    @classmethod
    def prepare(cls) -> None:
        from hydroarena_plugins.arima.likelihood import compile_kernels

        import_module("hydroarena_plugins.arima.identification")
        compile_kernels()

    def estimate(self, history: History) -> Arima:
        raise NotImplementedError

    def fit(self, history: History) -> None:
        self.prepare()
        self.arima = self.estimate(history)
        self.n_parameters = len(self.arima.coefficients)

    def predict(self, history: History, horizon: int) -> np.ndarray:
        return self.predict_many(history, np.array([len(history) - 1]), horizon)[0]

    def predict_many(self, history: History, origins: np.ndarray, horizon: int) -> np.ndarray:
        return self.arima.forecast(history, origins, horizon)

    def describe(self) -> dict[str, Any]:
        from hydroarena_plugins.arima.summary import summarise

        return summarise(self.arima)
