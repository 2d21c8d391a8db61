"""A chromosome as a tree, to print and to evaluate on new rows."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import reduce

import numpy as np

from hydroarena_plugins.gep import symbols

_SUM, _PRODUCT, _POWER, _ATOM = range(4)

# How each function is written, how tightly that binds, and the same thing in NumPy.
_FUNCTIONS: dict[int, tuple[str, int, Callable[..., np.ndarray]]] = {
    symbols.ADD: ("{} + {}", _SUM, np.add),
    symbols.SUBTRACT: ("{} - {}", _SUM, np.subtract),
    symbols.MULTIPLY: ("{} * {}", _PRODUCT, np.multiply),
    symbols.DIVIDE: ("{} / {}", _PRODUCT, np.divide),
    symbols.SQRT: ("sqrt(abs({}))", _ATOM, lambda x: np.sqrt(np.abs(x))),
    symbols.CBRT: ("cbrt({})", _ATOM, np.cbrt),
    symbols.LN: ("log(abs({}))", _ATOM, lambda x: np.log(np.abs(x))),
    symbols.EXP: ("exp({})", _ATOM, np.exp),
    symbols.SQUARE: ("{}**2", _POWER, lambda x: x**2),
    symbols.CUBE: ("{}**3", _POWER, lambda x: x**3),
    symbols.SIN: ("sin({})", _ATOM, np.sin),
    symbols.COS: ("cos({})", _ATOM, np.cos),
    symbols.ARCTAN: ("arctan({})", _ATOM, np.arctan),
}


@dataclass(frozen=True)
class Expression:
    """A node of a formula's tree: a symbol and its arguments, or a constant with its value."""

    symbol: int
    arguments: tuple[Expression, ...] = ()
    constant: float | None = None

    def evaluate(self, columns: np.ndarray) -> np.ndarray:
        """Evaluate the formula on `columns`, a row for each feature. A constant gives a scalar."""
        if self.arguments:
            return _FUNCTIONS[self.symbol][2](*[x.evaluate(columns) for x in self.arguments])
        if self.constant is not None:
            return np.array(self.constant)
        return columns[self.symbol - symbols.FIRST_TERMINAL]

    def text(self, names: Sequence[str], binding: int = _SUM) -> str:
        """Write the formula in Python's notation, with brackets only where they are needed."""
        if self.constant is not None:
            return f"({self.constant})" if self.constant < 0 else str(self.constant)
        if not self.arguments:
            return names[self.symbol - symbols.FIRST_TERMINAL]
        template, own, _ = _FUNCTIONS[self.symbol]
        # A right operand keeps its brackets even in a sum, so that the rounding is the same too.
        needs = {_ATOM: [_SUM], _POWER: [_ATOM]}.get(own, [own, own + 1])
        parts = [x.text(names, need) for x, need in zip(self.arguments, needs, strict=True)]
        return template.format(*parts) if own >= binding else f"({template.format(*parts)})"

    @property
    def leaves(self) -> int:
        return sum(argument.leaves for argument in self.arguments) or 1


def express(genes: np.ndarray, features: int, constants: np.ndarray) -> Expression:
    """Decode a chromosome's genes, one in each row, into the sum of their expression trees."""
    trees = [_tree(gene, features, constants) for gene in genes.tolist()]
    return reduce(lambda left, right: Expression(symbols.ADD, (left, right)), trees)


def _tree(gene: list[int], features: int, constants: np.ndarray) -> Expression:
    arities = [(s < symbols.FIRST_TERMINAL) + (s < symbols.FIRST_UNARY) for s in gene]

    def subtree(position: int) -> Expression:
        symbol, first = gene[position], 1 + sum(arities[:position])
        index = symbol - symbols.FIRST_TERMINAL - features
        if index >= 0:
            return Expression(symbol, constant=float(constants[index]))
        return Expression(symbol, tuple(map(subtree, range(first, first + arities[position]))))

    return subtree(0)
