"""The base class of every forecasting model."""

from __future__ import annotations

import inspect
from collections.abc import Callable
from functools import lru_cache
from typing import TYPE_CHECKING, Any, ClassVar, cast

import numpy as np

from hydroarena.sdk.forecast import Forecast
from hydroarena.sdk.trained_on import TrainedOn  # settings are validated by annotations at run time

if TYPE_CHECKING:
    from optuna import Trial

    from hydroarena.sdk.history import History

_ARGUMENTS = ["history", "origins", "horizon", "levels"]


class _Seed:
    """A descriptor that records if a model reads its seed, so `--seeds` repeats only
    random models.
    """

    def __get__(self, model: Forecaster | None, owner: type) -> int:
        if model is None:
            return 0
        vars(model)["_read_seed"] = True
        return vars(model).get("seed", 0)

    def __set__(self, model: Forecaster, seed: int) -> None:
        vars(model)["seed"] = seed


class Forecaster:
    """The base class of a forecasting model.

    Give it a `name`, and implement `predict` or `forecast`.

    The constructor's arguments are the model's settings. Each needs a default, and its type
    annotation validates the value given in a study file.

    An *origin* is the position in the record of the last value known when a forecast is issued. The
    *horizon* is the number of time steps to forecast.

    Examples:
        >>> class RecentMean(Forecaster):
        ...     name = "recent-mean"
        ...
        ...     def __init__(self, steps: int = 3):
        ...         self.steps = steps
        ...
        ...     def predict(self, history, horizon):
        ...         return np.full(horizon, history.values[-self.steps :].mean())
    """

    name: ClassVar[str]
    default_transform: ClassVar[str | None] = None
    """The transform to use, untuned, unless the study asks for others."""
    on_request: ClassVar[bool] = False
    """If true, the model runs only when a study names it."""
    further_settings: ClassVar[dict[str, Any]] = {}
    """Settings that the constructor takes through `**kwargs`, with their defaults."""
    baseline: ClassVar[bool] = False
    """A baseline runs in every study that it suits, and skill is measured against the best one."""
    uses_weather_forecasts: ClassVar[bool] = False
    """True if the model reads the side table "weather_forecasts". The outlook then says so."""
    accepts_gaps: ClassVar[bool] = False
    """True if the model handles NaN. Otherwise Hydroarena fills gaps from earlier values."""
    stratifiable: ClassVar[bool] = False
    """True if `fit` uses only the dates in `history.mask`, so it can be fitted to chosen months."""
    transform: ClassVar[str | None] = None
    """The name of the one transform to use, such as "none". By default it is tuned."""
    needs: ClassVar[str] = ""
    """What `suits` requires, in words. It completes "It needs ..." when the model is refused."""
    long_range: ClassVar[bool] = False
    """Marks a built-in model that joins studies of a season by default. Others must be named."""
    prior_weight: ClassVar[float] = 1.0
    """A built-in model's start in the ensemble, by its record at other stations. Others have 1."""
    single_precision: ClassVar[bool] = False
    """True if the model computes in float32. The look-ahead audit then allows more rounding."""

    trained_on: TrainedOn | None = None
    """The data that a pretrained model was trained on. Set it on the class, or in `fit`."""
    caution: str = ""
    """A warning, set in `fit`, that the record may not suit the model. It is shown with the scores.
    """
    seed: int = cast(int, _Seed())
    """The random seed, which Hydroarena sets before `fit`. Draw random numbers only in `fit`."""
    max_horizon: int = 1
    """The longest lead time, in steps, that this fit must forecast. It is set before `fit`."""

    @classmethod
    def suits(cls, history: History) -> bool:
        """Say whether the model applies to a record. By default it applies to all.

        Args:
            history: The training period.

        Examples:
            >>> @classmethod
            ... def suits(cls, history):
            ...     return history.season_length == 12  # monthly records only
        """
        return True

    @classmethod
    def prepare(cls) -> None:
        """Do any slow set-up, such as compiling, outside the job's time limit."""

    @classmethod
    def search_space(cls, trial: Trial, history: History) -> dict[str, Any]:
        """Draw the settings for one tuning trial. By default nothing is tuned.

        Args:
            trial: The Optuna trial to draw from.
            history: The training data of the first validation fold.

        Returns:
            Constructor arguments by name, as numbers, text or lists.

        Examples:
            >>> @classmethod
            ... def search_space(cls, trial, history):
            ...     return {"steps": trial.suggest_int("steps", 1, 12)}
        """
        return {}

    def fit(self, history: History) -> None:
        """Estimate the model's parameters, and store them on `self`.

        Args:
            history: The record to fit on. `history.mask` marks the dates that were really observed.

        Examples:
            >>> def fit(self, history):
            ...     self.normals = history.seasonal_mean()
        """

    def forecast(
        self, history: History, origins: np.ndarray, horizon: int, levels: np.ndarray | None
    ) -> Forecast:
        """Forecast from many origins, returning means and optionally quantiles and traces.

        Implement this instead of the four `predict` methods to return traces, or to compute means
        and quantiles in one pass. Hydroarena calls it only if the model has no `predict` of its
        own. Each row must use no value after its origin: Hydroarena audits the rows against
        forecasts from a truncated history.

        Args:
            history: The record up to the last origin, so it extends beyond the earlier ones.
            origins: The position in `history` of the last known value, for each forecast.
            horizon: The number of steps to forecast.
            levels: The quantile levels wanted, or None if only the mean is.

        Returns:
            A `Forecast` with a row for each origin.

        Examples:
            >>> def forecast(self, history, origins, horizon, levels):
            ...     return Forecast(np.repeat(history.values[origins, None], horizon, axis=1))
        """
        mean = self.predict_many(history, origins, horizon)
        if levels is None:
            return Forecast(mean)
        return Forecast(mean, self.predict_quantiles_many(history, origins, horizon, levels))

    def predict(self, history: History, horizon: int) -> np.ndarray:
        """Forecast the steps that follow the end of a history.

        Args:
            history: The record up to the origin. It may extend beyond the one given to `fit`.
            horizon: The number of steps to forecast.

        Returns:
            The expected values, with shape (horizon,).

        Examples:
            >>> def predict(self, history, horizon):
            ...     return np.full(horizon, history.values[-1])
        """
        if forecast := own_forecast(type(self)):
            return forecast(self, history, np.array([len(history) - 1]), horizon, None).mean[0]
        raise NotImplementedError(
            f"{type(self).__name__} needs a predict method, or forecast({', '.join(_ARGUMENTS)})"
        )

    def predict_many(self, history: History, origins: np.ndarray, horizon: int) -> np.ndarray:
        """Forecast from many origins at once. By default it calls `predict` for each.

        Override it for speed. Each row must use no value after its origin: Hydroarena audits the
        rows against `predict`.

        Args:
            history: The record up to the last origin, so it extends beyond the earlier ones.
            origins: The position in `history` of the last known value, for each forecast.
            horizon: The number of steps to forecast.

        Returns:
            The expected values, with shape (origins, horizon).

        Examples:
            >>> def predict_many(self, history, origins, horizon):
            ...     return np.repeat(history.values[origins, None], horizon, axis=1)
        """
        if inherits(self, "predict") and (forecast := own_forecast(type(self))):
            return forecast(self, history, np.asarray(origins), horizon, None).mean
        return np.array([self.predict(history.until(origin), horizon) for origin in origins])

    def predict_quantiles(
        self, history: History, horizon: int, levels: np.ndarray
    ) -> np.ndarray | None:
        """Forecast quantiles for the steps that follow the end of a history.

        Args:
            history: The record up to the origin.
            horizon: The number of steps to forecast.
            levels: The non-exceedance probabilities wanted, in rising order.

        Returns:
            An array of shape (horizon, levels), or None to let Hydroarena derive the quantiles from
            the model's past errors.

        Examples:
            >>> def predict_quantiles(self, history, horizon, levels):
            ...     return np.tile(sample_quantiles(history.values, levels), (horizon, 1))
        """
        if not (forecast := own_forecast(type(self))):
            return None
        rows = forecast(self, history, np.array([len(history) - 1]), horizon, levels).quantiles
        return None if rows is None else rows[0]

    def predict_quantiles_many(
        self, history: History, origins: np.ndarray, horizon: int, levels: np.ndarray
    ) -> np.ndarray | None:
        """Forecast quantiles from many origins at once. Override it for speed, like `predict_many`.

        Args:
            history: The record up to the last origin. No row may use a value after its own origin.
            origins: The position in `history` of the last known value, for each forecast.
            horizon: The number of steps to forecast.
            levels: The non-exceedance probabilities wanted, in rising order.

        Returns:
            An array of shape (origins, horizon, levels), or None as in `predict_quantiles`.
        """
        rows = [self.predict_quantiles(history.until(at), horizon, levels) for at in origins]
        return None if any(row is None for row in rows) else np.array(rows)

    @property
    def n_parameters(self) -> int | None:
        """The number of fitted parameters, for AIC. Override it, or assign to it in `fit`."""
        return vars(self).get("_n_parameters")

    @n_parameters.setter
    def n_parameters(self, count: int | None) -> None:
        vars(self)["_n_parameters"] = count

    def describe(self) -> dict[str, Any]:
        """Describe the fitted model for the report.

        Returns:
            Text, numbers or DataFrames, by the title to show them under.

        Examples:
            >>> def describe(self):
            ...     return {"Steps averaged": self.steps}
        """
        return {}


