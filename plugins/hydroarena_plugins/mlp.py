"""A multilayer perceptron on lagged values."""

from __future__ import annotations

from dataclasses import dataclass
from importlib import import_module
from typing import TYPE_CHECKING, Annotated, Any, Literal

from pydantic import Field

from hydroarena import Forecaster, History, LagRegressor, hookimpl

if TYPE_CHECKING:
    from optuna import Trial


@dataclass(eq=False)
class Mlp(LagRegressor):
    """Multilayer perceptron with weight decay."""

    name = "mlp"

    neurons: Annotated[int, Field(ge=1)] = 6
    """The number of neurons in each hidden layer."""
    layers: Annotated[int, Field(ge=1)] = 1
    activation: Literal["tanh", "sigmoid", "relu"] = "tanh"
    decay: Annotated[float, Field(ge=0)] = 5.0
    """The loss is the sum of squared errors plus this times the sum of squared weights."""
    iterations: Annotated[int, Field(ge=1)] = 200

    @classmethod
    def prepare(cls) -> None:
        import_module("hydroarena_plugins.perceptron")

    @classmethod
    def search_space(cls, trial: Trial, history: History) -> dict[str, Any]:
        return super().search_space(trial, history) | {
            "neurons": trial.suggest_int("neurons", 2, 24, log=True),
            "activation": trial.suggest_categorical("activation", ["tanh", "sigmoid", "relu"]),
            "decay": trial.suggest_float("decay", 0.05, 300, log=True),
        }

    def regressor(self) -> Any:
        from hydroarena_plugins.perceptron import Perceptron

        # On a few hundred rows L-BFGS converges long before stochastic gradients do.
        hidden = (self.neurons,) * self.layers
        return Perceptron(hidden, self.activation, self.decay, self.iterations, self.seed % 2**32)

    def fit(self, history: History) -> None:
        super().fit(history)
        self.n_parameters = len(self.estimator.weights)

    def describe(self) -> dict[str, Any]:
        sizes = [len(self.feature_names), *[self.neurons] * self.layers, 1]
        return super().describe() | {"Network": "-".join(map(str, sizes))}


@hookimpl
def hydroarena_models() -> list[type[Forecaster]]:
    return [Mlp]


@hookimpl
def hydroarena_hybrids() -> list[str]:
    return ["sarima+mlp"]
