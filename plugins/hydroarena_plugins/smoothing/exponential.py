"""Single, double and seasonal exponential smoothing."""

from __future__ import annotations

import warnings
from dataclasses import dataclass, replace
from importlib import import_module
from typing import TYPE_CHECKING, Annotated, Any, Literal

import numpy as np
import pandas as pd
from pydantic import Field

from hydroarena import Forecaster, History
from hydroarena_plugins.smoothing.recursion import Smoother

if TYPE_CHECKING:
    from optuna import Trial

Weight = Annotated[float, Field(ge=0, le=1)] | Literal["auto"]
Damping = Annotated[float, Field(gt=0, le=1)]

_IN_STATSMODELS = {
    "alpha": "smoothing_level",
    "beta": "smoothing_trend",
    "gamma": "smoothing_seasonal",
}
_FIRST_GUESS = {"alpha": 0.3, "beta": 0.03, "gamma": 0.05}


@dataclass(eq=False)
class SingleSmoothing(Forecaster):
    """Single exponential smoothing."""

    name = "ses"
    prior_weight = 0.2

    alpha: Weight = "auto"
    """The level's weight on the newest value. Any "auto" is estimated by least squares."""

    @classmethod
    def prepare(cls) -> None:
        import_module("statsmodels.tsa.holtwinters")

    @classmethod
    def search_space(cls, trial: Trial, history: History) -> dict[str, Any]:
        # Least squares suits one step ahead; longer horizons often want a slower level.
        return {"alpha": trial.suggest_categorical("alpha", ["auto", 0.005, 0.05, 0.2, 0.5, 0.9])}

    def _weights(self) -> dict[str, Weight]:
        """Return the smoothing weight of each component that the model has."""
        return {"alpha": self.alpha}

    def _start(self, history: History) -> Smoother:
        """Build the smoother with first guesses for its parameters, on the standardised scale."""
        observed = history.values[history.mask]
        self._centre, self._spread = float(observed.mean()), float(observed.std())
        if self._spread <= 1e-12 * abs(self._centre):
            self._spread = abs(self._centre) or 1.0
        weights = {"beta": 0.0, "gamma": 0.0} | {
            key: _FIRST_GUESS[key] if weight == "auto" else float(weight)
            for key, weight in self._weights().items()
        }
        return Smoother(
            **weights,
            damping=getattr(self, "damping", 1.0),
            level=float(self._standardised(history)[history.mask][:10].mean()),
            trend=0.0,
            factors=(0.0,) * history.season_length,
            multiplicative=False,
        )

    def _standardised(self, history: History) -> np.ndarray:
        return (history.values - self._centre) / self._spread

    def fit(self, history: History) -> None:
        start = self._start(history)
        # Rounding removes the last-digit noise of a change of units, which optimisers amplify.
        self.smoother = replace(
            start, level=round(start.level, 8), factors=tuple(np.round(start.factors, 8).tolist())
        )
        values = np.where(history.mask, np.round(self._standardised(history), 8), np.nan)
        weights = self._weights()
        seasonal = "gamma" in weights
        self.n_parameters = len(weights) + 1 + 2 * ("beta" in weights)
        self.n_parameters += seasonal * (history.season_length - 1)
        if np.nanmin(values) == np.nanmax(values) or (seasonal and "auto" not in weights.values()):
            return
        for _ in range(1 if history.mask.all() else 2):
            self._estimate(self._without_gaps(values, history), history)

    def _without_gaps(self, values: np.ndarray, history: History) -> np.ndarray:
        """Fill each gap with the model's own forecast, because statsmodels cannot take NaN."""
        gaps = np.flatnonzero(np.isnan(values))
        filled = values.copy()
        if len(gaps):
            seasons, origins = history.seasons, np.maximum(gaps - 1, 0)
            forecasts = self.smoother.forecast(values, seasons, origins, seasons[origins + 1, None])
            filled[gaps] = np.round(forecasts[:, 0], 8)
        return np.maximum(filled, 1e-8) if self.smoother.multiplicative else filled

    def _estimate(self, values: np.ndarray, history: History) -> None:
        from statsmodels.tsa.holtwinters import ExponentialSmoothing

        weights, start = self._weights(), self.smoother
        form: dict[str, Any] = {"initialization_method": "estimated"}
        fixed = {_IN_STATSMODELS[key]: value for key, value in weights.items() if value != "auto"}
        if "beta" in weights:
            form |= {"trend": "add", "damped_trend": True}
            fixed["damping_trend"] = start.damping
        if "gamma" in weights:
            # Without leap days and 53rd weeks the period is exact, as statsmodels assumes.
            values = values[np.diff(history.seasons, prepend=-1) != 0]
            form |= {
                "seasonal": "mul" if start.multiplicative else "add",
                "seasonal_periods": history.season_length,
                "initialization_method": "known",
                "initial_level": start.level,
                "initial_trend": 0.0 if "beta" in weights else None,
                "initial_seasonal": np.roll(start.factors, -history.seasons[0]),
            }
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            found = ExponentialSmoothing(values, **form).fit(**fixed, use_brute=False).params
        estimates = {key: found[_IN_STATSMODELS[key]] for key in weights}
        estimates["level"] = found["initial_level"]
        estimates["trend"] = found["initial_trend"] if "beta" in weights else 0.0
        if not np.isfinite(list(estimates.values())).all():
            raise ValueError("the smoothing parameters could not be estimated")
        changes: dict[str, Any] = {key: float(value) for key, value in estimates.items()}
        self.smoother = replace(start, **changes)

    def predict(self, history: History, horizon: int) -> np.ndarray:
        return self.predict_many(history, np.array([len(history) - 1]), horizon)[0]

    def predict_many(self, history: History, origins: np.ndarray, horizon: int) -> np.ndarray:
        ahead = history.seasons_ahead(origins, horizon)
        rows = self.smoother.forecast(self._standardised(history), history.seasons, origins, ahead)
        return self._centre + self._spread * rows

    def describe(self) -> dict[str, Any]:
        names = [*self._weights(), *(["damping"] if "beta" in self._weights() else [])]
        values = [getattr(self.smoother, name) for name in names]
        return {"Smoothing parameters": pd.DataFrame({"parameter": names, "value": values})}


