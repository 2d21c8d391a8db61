"""Symbolic regression by gene expression programming (Ferreira, 2001)."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from typing import TYPE_CHECKING

import numpy as np

from hydroarena_plugins.compiling import compiling, entry_kernel
from hydroarena_plugins.gep.breeding import Alphabet, Rates, breed, mutate
from hydroarena_plugins.gep.expression import Expression, express
from hydroarena_plugins.gep.fitness import FLAT, Cache, evaluate, new_cache
from hydroarena_plugins.gep.symbols import FIRST_TERMINAL, FUNCTION_SETS, gene_length

if TYPE_CHECKING:
    from hydroarena_plugins.gep import Gep

_LARGEST_CONSTANT = 2.0
_MARGIN = 0.25
"""How far a prediction may go beyond the target's range, as a share of that range."""


@cache
def compile_kernels(settings: type[Gep]) -> None:
    with compiling("gene expression programming"):
        evolve(settings(generations=1), np.eye(3), np.ones(3), np.random.default_rng(0))


def evolve(
    settings: Gep, features: np.ndarray, target: np.ndarray, random: np.random.Generator
) -> tuple[float, Expression]:
    """Run one evolution, and return the lowest cost with its formula."""
    constants = random.uniform(-_LARGEST_CONSTANT, _LARGEST_CONSTANT, settings.constants).round(3)
    alphabet = Alphabet(
        settings.head, FUNCTION_SETS[settings.functions], features.shape[1], len(constants)
    )
    rates = Rates(*[float(getattr(settings, name)) for name in Rates._fields])
    state = random.integers(2**64, size=1, dtype=np.uint64)
    length = gene_length(settings.head)
    population = np.zeros((settings.chromosomes, settings.genes * length), np.int64)
    children, costs = np.empty_like(population), np.empty(len(population))
    subtrees = new_cache(features, constants, population.shape[1])
    scoring = (length, target, settings.rescale, settings.parsimony / len(target), subtrees, costs)

    for chromosome in population:
        mutate(chromosome, alphabet, 1.0, state)
    evaluate(population, *scoring)
    _generations(settings.generations, population, children, alphabet, rates, state, *scoring)
    population = children if settings.generations % 2 else population

    best = int(costs.argmin())
    if np.isinf(costs[best]):
        return np.inf, Expression(FIRST_TERMINAL, constant=0.0)
    genes = population[best].reshape(-1, length)
    return float(costs[best]), express(genes, alphabet.features, constants)


@entry_kernel()
def _generations(
    count: int,
    even: np.ndarray,
    odd: np.ndarray,
    alphabet: Alphabet,
    rates: Rates,
    state: np.ndarray,
    length: int,
    target: np.ndarray,
    rescale: bool,
    penalty: float,
    subtrees: Cache,
    costs: np.ndarray,
) -> None:
    """Breed and score `count` generations, which `odd` and `even` hold in turn."""
    parents, children = even, odd
    for _ in range(count):
        breed(parents, costs, children, alphabet, rates, state)
        evaluate(children, length, target, rescale, penalty, subtrees, costs)
        parents, children = children, parents


@dataclass(eq=False)
class GepRegressor:
    """A regressor that keeps the best formula of several evolutions, rescaled and clipped."""

    settings: Gep

    def fit(self, features: np.ndarray, target: np.ndarray) -> GepRegressor:
        settings = self.settings
        random = np.random.default_rng(settings.seed)
        rows = np.sort(random.permutation(len(target))[: settings.max_rows])
        margin = _MARGIN * np.ptp(target)
        self.bounds = _short(target.min() - margin), _short(target.max() + margin)
        features, target = features[rows], target[rows].astype(float)
        runs = [evolve(settings, features, target, child) for child in random.spawn(settings.runs)]
        self.cost, self.expression = min(runs, key=lambda run: run[0])

        self.intercept, self.slope = 0.0, 1.0
        if settings.rescale:
            raw = self._raw(features)
            varies = raw.var() > FLAT * (1 + np.mean(raw**2))
            slope = np.cov(raw, target, ddof=0)[0, 1] / raw.var() if varies else 0.0
            self.slope = _short(slope)
            self.intercept = _short(round(target.mean() - self.slope * raw.mean(), 9))
        return self

    def _raw(self, features: np.ndarray) -> np.ndarray:
        with np.errstate(all="ignore"):
            values = self.expression.evaluate(np.ascontiguousarray(features.T))
        return np.broadcast_to(values, len(features))

    def predict(self, features: np.ndarray) -> np.ndarray:
        with np.errstate(all="ignore"):
            line = self.intercept + self.slope * self._raw(features)
        return np.clip(np.nan_to_num(line), *self.bounds)

    def formula(self, names: Sequence[str]) -> str:
        """Write the formula that `predict` computes, in NumPy's notation."""
        text = self.expression.text(names)
        if self.settings.rescale:
            sign = "-" if self.slope < 0 else "+"
            text = f"{self.intercept} {sign} {abs(self.slope)} * ({text})"
        return f"clip(nan_to_num({text}), {self.bounds[0]}, {self.bounds[1]})"


def _short(value: float) -> float:
    """Round to seven significant digits, so that the printed number is the one in use."""
    return float(f"{value:.7g}") + 0.0
