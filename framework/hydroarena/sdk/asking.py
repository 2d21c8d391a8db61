"""Calls a model's forecasting methods, and checks the shape of their answers."""

from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np

from hydroarena.sdk.distribution import LEVELS, quantiles_of_traces
from hydroarena.sdk.forecast import Forecast
from hydroarena.sdk.forecaster import Forecaster, inherits, own_forecast
from hydroarena.sdk.history import History

Answer = dict[str, np.ndarray]
"""The parts of a `Forecast` (mean, quantiles, traces) that one method returned, by name."""


def as_array(answer: Any, shape: tuple[int, ...], method: str) -> np.ndarray:
    try:
        values = np.array(answer, dtype=float)
    except (TypeError, ValueError):
        raise ValueError(f"{method} must return an array of numbers of shape {shape}") from None
    if values.shape != shape:
        raise ValueError(f"{method} must return shape {shape}, not {values.shape}")
    return values


class Method(Protocol):
    """A way to call a model: for one origin on a truncated history, or for many origins at once."""

    @property
    def single(self) -> str:
        """Return the name of the model's method that forecasts from one origin."""

    @property
    def many(self) -> str:
        """Return the name of the model's method that forecasts from many origins."""

    def is_fast(self, model: Forecaster) -> bool:
        """Say whether the model forecasts many origins in one call, and so sees later values."""

    def at_one(self, model: Forecaster, history: History, origin: int, horizon: int) -> Answer: ...

    def at_once(
        self, model: Forecaster, history: History, origins: np.ndarray, horizon: int
    ) -> Answer: ...


def methods_of(model: Forecaster, distribution: bool) -> list[Method]:
    """Return the methods that together give the model's mean and, if asked, its distribution."""
    if inherits(model, "predict") and own_forecast(type(model)):
        # A subclass may still write quantiles of its own.
        if inherits(model, QUANTILES.single) and inherits(model, QUANTILES.many):
            return [_WholeForecast(distribution)]
        return [_WholeForecast(False), QUANTILES] if distribution else [_WholeForecast(False)]
    return [MEANS, QUANTILES] if distribution else [MEANS]


def one_by_one(
    method: Method, model: Forecaster, history: History, origins: np.ndarray, horizon: int
) -> Answer:
    """Forecast from each origin in turn. Return nothing if the model declines at any origin."""
    rows = []
    for origin in origins:
        rows.append(method.at_one(model, history, origin, horizon))
        if not rows[-1]:
            return {}
    return {part: np.concatenate([row[part] for row in rows]) for part in rows[0]}


@dataclass(frozen=True)
class _Predict:
    """Calls a model's `predict` or `predict_quantiles`, or their versions for many origins."""

    single: str
    many: str
    part: str

    def is_fast(self, model: Forecaster) -> bool:
        if inherits(model, self.many):
            return False
        # A subclass that writes its own quantiles does not mean to inherit a fast path to others.
        defines = (vars(cls).keys() & {self.single, self.many} for cls in type(model).__mro__)
        return self.part == "mean" or self.many in next(filter(None, defines))

    def at_one(self, model: Forecaster, history: History, origin: int, horizon: int) -> Answer:
        answer = self._call(model, self.single, (history.until(origin), horizon), (horizon,))
        return {part: values[None] for part, values in answer.items()}

    def at_once(
        self, model: Forecaster, history: History, origins: np.ndarray, horizon: int
    ) -> Answer:
        arguments = history.until(len(history) - 1), origins.copy(), horizon
        return self._call(model, self.many, arguments, (len(origins), horizon))

    def _call(
        self, model: Forecaster, name: str, arguments: tuple[Any, ...], shape: tuple[int, ...]
    ) -> Answer:
        if self.part == "mean":
            return {self.part: as_array(getattr(model, name)(*arguments), shape, name)}
        answer = getattr(model, name)(*arguments, LEVELS.copy())
        return {} if answer is None else {self.part: as_array(answer, (*shape, len(LEVELS)), name)}


MEANS = _Predict("predict", "predict_many", "mean")
QUANTILES = _Predict("predict_quantiles", "predict_quantiles_many", "quantiles")


@dataclass(frozen=True)
class _WholeForecast:
    """Calls a model's `forecast`, which returns the mean, quantiles and traces in one pass."""

    distribution: bool
    single = "forecast for one origin"
    many = "forecast for many origins"

    def is_fast(self, model: Forecaster) -> bool:
        return True

    def at_one(self, model: Forecaster, history: History, origin: int, horizon: int) -> Answer:
        return self.at_once(model, history.until(origin), np.array([origin]), horizon)

    def at_once(
        self, model: Forecaster, history: History, origins: np.ndarray, horizon: int
    ) -> Answer:
        method, shape = own_forecast(type(model)), (len(origins), horizon)
        assert method is not None
        levels = LEVELS.copy() if self.distribution else None
        found = method(model, history.until(len(history) - 1), origins.copy(), horizon, levels)
        if not isinstance(found, Forecast):
            raise ValueError(f"forecast must return a Forecast, not {type(found).__name__}")
        answer = {"mean": as_array(found.mean, shape, "forecast, as its mean,")}
        if self.distribution and found.traces is not None:
            members = np.shape(found.traces)[1] if np.ndim(found.traces) == 3 else 1
            traces_shape = len(origins), members, horizon
            answer["traces"] = as_array(found.traces, traces_shape, "forecast, as its traces,")
        if self.distribution and found.quantiles is not None:
            name = "forecast, as its quantiles,"
            answer["quantiles"] = as_array(found.quantiles, (*shape, len(LEVELS)), name)
        elif "traces" in answer:
            answer["quantiles"] = quantiles_of_traces(answer["traces"])
        return answer