@dataclass(eq=False)
class Holt(SingleSmoothing):
    """Holt's double exponential smoothing, with a damped trend."""

    name = "holt"

    beta: Weight = "auto"
    damping: Damping = 0.9
    """The share of the trend that survives each step. 1 is Holt's straight line."""

    @classmethod
    def search_space(cls, trial: Trial, history: History) -> dict[str, Any]:
        damping = trial.suggest_categorical("damping", [0.3, 0.6, 0.8, 0.9, 0.98, 1.0])
        return super().search_space(trial, history) | {"damping": damping}

    def _weights(self) -> dict[str, Weight]:
        return {"alpha": self.alpha, "beta": self.beta}


@dataclass(eq=False)
class HoltWinters(Holt):
    """Holt-Winters seasonal smoothing, additive or multiplicative."""

    name = "holt-winters"

    gamma: Weight = "auto"
    seasonal: Literal["additive", "multiplicative"] = "additive"
    trend: bool = False

    @classmethod
    def suits(cls, history: History) -> bool:
        return history.season_length > 1 and len(history) >= 2 * history.season_length

    @classmethod
    def search_space(cls, trial: Trial, history: History) -> dict[str, Any]:
        space = SingleSmoothing.search_space(trial, history)
        space["trend"] = trial.suggest_categorical("trend", [False, True])
        if space["trend"]:
            space |= Holt.search_space(trial, history)
        # Whether a logarithm is positive depends on the units, and the ranks must not.
        if history.target.min() > 0 and trial.params.get("transform", "none") == "none":
            forms = ["additive", "multiplicative"]
            space["seasonal"] = trial.suggest_categorical("seasonal", forms)
        return space

    def _weights(self) -> dict[str, Weight]:
        weights = super()._weights() if self.trend else {"alpha": self.alpha}
        return weights | {"gamma": self.gamma}

    def _start(self, history: History) -> Smoother:
        """Build the first guess, with seasonal factors from the training period's means."""
        if history.season_length == 1:
            raise ValueError("an annual series has no season: use holt")
        start = super()._start(history)
        means = history.seasonal_mean()
        multiplicative = self.seasonal == "multiplicative"
        if multiplicative:
            lowest = history.values[history.mask].min()
            if lowest <= 0:
                date = history.target[history.mask].idxmin()
                raise ValueError(
                    f"a multiplicative season needs values above zero, and there is {lowest:g} on "
                    f'{date:%Y-%m-%d}: use seasonal = "additive"'
                )
            self._centre, self._spread = 0.0, float(means.mean())
            factors = np.maximum(means, lowest) / self._spread  # harmonics can undershoot
            levels = self._standardised(history) / factors[history.seasons]
        else:
            factors = (means - means.mean()) / self._spread
            levels = self._standardised(history) - factors[history.seasons]
        level = float(levels[history.mask][: history.season_length].mean())
        return replace(start, level=level, factors=tuple(factors), multiplicative=multiplicative)
