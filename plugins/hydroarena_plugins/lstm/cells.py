"""The LSTM's equations (Hochreiter and Schmidhuber 1997), compiled in single precision.

For one day, a = b + x W + h U holds four blocks: the input, forget and output gates and the
candidate. With s the logistic function,

    c = s(a_forget) c + s(a_input) tanh(a_candidate)
    h = s(a_output) tanh(c)

A state is h followed by c.
"""

from functools import cache

import numpy as np

from hydroarena_plugins.compiling import compiling, entry_kernel, inner_kernel
from hydroarena_plugins.lstm.products import add_product

f = np.float32
_FAST = {"contract", "nsz"}
_TINY = f(1e-20)


@inner_kernel(fastmath=_FAST, inline="always")
def _tanh(x: np.float32) -> np.float32:
    """Compute tanh exactly to rounding, in a form that vectorises, unlike the C library's.

    p / q is Lambert's continued fraction for tanh(x / 2), and tanh x = 2 p q / (p^2 + q^2).
    """
    half = f(0.5) * (f(10) if x > f(10) else f(-10) if x < f(-10) else x)
    square = half * half
    p = half * (f(135135) + square * (f(17325) + square * (f(378) + square)))
    q = f(135135) + square * (f(62370) + square * (f(3150) + square * f(28)))
    return f(2) * p * q / (p * p + q * q)


@inner_kernel(fastmath=_FAST)
def _step(gates: np.ndarray, state: np.ndarray) -> None:
    """Update one LSTM state from its gates, in torch's order: input, forget, candidate, output.

    The gates' weights were halved beforehand, as s(a) = (1 + tanh(a / 2)) / 2.
    """
    units = len(state) // 2
    for k in range(len(gates)):
        gates[k] = _tanh(gates[k])
    admit, keep = gates[:units], gates[units:]
    candidate, emit = gates[2 * units :], gates[3 * units :]
    hidden, cells = state[:units], state[units:]
    for j in range(units):
        cell = f(0.5) * ((f(1) + keep[j]) * cells[j] + (f(1) + admit[j]) * candidate[j])
        cells[j] = f(0) if abs(cell) < _TINY else cell  # denormal numbers are slow
    for j in range(units):
        hidden[j] = f(0.5) * (f(1) + emit[j]) * _tanh(cells[j])


@inner_kernel(fastmath=_FAST)
def _set_product(sums: np.ndarray, values: np.ndarray, matrix: np.ndarray) -> None:
    for row in range(len(sums)):
        for k in range(sums.shape[1]):
            sums[row, k] = 0
    add_product(sums, values, matrix)


@inner_kernel(fastmath=_FAST)
def _copy(source: np.ndarray, target: np.ndarray) -> None:
    for k in range(len(target)):
        target[k] = source[k]


@entry_kernel(fastmath=_FAST)
def run_days(
    rows: np.ndarray,
    daily: np.ndarray,
    recurrent: np.ndarray,
    states: np.ndarray,
    gates: np.ndarray,
) -> None:
    """Run one sequence from `states[0]`, and fill in the later states.

    A row times `daily` is b + x W. `gates` is scratch space for a few days.
    """
    for first in range(0, len(rows), len(gates)):
        count = min(len(gates), len(rows) - first)
        _set_product(gates[:count], rows[first : first + count], daily)
        for i in range(count):
            day = first + i
            add_product(gates[i : i + 1], states[day : day + 1], recurrent)
            _copy(states[day], states[day + 1])
            _step(gates[i], states[day + 1])


@entry_kernel(fastmath=_FAST)
def start_runs(
    rows: np.ndarray,
    daily: np.ndarray,
    recurrent: np.ndarray,
    before: np.ndarray,
    sources: np.ndarray,
    shared: np.ndarray,
    states: np.ndarray,
    gates: np.ndarray,
) -> None:
    """Take many runs through their first day. Run i goes from `before[sources[i]]` to `states[i]`.

    The runs from one state share h U, the larger of the two products, which goes into `shared`.
    """
    _set_product(shared, before, recurrent)
    for first in range(0, len(rows), len(gates)):
        count = min(len(gates), len(rows) - first)
        for i in range(count):
            _copy(shared[sources[first + i]], gates[i])
            _copy(before[sources[first + i]], states[first + i])
        add_product(gates[:count], rows[first : first + count], daily)
        for i in range(count):
            _step(gates[i], states[first + i])


@entry_kernel(fastmath=_FAST)
def step_runs(
    rows: np.ndarray,
    daily: np.ndarray,
    recurrent: np.ndarray,
    states: np.ndarray,
    gates: np.ndarray,
) -> None:
    """Advance the states of many runs by one day, in place. It rounds as `run_days` does."""
    for first in range(0, len(rows), len(gates)):
        count = min(len(gates), len(rows) - first)
        _set_product(gates[:count], rows[first : first + count], daily)
        add_product(gates[:count], states[first : first + count], recurrent)
        for i in range(count):
            _step(gates[i], states[first + i])


@cache
def compile_kernels() -> None:
    empty, sources = np.zeros((1, 0), f), np.zeros(1, np.int64)
    with compiling("the LSTM"):
        run_days(empty[:0], empty, empty, empty, empty)
        start_runs(empty[:0], empty, empty, empty, sources, empty, empty, empty)
        step_runs(empty[:0], empty, empty, empty, empty)
