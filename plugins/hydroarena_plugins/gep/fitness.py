"""Compute the cost of each chromosome, in compiled code.

Each symbol is evaluated over a whole column of rows, so that its loop vectorises. Relatives share
most of their subtrees, so columns are kept, under the key (function, left column, right column),
and only what an operator has changed is computed again.
"""

import math
from typing import NamedTuple

import numpy as np

from hydroarena_plugins.compiling import entry_kernel, inner_kernel
from hydroarena_plugins.gep import symbols
from hydroarena_plugins.gep.symbols import FIRST_TERMINAL, FIRST_UNARY

OVERFLOW = 1e100
"""A value beyond this has overflowed. Its square must still be finite."""
FLAT = 1e-9
"""A formula whose variance is below this share of 1 + its mean square is a constant."""
_CACHE_BYTES = 2**22
_UNSCORED, _BROKEN = -1.0, np.inf


class Cache(NamedTuple):
    """A cache of evaluated subtrees.

    The first `terminals` columns are the features and constants.
    """

    columns: np.ndarray
    errors: np.ndarray
    """Each column's RMSE as a forecast, once it has been needed."""
    keys: np.ndarray
    """A hash table with linear probing, in which 0 marks a free place."""
    slots: np.ndarray
    """The column of each key."""
    used: np.ndarray
    """The number of columns in use, as an array so that kernels can change it."""
    nodes: np.ndarray
    """Working space: the column of each symbol in the gene being read."""
    terminals: int


def new_cache(features: np.ndarray, constants: np.ndarray, chromosome_length: int) -> Cache:
    rows, terminals = len(features), features.shape[1] + len(constants)
    capacity = terminals + max(8 * chromosome_length, min(_CACHE_BYTES // (8 * rows), 2048))
    columns = np.empty((capacity, rows))
    columns[: features.shape[1]] = features.T
    columns[features.shape[1] : terminals] = constants[:, None]
    places = 4 << capacity.bit_length()
    return Cache(
        columns=columns,
        errors=np.full(capacity, _UNSCORED),
        keys=np.zeros(places, np.int64),
        slots=np.zeros(places, np.int64),
        used=np.array([terminals], np.int64),
        nodes=np.zeros(chromosome_length, np.int64),
        terminals=terminals,
    )


@inner_kernel()
def _apply(function: int, a: np.ndarray, b: np.ndarray, out: np.ndarray) -> bool:
    """Apply a function to columns into `out`. Return False on overflow or division by zero."""
    n = len(out)
    if function == symbols.ADD:
        for i in range(n):
            out[i] = a[i] + b[i]
    elif function == symbols.SUBTRACT:
        for i in range(n):
            out[i] = a[i] - b[i]
    elif function == symbols.MULTIPLY or function == symbols.SQUARE:
        for i in range(n):
            out[i] = a[i] * b[i]
    elif function == symbols.DIVIDE:
        for i in range(n):
            out[i] = a[i] / b[i]
    elif function == symbols.CUBE:
        for i in range(n):
            out[i] = a[i] * a[i] * a[i]
    elif function == symbols.SQRT:
        for i in range(n):
            out[i] = math.sqrt(abs(a[i]))
    else:
        for i in range(n):
            if function == symbols.CBRT:
                out[i] = np.cbrt(a[i])
            elif function == symbols.LN:
                out[i] = math.log(abs(a[i]))
            elif function == symbols.EXP:
                out[i] = math.exp(a[i])
            elif function == symbols.SIN:
                out[i] = math.sin(a[i])
            elif function == symbols.COS:
                out[i] = math.cos(a[i])
            else:
                out[i] = math.atan(a[i])
    sound = 0
    for i in range(n):
        sound += abs(out[i]) < OVERFLOW
    return sound == n


@inner_kernel(fastmath={"reassoc", "contract"})  # lets sums vectorise, and keeps the NaN checks
def _rmse(x: np.ndarray, y: np.ndarray, rescale: bool) -> float:
    """Return the RMSE of x as a forecast of y or, with `rescale`, that of the line a + b x."""
    n = len(y)
    sx = sy = sxx = sxy = syy = sse = 0.0
    for i in range(n):
        sx += x[i]
        sy += y[i]
        sxx += x[i] * x[i]
        sxy += x[i] * y[i]
        syy += y[i] * y[i]
        sse += (x[i] - y[i]) * (x[i] - y[i])
    if rescale:
        variation, covariation, sse = sxx - sx * sx / n, sxy - sx * sy / n, syy - sy * sy / n
        if variation > FLAT * (n + sxx):
            sse -= covariation * covariation / variation
        # Below this floor the subtractions leave only rounding, which must not pick the winner.
        sse = sse if sse > 1e-12 * syy else 1e-12 * syy
    return math.sqrt(sse / n)


@inner_kernel()
def _column(function: int, left: int, right: int, cache: Cache) -> int:
    """Return the cached column for a function of two columns, computing it if it is new.

    A unary function has `right` equal to `left`.
    """
    columns, errors, keys = cache.columns, cache.errors, cache.keys
    if errors[left] == _BROKEN:
        return left
    if errors[right] == _BROKEN:
        return right
    key = 1 + function + FIRST_TERMINAL * (left + len(errors) * right)
    place = (key * 2654435761 >> 15) & (len(keys) - 1)
    while keys[place]:
        if keys[place] == key:
            return cache.slots[place]
        place = (place + 1) & (len(keys) - 1)
    slot = cache.used[0]
    cache.used[0] += 1
    keys[place], cache.slots[place] = key, slot
    sound = _apply(function, columns[left], columns[right], columns[slot])
    errors[slot] = _UNSCORED if sound else _BROKEN
    return slot


@entry_kernel()
def evaluate(
    population: np.ndarray,
    length: int,
    target: np.ndarray,
    rescale: bool,
    penalty: float,
    cache: Cache,
    costs: np.ndarray,
) -> None:
    """Set each cost to RMSE * (1 + penalty * expressed symbols); infinite for a broken formula."""
    count, size = population.shape
    nodes = cache.nodes
    for i in range(count):
        if cache.used[0] + size > len(cache.errors):
            cache.used[0] = cache.terminals
            for place in range(len(cache.keys)):
                cache.keys[place] = 0
        total = expressed = np.int64(0)  # a plain 0 would compile _column a second time
        for gene in range(size // length):
            # Karva lists a tree level by level: each function takes the next unclaimed symbols.
            start, read, claimed = gene * length, 0, 1
            while read < claimed:
                symbol = population[i, start + read]
                claimed += (symbol < FIRST_TERMINAL) + (symbol < FIRST_UNARY)
                read += 1
            expressed += read
            while read:
                read -= 1
                symbol = population[i, start + read]
                if symbol >= FIRST_TERMINAL:
                    nodes[read] = symbol - FIRST_TERMINAL
                else:
                    right = nodes[claimed - 1]
                    claimed -= 1 + (symbol < FIRST_UNARY)
                    nodes[read] = _column(symbol, nodes[claimed], right, cache)
            total = _column(np.int64(symbols.ADD), total, nodes[0], cache) if gene else nodes[0]
        if cache.errors[total] == _UNSCORED:
            cache.errors[total] = _rmse(cache.columns[total], target, rescale)
        costs[i] = cache.errors[total] * (1 + penalty * expressed)
