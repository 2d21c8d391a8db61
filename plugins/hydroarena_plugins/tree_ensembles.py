"""A random forest and least-squares boosting that give scikit-learn's numbers in less time.

On a few hundred rows, scikit-learn's ensembles spend most of their time cloning, validating and
seeding each tree. These grow its trees directly, from the same random numbers.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
from sklearn import config_context
from sklearn.tree import DecisionTreeRegressor

_SEEDS = np.iinfo(np.int32).max


@dataclass(eq=False)
class _Ensemble:
    count: int
    row_share: float
    """The share of the rows that each tree draws."""
    seed: int
    tree_settings: dict[str, Any]

    def fit(self, features: np.ndarray, target: np.ndarray) -> None:
        self.trees: list[Any] = []
        drawn = max(int(self.row_share * len(target)), 1)
        with config_context(assume_finite=True, skip_parameter_validation=True):
            self._grow(_single(features), np.asarray(target, dtype=float), drawn)

    def _grow(self, features: np.ndarray, target: np.ndarray, drawn: int) -> None:
        raise NotImplementedError

    def _add(self, rng: np.random.RandomState, *rows: np.ndarray) -> None:
        tree = DecisionTreeRegressor(**self.tree_settings, random_state=rng)
        self.trees.append(tree.fit(*rows, check_input=False).tree_)

    def _sum(self, features: np.ndarray) -> np.ndarray:
        features = _single(features)
        return np.ravel(sum(tree.predict(features) for tree in self.trees))

    def _importances(self, each_alike: bool) -> np.ndarray:
        total = sum(tree.compute_feature_importances(normalize=each_alike) for tree in self.trees)
        return np.asarray(total / (np.sum(total) or 1.0))


class Forest(_Ensemble):
    def _grow(self, features: np.ndarray, target: np.ndarray, drawn: int) -> None:
        rng, n = np.random.RandomState(self.seed), len(target)
        for seed in rng.randint(_SEEDS, size=self.count):
            rng.seed(seed)
            times_drawn = np.bincount(rng.randint(0, n, drawn), minlength=n)
            rng.seed(seed)
            self._add(rng, features, target, times_drawn.astype(float))

    def predict(self, features: np.ndarray) -> np.ndarray:
        return self._sum(features) / self.count

    def importances(self) -> np.ndarray:
        return self._importances(each_alike=True)


@dataclass(eq=False)
class Boosted(_Ensemble):
    learning_rate: float

    def _grow(self, features: np.ndarray, target: np.ndarray, drawn: int) -> None:
        self.start = target.mean()
        rng, fitted = np.random.RandomState(self.seed), np.full(len(target), self.start)
        for _ in range(self.count):
            rows = slice(None) if self.row_share == 1 else _draw(rng.rand(len(target)), drawn)
            self._add(rng, features[rows], (target - fitted)[rows])
            fitted += self.learning_rate * self.trees[-1].predict(features).ravel()

    def predict(self, features: np.ndarray) -> np.ndarray:
        return self.start + self.learning_rate * self._sum(features)

    def importances(self) -> np.ndarray:
        return self._importances(each_alike=False)


def _draw(uniform: np.ndarray, count: int) -> np.ndarray:
    """Draw `count` rows without replacement, by selection sampling on the given random numbers."""
    bars, rows = uniform * np.arange(len(uniform), 0, -1), list[int]()
    possible = np.flatnonzero(bars < count)
    for row, bar in zip(possible.tolist(), bars[possible].tolist(), strict=True):
        if bar < count - len(rows):
            rows.append(row)
    return np.array(rows)


def _single(features: np.ndarray) -> np.ndarray:
    return np.ascontiguousarray(features, dtype=np.float32)
