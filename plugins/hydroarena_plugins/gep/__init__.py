"""Gene expression programming as a forecaster: it evolves a formula in the lagged values."""

from __future__ import annotations

import re
from dataclasses import dataclass
from typing import TYPE_CHECKING, Annotated, Any, Literal
from unicodedata import normalize

import numpy as np
from pydantic import Field

from hydroarena import Forecaster, History, LagRegressor, hookimpl

if TYPE_CHECKING:
    from optuna import Trial

Rate = Annotated[float, Field(ge=0, le=1)]
Count = Annotated[int, Field(ge=1)]


@dataclass(eq=False)
class Gep(LagRegressor):
    """Gene expression programming, which evolves a formula in the lagged values."""

    name = "gep"

    functions: Literal["basic", "extended"] = "basic"
    chromosomes: Annotated[int, Field(ge=2)] = 30
    genes: Annotated[int, Field(ge=1, le=50)] = 3
    head: Annotated[int, Field(ge=1, le=100)] = 8
    constants: Annotated[int, Field(ge=0, le=1000)] = 32
    """How many random numbers each run draws for its genes to use."""
    generations: Count = 1000
    runs: Count = 2

    mutation: Rate = 0.044
    inversion: Rate = 0.1
    is_transposition: Rate = 0.1
    ris_transposition: Rate = 0.1
    gene_transposition: Rate = 0.1
    one_point: Rate = 0.3
    two_point: Rate = 0.3
    gene_recombination: Rate = 0.1

    parsimony: Annotated[float, Field(ge=0)] = 1.0
    """The penalty on long formulas: cost = RMSE * (1 + parsimony * symbols / rows). 1 is near AIC.
    """
    rescale: bool = True
    """Rescale each formula by least squares, so that evolution only has to find its shape."""
    max_rows: Annotated[int, Field(ge=5)] = 3000
    """The most rows to evolve on, drawn at random. It bounds the time on daily records."""

    @classmethod
    def prepare(cls) -> None:
        from hydroarena_plugins.gep.evolution import compile_kernels

        compile_kernels(Gep)

    @classmethod
    def search_space(cls, trial: Trial, history: History) -> dict[str, Any]:
        return super().search_space(trial, history) | {
            "functions": trial.suggest_categorical("functions", ["basic", "extended"]),
            "genes": trial.suggest_int("genes", 1, 4),
            "head": trial.suggest_int("head", 3, 10),
            "parsimony": trial.suggest_float("parsimony", 0.1, 20, log=True),
        }

    def regressor(self) -> Any:
        from hydroarena_plugins.gep.evolution import GepRegressor

        return GepRegressor(self)

    def fit(self, history: History) -> None:
        self.prepare()
        super().fit(history)
        self.n_parameters = self.estimator.expression.leaves + 2 * self.rescale
        # The model adopts the scaling as it is printed, so the formula is both short and exact.
        self.centre, self.spread = _printable(self.centre, self.spread)
        scalings = map(_printable, self.feature_centre, self.feature_spread)
        self.feature_centre, self.feature_spread = np.array(list(scalings)).T

    def describe(self) -> dict[str, Any]:
        names = _identifiers(self.feature_names)
        scaled = [
            f"(({name} {'+' if centre < 0 else '-'} {abs(centre)}) / {spread})"
            for name, centre, spread in zip(
                names, self.feature_centre.tolist(), self.feature_spread.tolist(), strict=True
            )
        ]
        return {
            "Formula": f"{self.centre} + {self.spread} * {self.estimator.formula(scaled)}",
            "Evolved part, in standardised values": self.estimator.expression.text(names),
        }


def _printable(centre: float, spread: float) -> tuple[float, float]:
    """Round a mean and a standard deviation to the place of the latter's seventh digit."""
    if not 0 < spread < np.inf:
        return float(centre), float(spread)
    places = 6 - int(np.floor(np.log10(spread)))
    return round(float(centre), places) + 0.0, round(float(spread), places)


def _identifiers(names: list[str]) -> list[str]:
    """Turn feature names into distinct, valid Python identifiers."""
    found: list[str] = []
    for name in names:
        letters = [x if f"_{x}".isidentifier() else "_" for x in normalize("NFKC", name)]
        name = re.sub("_+", "_", "".join(letters))
        while name in found or not name.isidentifier():
            name = f"_{name}"
        found.append(name)
    return found


@hookimpl
def hydroarena_models() -> list[type[Forecaster]]:
    return [Gep]


@hookimpl
def hydroarena_hybrids() -> list[str]:
    return ["gep+garch"]
