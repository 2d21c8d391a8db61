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
def _add_product(gates: np.ndarray, values: np.ndarray, matrix: np.ndarray) -> None:
    """Add values x matrix, four rows at a time, so that the sum is stored a quarter as often."""
    for j in range(0, len(matrix), 4):
        v0, v1, v2, v3 = values[j], values[j + 1], values[j + 2], values[j + 3]
        m0, m1, m2, m3 = matrix[j], matrix[j + 1], matrix[j + 2], matrix[j + 3]
        for k in range(len(gates)):
            gates[k] = gates[k] + v0 * m0[k] + v1 * m1[k] + v2 * m2[k] + v3 * m3[k]


@entry_kernel(fastmath=_FAST)
def run_days(
    rows: np.ndarray,
    daily: np.ndarray,
    recurrent: np.ndarray,
    states: np.ndarray,
    gates: np.ndarray,
) -> None:
    """Run one sequence from `states[0]`, and fill in the later states. `gates` is scratch space.

    A row times `daily` is b + x W. No library computes that, so that a day's rounding does not
    depend on where the sequence was cut.
    """
    for day in range(len(rows)):
        earlier, state = states[day], states[day + 1]
        for k in range(len(gates)):
            gates[k] = 0
        _add_product(gates, rows[day], daily)
        _add_product(gates, earlier, recurrent)
        for j in range(len(state)):
            state[j] = earlier[j]
        _step(gates, state)


@entry_kernel(fastmath=_FAST)
def step_runs(
    driven: np.ndarray,
    recurrent: np.ndarray,
    before: np.ndarray,
    sources: np.ndarray,
    states: np.ndarray,
) -> None:
    """Advance many runs by one day. Run i goes from `before[sources[i]]` to `states[i]`.

    `driven` holds b + x W for each run, and is overwritten. `recurrent` holds h U for each source.
    """
    for run in range(len(driven)):
        gates, state, source = driven[run], states[run], sources[run]
        shared, earlier = recurrent[source], before[source]
        for k in range(len(gates)):
            gates[k] += shared[k]
        for j in range(len(state)):
            state[j] = earlier[j]
        _step(gates, state)


@cache
def compile_kernels() -> None:
    def zeros(*shape: int) -> np.ndarray:
        return np.zeros(shape, f)

    with compiling("the LSTM"):
        run_days(zeros(1, 4), zeros(4, 16), zeros(4, 16), zeros(2, 8), zeros(16))
        step_runs(zeros(1, 16), zeros(1, 16), zeros(1, 8), np.zeros(1, np.int64), zeros(1, 8))
