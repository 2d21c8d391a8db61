"""The contract between a forecasting method and the harness."""

from __future__ import annotations

import inspect
from collections.abc import Callable
from functools import lru_cache
from typing import TYPE_CHECKING, Any, ClassVar, cast

import numpy as np

from hydroarena.sdk.forecast import Forecast

if TYPE_CHECKING:
    from optuna import Trial

    from hydroarena.sdk.history import History
    from hydroarena.sdk.trained_on import TrainedOn

_ARGUMENTS = ["history", "origins", "horizon", "levels"]


class _Seed:
    """Notes that a model has read its seed, so that `--seeds` repeats only what is random."""

    def __get__(self, model: Forecaster | None, owner: type) -> int:
        if model is None:
            return 0
        vars(model)["_read_seed"] = True
        return vars(model).get("seed", 0)

    def __set__(self, model: Forecaster, seed: int) -> None:
        vars(model)["seed"] = seed


class Forecaster:
    """A forecasting method. It needs a `name`, and either `predict` or `forecast`.

    The constructor's arguments are the model's settings. Each needs a default, and its type
    annotation validates the value given in a study file.
    """

    name: ClassVar[str]
    default_transform: ClassVar[str | None] = None
    """The transform to use, untuned, unless the study asks for others."""
    on_request: ClassVar[bool] = False
    """If true, the model is left out of the default line-up."""
    further_settings: ClassVar[dict[str, Any]] = {}
    """Settings that the constructor takes through `**kwargs`, with their defaults."""
    baseline: ClassVar[bool] = False
    """A baseline runs in every study that it suits, and skill is measured against the best one."""
    uses_weather_forecasts: ClassVar[bool] = False
    """Whether it reads the side table "weather_forecasts". An outlook says if its model does."""
    accepts_gaps: ClassVar[bool] = False
    """Unless true, the harness fills missing values from their past."""
    stratifiable: ClassVar[bool] = False
    """True if `fit` keeps to `history.mask`, so that the model can be fitted to one stratum."""
    transform: ClassVar[str | None] = None
    """The name of the one transform to use, such as "none". By default it is tuned."""
    needs: ClassVar[str] = ""
    """What `suits` asks for, in words. It follows "It needs" where the model is refused."""
    long_range: ClassVar[bool] = False
    """Of the built-in models, only those with this mark forecast a season unless they are named."""
    single_precision: ClassVar[bool] = False
    """True if it computes in float32. The audit then allows for the rounding of its batches."""

    trained_on: TrainedOn | None = None
    """What a pretrained model has learnt from. Set it on the class, or in `fit`."""
    caution: str = ""
    """A warning, set in `fit`, that the record may not suit it. It is shown with the scores."""
    seed: int = cast(int, _Seed())
    """Set by the harness before `fit`, which is the only place for randomness."""
    max_horizon: int = 1
    """Set by the harness before `fit`: the most steps that this fit will be asked to forecast."""

    @classmethod
    def suits(cls, history: History) -> bool:
        """Whether the method applies to a task, given its training period."""
        return True

    @classmethod
    def prepare(cls) -> None:
        """Slow set-up, such as compiling, that should not count against a job's time limit."""

    @classmethod
    def search_space(cls, trial: Trial, history: History) -> dict[str, Any]:
        """Constructor arguments for one Optuna trial. `history` is the first fold's past."""
        return {}

    def fit(self, history: History) -> None:
        """Estimate the parameters."""

    def forecast(
        self, history: History, origins: np.ndarray, horizon: int, levels: np.ndarray | None
    ) -> Forecast:
        """Forecast `horizon` steps from each origin, the position of a last known value.

        Write this method instead of the four `predict` methods to return traces, or to compute
        means and quantiles in one pass. The harness calls it only on a model that has no `predict`
        of its own. `levels` is None when only the mean is wanted. `history` reaches beyond all
        origins but the last, so the harness audits the rows against forecasts on a cut history.
        """
        mean = self.predict_many(history, origins, horizon)
        if levels is None:
            return Forecast(mean)
        return Forecast(mean, self.predict_quantiles_many(history, origins, horizon, levels))

    def predict(self, history: History, horizon: int) -> np.ndarray:
        """The expected values of the `horizon` steps that follow `history`."""
        if forecast := own_forecast(type(self)):
            return forecast(self, history, np.array([len(history) - 1]), horizon, None).mean[0]
        raise NotImplementedError(
            f"{type(self).__name__} needs a predict method, or forecast({', '.join(_ARGUMENTS)})"
        )

    def predict_many(self, history: History, origins: np.ndarray, horizon: int) -> np.ndarray:
        """A row of `predict` for each origin, the position of a last known value.

        Override it for speed. `history` then reaches beyond all origins but the last, so the
        harness audits the rows against `predict`.
        """
        if inherits(self, "predict") and (forecast := own_forecast(type(self))):
            return forecast(self, history, np.asarray(origins), horizon, None).mean
        return np.array([self.predict(history.until(origin), horizon) for origin in origins])

    def predict_quantiles(
        self, history: History, horizon: int, levels: np.ndarray
    ) -> np.ndarray | None:
        """A row for each step, a column for each level. None leaves them to the harness."""
        if not (forecast := own_forecast(type(self))):
            return None
        rows = forecast(self, history, np.array([len(history) - 1]), horizon, levels).quantiles
        return None if rows is None else rows[0]

    def predict_quantiles_many(
        self, history: History, origins: np.ndarray, horizon: int, levels: np.ndarray
    ) -> np.ndarray | None:
        """`predict_quantiles` for each origin: a fast path like `predict_many`, audited like it."""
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
        """Facts about the fitted model for the report, by title: text, numbers or DataFrames."""
        return {}


def own_forecast(model: type[Forecaster]) -> Callable[..., Forecast] | None:
    """Return the `forecast` method that the model writes, if it is the one of this contract.

    A plugin that is older than the method may use its name for something else. So the method
    counts only if it has the contract's arguments, and its class has no `predict`.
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
    """Whether a fitted model has read its seed. One that declares its own `seed` may have."""
    noted = isinstance(inspect.getattr_static(type(model), "seed"), _Seed)
    return not noted or "_read_seed" in vars(model)


def inherits(model: Forecaster, method: str) -> bool:
    """Whether the model leaves this method to `Forecaster`."""
    return getattr(getattr(model, method), "__func__", None) is getattr(Forecaster, method)
