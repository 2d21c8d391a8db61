"""The adapter for darts' forecasting models."""

from __future__ import annotations

from contextlib import suppress
from importlib.metadata import version
from typing import Any

import numpy as np
import pandas as pd

from hydroarena import Adapter, History, hookimpl
from hydroarena_plugins.adapters.origins import at_each_origin, require_no_earlier

_SAMPLES = 1000
_OLDEST = (0, 36)  # the first whose predict takes a seed


class Darts(Adapter):
    """Runs a darts model, passing it newer values through `predict(series=...)`.

    A model that ignores that argument is fitted again at each origin. darts gives a distribution as
    sample paths, which are drawn here with the job's seed.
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
        if tuple(map(int, version("darts").split(".")[:2])) < _OLDEST:
            raise ValueError("darts 0.36 or later is needed: pip install --upgrade darts")
        self._fitted_on = len(history)
        self.estimator = self._fitted(history)
        self._moves = _takes_newer_values(self.estimator, history)
        self._has_spread = self._draws = False
        if self.estimator.supports_probabilistic_prediction:
            # Croston refuses to draw paths, with no narrower class of error. ARIMA's all start at
            # its mean, which would be an interval without width.
            with suppress(Exception):
                paths = self._paths(self.estimator, history, 1, _SAMPLES)
                self._has_spread = bool(np.ptp(paths) > 0)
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
        call = "predict(series)" if self._moves else None
        return super().describe() | at_each_origin(call, getattr(self.estimator, "model", None))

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
        """Draw sample paths, with a row for each lead time and a column for each path."""
        given: dict[str, Any] = {"series": _series(history)} if self._moves else {}
        if estimator.supports_probabilistic_prediction:
            given |= {"num_samples": count, "random_state": (self.seed + shift) % 2**32}
        return estimator.predict(horizon, **given).all_values()[:, 0, :]


def _takes_newer_values(fitted: Any, history: History) -> bool:
    """Test whether the model, and each member of an ensemble, responds to a new series.

    `supports_transferable_series_prediction` is true of any ensemble, whatever its members do.
    """
    inner = getattr(fitted, "model", None)
    if type(inner).__module__ == "statsforecast.models" and not hasattr(inner, "forward"):
        return False  # darts would fit a copy to the series, and not say so
    series = _series(history)
    seeded = (
        {"num_samples": 1, "random_state": 0} if fitted.supports_probabilistic_prediction else {}
    )
    try:
        first, second = (
            fitted.predict(1, series=given, **seeded).all_values()
            for given in (series, series + (float(history.values.std()) or 1.0))
        )
    except Exception:
        return False
    members = getattr(fitted, "forecasting_models", ())
    moved = not np.array_equal(first, second, equal_nan=True)
    return moved and all(_takes_newer_values(member, history) for member in members)


def _series(history: History) -> Any:
    from darts import TimeSeries

    dates = pd.DatetimeIndex(history.target.index.to_numpy(), freq="infer")
    return TimeSeries.from_times_and_values(dates, history.values.copy())


@hookimpl
def hydroarena_adapters() -> list[type[Adapter]]:
    return [Darts]
