"""darts' forecasting models."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

from hydroarena import Adapter, History, hookimpl
from hydroarena_plugins.adapters.origins import at_each_origin, require_no_earlier

_SAMPLES = 1000


class Darts(Adapter):
    """Moves by `predict(series=...)`. A local model without that is fitted again at each origin.

    darts gives a distribution as sample paths, which are drawn here with the job's seed.
    """

    library = package = "darts"

    @classmethod
    def recognizes(cls, estimator: Any) -> bool:
        from darts.models.forecasting.forecasting_model import ForecastingModel

        return isinstance(estimator, ForecastingModel)

    @classmethod
    def arguments_of(cls, estimator: Any) -> dict[str, Any]:
        return dict(estimator.model_params)

    def fit(self, history: History) -> None:
        self._fitted_on = len(history)
        self.estimator = self._fitted(history)
        self._moves = self.estimator.supports_transferable_series_prediction
        self._has_spread = self._draws = False
        if self.estimator.supports_probabilistic_prediction:
            # ARIMA's paths all start at its mean, which would be an interval without width.
            self._has_spread = bool(np.ptp(self._paths(self.estimator, history, 1, _SAMPLES)) > 0)
            # With a likelihood, a lone forecast may be one random draw, not the mean.
            lone = [self._paths(self.estimator, history, 1, 1, shift) for shift in range(8)]
            self._draws = bool(np.ptp(lone) > 0)

    def predict(self, history: History, horizon: int) -> np.ndarray:
        count = _SAMPLES if self._draws else 1
        return self._paths(self._at(history), history, horizon, count).mean(axis=1)

    def predict_quantiles(
        self, history: History, horizon: int, levels: np.ndarray
    ) -> np.ndarray | None:
        if not self._has_spread:
            return None
        paths = self._paths(self._at(history), history, horizon, _SAMPLES)
        return np.quantile(paths, levels, axis=1).T

    def describe(self) -> dict[str, Any]:
        return super().describe() | at_each_origin("predict(series)" if self._moves else None)

    def _fitted(self, history: History) -> Any:
        estimator = self.build()
        estimator.fit(_series(history))
        return estimator

    def _at(self, history: History) -> Any:
        if self._moves:
            return self.estimator
        require_no_earlier(history, self._fitted_on)
        return self._fitted(history)

    def _paths(
        self, estimator: Any, history: History, horizon: int, count: int, shift: int = 0
    ) -> np.ndarray:
        """A row for each step, a column for each path."""
        given: dict[str, Any] = {"series": _series(history)} if self._moves else {}
        if estimator.supports_probabilistic_prediction:
            given |= {"num_samples": count, "random_state": (self.seed + shift) % 2**32}
        return estimator.predict(horizon, **given).all_values()[:, 0, :]


def _series(history: History) -> Any:
    from darts import TimeSeries

    dates = pd.DatetimeIndex(history.target.index.to_numpy(), freq="infer")
    return TimeSeries.from_times_and_values(dates, history.values.copy())


@hookimpl
def hydroarena_adapters() -> list[type[Adapter]]:
    return [Darts]
