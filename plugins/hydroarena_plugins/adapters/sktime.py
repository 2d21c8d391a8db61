"""The adapter for sktime's forecasters."""

from __future__ import annotations

import warnings
from collections.abc import Iterator
from copy import deepcopy
from typing import Any

import numpy as np
import pandas as pd

from hydroarena import Adapter, History, hookimpl
from hydroarena_plugins.adapters.origins import at_each_origin, require_no_earlier

_PERIODS = {1: "Y", 12: "M", 52: "W", 365: "D"}


class Sktime(Adapter):
    """Runs an sktime forecaster, passing it newer values through `update(update_params=False)`.

    Many forecasters, such as ThetaForecaster, ignore those values and go on forecasting from the
    end of training. No tag tells them apart, so `fit` tests for it, on each member of an ensemble
    or a pipeline too. Such forecasters are fitted again at each origin.
    """

    library = package = "sktime"
    takes = "forecasters"

    @classmethod
    def recognizes(cls, estimator: Any) -> bool:
        from sktime.forecasting.base import BaseForecaster

        return isinstance(estimator, BaseForecaster)

    @classmethod
    def arguments_of(cls, estimator: Any) -> dict[str, Any]:
        return super().arguments_of(estimator.clone())

    def fit(self, history: History) -> None:
        self._training = _series(history)
        self.estimator = self._fitted(self._training, 1)
        self._by_horizon = {1: self.estimator}
        self._moves = _takes_newer_values(self.estimator, self._training, history.season_length)

    def predict(self, history: History, horizon: int) -> np.ndarray:
        return np.ravel(self._at(history, horizon).predict(_steps(horizon)))

    def predict_quantiles(
        self, history: History, horizon: int, levels: np.ndarray
    ) -> np.ndarray | None:
        if not self.estimator.get_tag("capability:pred_int"):
            return None
        forecaster = self._at(history, horizon)
        return forecaster.predict_quantiles(_steps(horizon), alpha=levels.tolist()).to_numpy()

    def describe(self) -> dict[str, Any]:
        return super().describe() | at_each_origin("update" if self._moves else None)

    def _fitted(self, series: pd.Series, horizon: int) -> Any:
        return self.build().fit(series.copy(), fh=_steps(horizon))

    def _at(self, history: History, horizon: int) -> Any:
        """Return the forecaster, updated or refitted so that its cutoff is the history's origin."""
        series, known = _series(history), len(self._training)
        require_no_earlier(history, known)
        continues = series.iloc[:known].equals(self._training)
        if not continues or (len(series) > known and not self._moves):
            return self._fitted(series, horizon)
        # A direct strategy is fitted for its horizon, which `fit` is not told.
        key = horizon if self.estimator.get_tag("requires-fh-in-fit") else 1
        if key not in self._by_horizon:
            self._by_horizon[key] = self._fitted(self._training, horizon)
        forecaster = deepcopy(self._by_horizon[key])
        if len(series) > known:
            forecaster.update(series.iloc[known:], update_params=False)
        return forecaster


def _takes_newer_values(fitted: Any, training: pd.Series, season_length: int) -> bool:
    """Test whether `update` changes the forecast of the model, and of each of its parts."""
    recent = training.iloc[-season_length - 1 :]
    continued = recent.set_axis(recent.index + len(recent))
    forecasts = []
    with warnings.catch_warnings(record=True, action="always") as told:
        for newer in (continued, continued + (training.std() or 1.0)):
            try:
                forecaster = deepcopy(fitted).update(newer, update_params=False)
                forecasts.append([np.ravel(p.predict(_steps(1))) for p in _parts(forecaster)])
            except Exception:
                return False
    stuck = any("NotImplementedWarning" in str(warning.message) for warning in told or ())
    pairs = zip(*forecasts, strict=True)
    return not stuck and not any(np.array_equal(a, b, equal_nan=True) for a, b in pairs)


def _parts(holder: Any) -> Iterator[Any]:
    """Yield a fitted forecaster, and the fitted forecasters that it holds at any depth."""
    from sktime.forecasting.base import BaseForecaster

    if isinstance(holder, BaseForecaster) and holder.is_fitted:
        yield holder
        yield from _parts(list(vars(holder).values()))
    elif isinstance(holder, list | tuple):
        for item in holder:
            yield from _parts(item)


def _series(history: History) -> pd.Series:
    dates = history.target.index.to_period(_PERIODS[history.season_length])
    return pd.Series(history.values.copy(), dates.rename(None))


def _steps(horizon: int) -> list[int]:
    return list(range(1, horizon + 1))


@hookimpl
def hydroarena_adapters() -> list[type[Adapter]]:
    return [Sktime]
