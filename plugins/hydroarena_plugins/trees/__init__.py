"""Ensembles of regression trees on lagged values: the random forest and least-squares boosting."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, Annotated, Any

import pandas as pd
from pydantic import Field

from hydroarena import Forecaster, History, LagRegressor, hookimpl

if TYPE_CHECKING:
    from optuna import Trial

Count = Annotated[int, Field(ge=1)]
Share = Annotated[float, Field(gt=0, le=1)]


@dataclass(eq=False)
class _Trees(LagRegressor):
    trees: Count = 100
    min_leaf: Count = 10
    """The fewest rows in a leaf."""
    max_rows: Count = 2000
    """The most rows that one tree draws. It bounds the time on daily records."""

    prior_weight = 0.2

    @classmethod
    def prepare(cls) -> None:
        from hydroarena_plugins.trees.ensembles import compile_kernels

        compile_kernels()

    @classmethod
    def search_space(cls, trial: Trial, history: History) -> dict[str, Any]:
        min_leaf = trial.suggest_int("min_leaf", 2, 80, log=True)
        return super().search_space(trial, history) | {"min_leaf": min_leaf}

    def fit(self, history: History) -> None:
        self.prepare()
        self._row_share = min(1.0, self.max_rows / max(1, int(history.mask.sum())))
        super().fit(history)
        self.n_parameters = self.estimator.leaves

    def describe(self) -> dict[str, Any]:
        shares = self.estimator.importances()
        table = pd.DataFrame({"feature": self.feature_names, "importance": shares})
        return {"Importance of the features": table}


@dataclass(eq=False)
class RandomForest(_Trees):
    """Random forest."""

    name = "rf"

    trees: Count = 80
    feature_share: Share = 0.6
    """The share of the features that each split chooses from."""
    splits: Count | None = None
    """The most splits in a tree. By default only `min_leaf` stops it."""

    @classmethod
    def search_space(cls, trial: Trial, history: History) -> dict[str, Any]:
        share = trial.suggest_float("feature_share", 0.2, 1.0)
        return super().search_space(trial, history) | {"feature_share": share}

    def regressor(self) -> Any:
        from hydroarena_plugins.trees.ensembles import Forest

        tree = self.min_leaf, self.splits, self.feature_share
        return Forest(self.trees, self._row_share, self.seed % 2**32, *tree)


@dataclass(eq=False)
class Boosting(_Trees):
    """Least-squares boosting of small trees."""

    name = "boosting"

    splits: Count = 3
    """The most splits in a tree."""
    learning_rate: Share = 0.04
    subsample: Share = 0.5
    """The share of the rows that each tree draws."""

    @classmethod
    def search_space(cls, trial: Trial, history: History) -> dict[str, Any]:
        return super().search_space(trial, history) | {
            "splits": trial.suggest_int("splits", 1, 10, log=True),
            "learning_rate": trial.suggest_float("learning_rate", 0.002, 0.3, log=True),
        }

    def regressor(self) -> Any:
        from hydroarena_plugins.trees.ensembles import Boosted

        tree = self.min_leaf, self.splits
        share = min(float(self.subsample), self._row_share)
        return Boosted(
            self.trees, share, self.seed % 2**32, *tree, learning_rate=self.learning_rate
        )


@hookimpl
def hydroarena_models() -> list[type[Forecaster]]:
    return [RandomForest, Boosting]
