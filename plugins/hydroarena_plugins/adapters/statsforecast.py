"""The adapter for statsforecast's models, with its automatic ARIMA, ETS and Theta by name."""

from __future__ import annotations

import inspect
from importlib import import_module
from importlib.util import find_spec
from typing import Annotated, Any

import numpy as np
from pydantic import Field

from hydroarena import Adapter, Forecaster, History, hookimpl
from hydroarena_plugins.adapters.origins import at_each_origin, require_no_earlier


class StatsForecast(Adapter):
    """Runs a statsforecast model, passing it newer values through `forward`.

    A model without that method is fitted again at each origin, by `forecast`.
    """

    library = package = "statsforecast"
    brings = ("auto-arima", "auto-ets", "auto-theta")

    @classmethod
    def recognizes(cls, estimator: Any) -> bool:
        # The StatsForecast object, which holds models for many series, has no alias.
        return all(hasattr(estimator, member) for member in ("fit", "forecast", "alias"))

    @classmethod
    def arguments_of(cls, estimator: Any) -> dict[str, Any]:
        kept = vars(estimator)
        if type(estimator).__name__ == "AutoRegressive":
            kept = kept | _autoregression(estimator.order[0], estimator.fixed or {})
        names = list(inspect.signature(type(estimator)).parameters)
        if lost := [name for name in names if name not in kept]:
            raise ValueError(f'it must keep its argument "{lost[0]}" as an attribute of that name')
        return {name: kept[name] for name in names}

    @classmethod
    def prepare(cls) -> None:
        import_module("statsforecast.models")

    def fit(self, history: History) -> None:
        self._fitted_on = len(history)
        self.estimator = self.build().fit(history.values.copy())
        self._moves = hasattr(self.estimator, "forward")
        try:
            self._has_intervals = "lo-80" in self.estimator.predict(h=1, level=[80])
        except Exception as error:  # the library raises no narrower class
            if "prediction_intervals" not in str(error):
                raise
            self._has_intervals = False

    def predict(self, history: History, horizon: int) -> np.ndarray:
        return np.asarray(self._forecast(history, horizon, None)["mean"])

    def predict_quantiles(
        self, history: History, horizon: int, levels: np.ndarray
    ) -> np.ndarray | None:
        """Return quantiles from the model's central intervals, using its mean as the median."""
        if not self._has_intervals:
            return None
        widths = [round(float(abs(200 * level - 100)), 6) for level in levels]
        answer = self._forecast(history, horizon, sorted(set(filter(None, widths))) or None)
        keys = [
            f"{'lo' if level < 0.5 else 'hi'}-{width}" if width else "mean"
            for level, width in zip(levels, widths, strict=True)
        ]
        quantiles = np.column_stack([answer[key] for key in keys])
        # Some intervals are simulated, and the mean can then lie outside the narrowest.
        low = quantiles[:, levels < 0.5].max(axis=1, keepdims=True, initial=-np.inf)
        high = quantiles[:, levels > 0.5].min(axis=1, keepdims=True, initial=np.inf)
        return np.where(levels == 0.5, np.clip(quantiles, low, high), quantiles)

    def describe(self) -> dict[str, Any]:
        return super().describe() | at_each_origin(
            "forward" if self._moves else None, self.estimator
        )

    def _forecast(self, history: History, horizon: int, widths: list[float] | None) -> Any:
        if not self._moves:
            require_no_earlier(history, self._fitted_on)
        call = self.estimator.forward if self._moves else self.build().forecast
        return call(y=history.values.copy(), h=horizon, level=widths)


def _autoregression(order: int, fixed: dict[str, float]) -> dict[str, Any]:
    """Recover AutoRegressive's `lags` argument from its order and its coefficients fixed at 0."""
    names = {lag: f"ar{lag}" for lag in range(1, order + 1)}
    lags = [lag for lag, name in names.items() if lag == order or fixed.get(name) != 0]
    implied = {name for lag, name in names.items() if lag not in lags}
    others = {k: v for k, v in fixed.items() if k not in implied and not np.isnan(v)}
    return {"lags": lags if implied else order, "fixed": others or None}


class _Automatic(StatsForecast):
    on_request = True
    automatic: str

    def __init__(self, season_length: Annotated[int, Field(ge=1)] | None = None) -> None:
        self.season_length = season_length

    def fit(self, history: History) -> None:
        # ETS takes no season beyond 24 steps, and ARIMA needs hours for one of 365.
        self._season = self.season_length or (12 if history.season_length == 12 else 1)
        super().fit(history)

    def build(self) -> Any:
        models = import_module("statsforecast.models")
        return getattr(models, self.automatic)(season_length=self._season)


class AutoArima(_Automatic):
    """statsforecast's AutoARIMA. It runs only when named."""

    name, automatic = "auto-arima", "AutoARIMA"


class AutoEts(_Automatic):
    """statsforecast's AutoETS. It runs only when named."""

    name, automatic = "auto-ets", "AutoETS"


class AutoTheta(_Automatic):
    """statsforecast's AutoTheta. It runs only when named."""

    name, automatic = "auto-theta", "AutoTheta"


@hookimpl
def hydroarena_adapters() -> list[type[Adapter]]:
    return [StatsForecast]


@hookimpl
def hydroarena_models() -> list[type[Forecaster]]:
    return [AutoArima, AutoEts, AutoTheta] if find_spec("statsforecast") else []
