"""Models that forecast from similar past states: support vectors, neighbours, Gaussian processes.

They run only on request. Each takes time that grows faster than the record's length, so a long
record is cut to its last `max_rows` values.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from importlib import import_module
from typing import TYPE_CHECKING, Annotated, Any, Literal

import numpy as np
from pydantic import Field

from hydroarena import Forecaster, History, LagRegressor, hookimpl

if TYPE_CHECKING:
    from optuna import Trial

Positive = Annotated[float, Field(gt=0)]
Rows = Annotated[int, Field(ge=5)]


@dataclass(eq=False)
class _BySimilarity(LagRegressor):
    max_rows: Rows = 3000
    """The most dates to fit on. The latest are kept."""

    on_request = True

    @classmethod
    def prepare(cls) -> None:
        for module in ("svm", "neighbors", "gaussian_process"):
            import_module(f"sklearn.{module}")

    def fit(self, history: History) -> None:
        from_the_end = np.cumsum(history.mask[::-1])[::-1]
        super().fit(replace(history, mask=history.mask & (from_the_end <= self.max_rows)))


@dataclass(eq=False)
class Svr(_BySimilarity):
    """Support vector regression with a Gaussian kernel."""

    name = "svr"

    C: Positive = 1.0
    """The cost of an error. The smaller it is, the smoother the fit."""
    gamma: Positive = 0.3
    """The kernel is exp(-gamma x the mean squared difference of the standardised features)."""
    epsilon: Annotated[float, Field(ge=0)] = 0.2
    """Errors below this many standard deviations cost nothing."""

    @classmethod
    def search_space(cls, trial: Trial, history: History) -> dict[str, Any]:
        return super().search_space(trial, history) | {
            "C": trial.suggest_float("C", 0.03, 30, log=True),
            "gamma": trial.suggest_float("gamma", 0.01, 3, log=True),
            "epsilon": trial.suggest_float("epsilon", 0.02, 0.8, log=True),
        }

    def regressor(self) -> Any:
        from sklearn.svm import SVR

        return SVR(C=self.C, gamma=self.gamma / len(self.feature_names), epsilon=self.epsilon)

    def fit(self, history: History) -> None:
        super().fit(history)
        self.n_parameters = len(self.estimator.support_) + 1


@dataclass(eq=False)
class Knn(_BySimilarity):
    """k-nearest neighbours: the mean of what followed the k most similar past states."""

    name = "knn"

    max_rows: Rows = 20_000
    neighbours: Annotated[int, Field(ge=1)] = 15
    weights: Literal["uniform", "distance"] = "uniform"

    @classmethod
    def search_space(cls, trial: Trial, history: History) -> dict[str, Any]:
        return super().search_space(trial, history) | {
            "neighbours": trial.suggest_int("neighbours", 3, 100, log=True),
            "weights": trial.suggest_categorical("weights", ["uniform", "distance"]),
        }

    def regressor(self) -> Any:
        from sklearn.neighbors import KNeighborsRegressor

        # A tree breaks ties alike whether it is asked for one date or many, as the audit needs.
        return KNeighborsRegressor(self.neighbours, weights=self.weights, algorithm="kd_tree")

    def fit(self, history: History) -> None:
        super().fit(history)
        self.estimator.n_neighbors = min(self.neighbours, self.estimator.n_samples_fit_)


@dataclass(eq=False)
class Gp(_BySimilarity):
    """Gaussian process regression, with a linear and a squared-exponential kernel."""

    name = "gp"

    max_rows: Rows = 1500
    length_scale: Positive = 2.0
    """The kernel's length scale, as a root mean square difference of standardised features."""
    amplitude: Positive = 0.3
    """The variance of the nonlinear part, as a share of the target's."""
    noise: Positive = 0.5
    """The variance of the noise, as a share of the target's."""

    @classmethod
    def search_space(cls, trial: Trial, history: History) -> dict[str, Any]:
        return super().search_space(trial, history) | {
            "length_scale": trial.suggest_float("length_scale", 0.3, 10, log=True),
            "amplitude": trial.suggest_float("amplitude", 0.01, 3, log=True),
            "noise": trial.suggest_float("noise", 0.01, 2, log=True),
        }

    def regressor(self) -> Any:
        from sklearn.gaussian_process import GaussianProcessRegressor
        from sklearn.gaussian_process.kernels import RBF, DotProduct

        count = len(self.feature_names)
        kernel = self.amplitude * RBF(self.length_scale * count**0.5) + 0.1 / count * DotProduct()
        return GaussianProcessRegressor(kernel, alpha=self.noise, optimizer=None, random_state=0)


@hookimpl
def hydroarena_models() -> list[type[Forecaster]]:
    return [Svr, Knn, Gp]
