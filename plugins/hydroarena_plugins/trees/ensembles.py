"""A random forest (Breiman, 2001) and least-squares boosting (Friedman, 2002).

They draw the same rows as scikit-learn's ensembles do from the same seed, so tests can compare
the two. Its trees sort the rows again in every node, and take several times as long.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache

import numpy as np

from hydroarena_plugins.compiling import compiling
from hydroarena_plugins.trees import growing
from hydroarena_plugins.trees.growing import FEATURE, GAIN, LEFT, START

_SEEDS = np.iinfo(np.int32).max


@cache
def compile_kernels() -> None:
    with compiling("regression trees"):
        Boosted(1, 0.5, 0, 1).fit(np.eye(4), np.arange(4.0))


@dataclass(eq=False)
class _Ensemble:
    count: int
    row_share: float
    """The share of the rows that each tree draws."""
    seed: int
    min_leaf: int
    splits: int | None = None
    feature_share: float = 1.0

    def fit(self, features: np.ndarray, target: np.ndarray) -> None:
        features = _single(features)
        self._width = features.shape[1]
        drawn = max(int(self.row_share * len(target)), 1)
        self._state = np.random.default_rng(self.seed).integers(2**64, size=1, dtype=np.uint64)
        trees = list(self._trees(features, np.array(target, dtype=float), drawn))
        self._nodes = np.concatenate(trees)
        self._roots = np.cumsum([0, *map(len, trees[:-1])])

    @property
    def leaves(self) -> int:
        return int(np.sum(self._nodes[:, LEFT] == 0))

    def _trees(self, features: np.ndarray, target: np.ndarray, drawn: int) -> Iterator[np.ndarray]:
        raise NotImplementedError

    def _tree(self, sample: growing.Sample, target: np.ndarray, weights: np.ndarray) -> np.ndarray:
        tried = max(1, int(self.feature_share * self._width))
        limits = int(self.min_leaf), tried, int(self.splits or 0)
        size = growing.grow(sample, target, weights, *limits, self._state)
        return sample.nodes[:size, :START].copy()

    def _sum(self, features: np.ndarray) -> np.ndarray:
        features, total = _single(features), np.zeros(len(features))
        if features.shape[1] != self._width:
            raise ValueError(f"the trees have {self._width} features, not {features.shape[1]}")
        growing.add_leaves(self._nodes, self._roots, features, 1.0, _block(), total)
        return total

    def _importances(self, each_alike: bool) -> np.ndarray:
        """Return each feature's share of what the splits gained."""
        total = np.zeros(self._width)
        for tree in np.split(self._nodes, self._roots[1:]):
            splits = tree[tree[:, LEFT] > 0]
            gains = np.bincount(splits[:, FEATURE].astype(int), splits[:, GAIN], self._width)
            total += gains / (gains.sum() or 1.0) if each_alike else gains
        return np.asarray(total / (total.sum() or 1.0))


class Forest(_Ensemble):
    def _trees(self, features: np.ndarray, target: np.ndarray, drawn: int) -> Iterator[np.ndarray]:
        rng, n, sample = np.random.RandomState(self.seed), len(target), growing.sample_of(features)
        for seed in rng.randint(_SEEDS, size=self.count):
            rng.seed(seed)
            times_drawn = np.bincount(rng.randint(0, n, drawn), minlength=n)
            yield self._tree(sample, target, times_drawn.astype(float))

    def predict(self, features: np.ndarray) -> np.ndarray:
        return self._sum(features) / self.count

    def importances(self) -> np.ndarray:
        return self._importances(each_alike=True)


@dataclass(eq=False)
class Boosted(_Ensemble):
    learning_rate: float = 0.1

    def _trees(self, features: np.ndarray, target: np.ndarray, drawn: int) -> Iterator[np.ndarray]:
        self.start = target.mean()
        rng, n, sample = np.random.RandomState(self.seed), len(target), growing.sample_of(features)
        residuals, weights, root = target - self.start, np.ones(n), np.zeros(1, int)
        for _ in range(self.count):
            if self.row_share < 1:
                growing.select(rng.rand(n), drawn, weights)
                rng.randint(_SEEDS)  # the number with which scikit-learn seeds the tree
            yield (tree := self._tree(sample, residuals, weights))
            growing.add_leaves(
                tree, root, features, -float(self.learning_rate), _block(), residuals
            )

    def predict(self, features: np.ndarray) -> np.ndarray:
        return self.start + self.learning_rate * self._sum(features)

    def importances(self) -> np.ndarray:
        return self._importances(each_alike=False)


def _block() -> np.ndarray:
    return np.empty(16, np.uint64)


def _single(features: np.ndarray) -> np.ndarray:
    return np.array(features, dtype=np.float32, order="C")