def own_forecast(model: type[Forecaster]) -> Callable[..., Forecast] | None:
    """Return the model's own `forecast` method, or None if it does not implement one.

    An older plugin may use the name `forecast` for something else. So the method counts only if it
    has the arguments of `Forecaster.forecast`, and its class has no `predict`.
    """
    return _first_forecast(model.__mro__)


@lru_cache(maxsize=256)
def _first_forecast(classes: tuple[type, ...]) -> Callable[..., Forecast] | None:
    for cls in classes:
        method = vars(cls).get("forecast")
        if (
            cls is not Forecaster
            and inspect.isfunction(method)
            and list(inspect.signature(method).parameters)[1:] == _ARGUMENTS
            and getattr(cls, "predict", Forecaster.predict) is Forecaster.predict
        ):
            return method
    return None


def tell_horizon(model: Forecaster, horizon: int) -> None:
    """Set `max_horizon`, unless an older plugin has an attribute of its own by that name."""
    owner = next(cls for cls in type(model).__mro__ if "max_horizon" in vars(cls))
    if owner is Forecaster and "max_horizon" not in vars(model):
        model.max_horizon = horizon


def is_random(model: Forecaster) -> bool:
    """Say whether a fitted model used its seed. One that declares its own `seed` is assumed to."""
    owner = next(cls for cls in type(model).__mro__ if "seed" in vars(cls))
    return owner is not Forecaster or "_read_seed" in vars(model)


def inherits(model: Forecaster, method: str) -> bool:
    """Say whether the model inherits this method from `Forecaster` without overriding it."""
    return getattr(getattr(model, method), "__func__", None) is getattr(Forecaster, method)
