"""The outlier-robust extreme learning machine as a forecaster."""

from __future__ import annotations

from dataclasses import dataclass
from importlib import import_module
from typing import TYPE_CHECKING, Annotated, Any, Literal, get_args

from pydantic import Field

from hydroarena import Forecaster, History, LagRegressor, hookimpl

if TYPE_CHECKING:
    from optuna import Trial

Activation = Literal["sigmoid", "tanh", "relu", "sine", "gaussian"]


@dataclass(eq=False)
class Orelm(LagRegressor):
    """Outlier-robust extreme learning machine."""

    name = "orelm"
    prior_weight = 0.2

    neurons: Annotated[int, Field(ge=1)] = 30
    C: Annotated[float, Field(gt=0)] = 0.3
    """The inverse regularisation strength: the smaller it is, the more the output weights shrink.
    """
    activation: Activation = "sigmoid"
    iterations: Annotated[int, Field(ge=1)] = 20

    @classmethod
    def prepare(cls) -> None:
        import_module("hydroarena_plugins.orelm.estimator")

    @classmethod
    def search_space(cls, trial: Trial, history: History) -> dict[str, Any]:
        return super().search_space(trial, history) | {
            "neurons": trial.suggest_int("neurons", 5, 100, log=True),
            "C": trial.suggest_float("C", 1e-4, 100, log=True),
            "activation": trial.suggest_categorical("activation", get_args(Activation)),
        }

    def regressor(self) -> Any:
        from hydroarena_plugins.orelm.estimator import OrelmRegressor

        return OrelmRegressor(self.neurons, self.C, self.activation, self.iterations)

    def fit(self, history: History) -> None:
        super().fit(history)
        self.n_parameters = self.neurons  # the hidden weights are drawn, not fitted


@hookimpl
def hydroarena_models() -> list[type[Forecaster]]:
    return [Orelm]


@hookimpl
def hydroarena_hybrids() -> list[str]:
    return ["sarima+orelm"]
