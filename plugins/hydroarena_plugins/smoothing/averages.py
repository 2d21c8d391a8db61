"""Moving averages. The latest average is the forecast at every horizon."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, Annotated, Any

import numpy as np
from pydantic import Field

from hydroarena import Forecaster, History

if TYPE_CHECKING:
    from optuna import Trial


@dataclass(eq=False)
class MovingAverage(Forecaster):
    """Simple moving average."""

    name = "sma"
    prior_weight = 0.2

    window: Annotated[int, Field(ge=1)] = 3

    @classmethod
    def search_space(cls, trial: Trial, history: History) -> dict[str, Any]:
        longest = max(3, min(len(history), 365))
        return {"window": trial.suggest_int("window", 1, longest, log=True)}

    def fit(self, history: History) -> None:
        self.n_parameters = 1

    def weights(self, ages: np.ndarray) -> np.ndarray:
        """Return the relative weight of each value, given its age in steps before the origin."""
        return np.ones(len(ages))

    def predict(self, history: History, horizon: int) -> np.ndarray:
        recent = history.values[::-1][: self.window]
        return np.full(horizon, np.average(recent, weights=self.weights(np.arange(len(recent)))))

    def predict_many(self, history: History, origins: np.ndarray, horizon: int) -> np.ndarray:
        weights = self.weights(np.arange(min(self.window, len(history))))
        sums = np.convolve(history.values, weights)[origins]
        totals = np.cumsum(weights)[np.minimum(origins, len(weights) - 1)]
        return np.repeat((sums / totals)[:, None], horizon, axis=1)


class WeightedMovingAverage(MovingAverage):
    """Moving average with weights that fall linearly with age."""

    name = "wma"

    def weights(self, ages: np.ndarray) -> np.ndarray:
        return (self.window - ages).astype(float)
