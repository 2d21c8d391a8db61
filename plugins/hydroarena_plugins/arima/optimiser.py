"""Minimises the deviance by Levenberg-Marquardt, all in compiled code.

The deviance is n ln(sum(u^2) / n) with u = (v / sqrt(F)) (product of F)^(1 / 2n), so the
Gauss-Newton matrix of u is its curvature far from the optimum. Near it that matrix misjudges the
ridges where AR and MA roots cancel, and BFGS updates take over.
"""

import numpy as np

from hydroarena_plugins.arima.filters import (
    Observations,
    Pointer,
    Terms,
    evaluate,
    multiply_out,
    room_to_filter,
    step_down,
)
from hydroarena_plugins.arima.lanes import (
    WIDTH,
    each,
    exp,
    lane,
    numbers,
    sqrt,
    start_of,
    workspace,
)
from hydroarena_plugins.compiling import entry_kernel, inner_kernel

_NUDGE = 1e-7
_NUDGED = WIDTH - 1  # lane 0 holds the point itself
_MOST_ITERATIONS = 200
_NEAR = 1.0  # a gain in deviance below which BFGS takes over
# What each lane tries: a share of the starting values; a step's length and damping.
_SHARES = (1.0, 0.97, 0.9, 0.8, 0.6, 0.4, 0.2, 0.0)
_LENGTHS = (1.0, 0.5, 1.8, 4.0, 1.0, 1.0, 1.0, 1.0)
_DAMPINGS = (0.0, 0.0, 0.0, 0.0, 0.1, 1.0, 10.0, 100.0)
_NO_RECORD = np.empty((0, 0))


def minimise(
    data: Observations, terms: Terms, start: np.ndarray, tolerance: float
) -> tuple[np.ndarray, float]:
    """Minimise the deviance from `start`.

    Return the optimum and its deviance, infinite on failure.
    """
    point = np.array(start, dtype=float)
    deviance, _, _ = _run(data, terms, point, _MOST_ITERATIONS, tolerance, _NO_RECORD)
    return point, deviance


def run_filter(
    data: Observations, terms: Terms, point: np.ndarray, record: np.ndarray = _NO_RECORD
) -> tuple[float, float, np.ndarray]:
    """Return the deviance, shock variance and standardised innovations for given parameters."""
    deviance, variance, room = _run(data, terms, np.array(point, dtype=float), 0, 0.0, record)
    return deviance, variance, room[: len(data.values) * WIDTH : WIDTH].copy()


def _run(
    data: Observations,
    terms: Terms,
    point: np.ndarray,
    iterations: int,
    tolerance: float,
    record: np.ndarray,
) -> tuple[float, float, np.ndarray]:
    n, k = len(data.values), len(point)
    room = workspace(n * (k // _NUDGED + 1) + k * (k + 1) + 2 + room_to_filter(data, terms))
    count, matrix = int(np.count_nonzero(data.counted)), np.zeros((k + 4, k))
    found = _minimise(data, terms, point, count, iterations, tolerance, matrix, record, room)
    return found[0], found[1], room


@inner_kernel()
def _gauss_newton(k: int, n: int, slopes: Pointer, matrix: np.ndarray, sums: Pointer) -> None:
    """Compute the Gauss-Newton matrix 2 J'J. Each block of `slopes` holds seven columns of J."""
    for block in range((k + _NUDGED - 1) // _NUDGED):
        first = block * _NUDGED
        last = first + _NUDGED if first + _NUDGED < k else k
        columns = slopes + block * n
        for i in range(last):
            column = numbers(slopes + i // _NUDGED * n)
            place, total = i % _NUDGED + 1, each(0.0)
            for t in range(n):
                total += column[t * WIDTH + place] * columns[t]
            sums[0] = total
            for j in range(first, last):
                matrix[i, j] = matrix[j, i] = 2.0 * numbers(sums)[j - first + 1]


@inner_kernel()
def _bfgs(k: int, matrix: np.ndarray) -> None:
    """Apply the BFGS update to the curvature matrix, unless that would make it indefinite."""
    gradient, previous, step, image = k, k + 1, k + 2, k + 3
    seen = assumed = 0.0
    for i in range(k):
        matrix[previous, i] = matrix[gradient, i] - matrix[previous, i]
        total = 0.0
        for j in range(k):
            total += matrix[i, j] * matrix[step, j]
        matrix[image, i] = total
        seen += matrix[previous, i] * matrix[step, i]
        assumed += total * matrix[step, i]
    if not (seen > 0 and assumed > 0):
        return
    for i in range(k):
        for j in range(k):
            matrix[i, j] += matrix[previous, i] * matrix[previous, j] / seen
            matrix[i, j] -= matrix[image, i] * matrix[image, j] / assumed


@inner_kernel()
def _solve(k: int, matrix: np.ndarray, damping: Pointer, step: Pointer, factor: Pointer) -> None:
    """Solve (curvature + damping I) step = gradient by Cholesky, with a damping for each lane."""
    for i in range(k):
        for j in range(i + 1):
            total = each(matrix[i, j])
            for m in range(j):
                total -= factor[i * k + m] * factor[j * k + m]
            factor[i * k + j] = sqrt(total + damping[0]) if i == j else total / factor[j * k + j]
        total = each(matrix[k, i])
        for m in range(i):
            total -= factor[i * k + m] * step[m]
        step[i] = total / factor[i * k + i]
    for i in range(k - 1, -1, -1):
        total = step[i]
        for m in range(i + 1, k):
            total -= factor[m * k + i] * step[m]
        step[i] = total / factor[i * k + i]


@entry_kernel()
def _minimise(
    data: Observations,
    terms: Terms,
    point: np.ndarray,
    count: int,
    iterations: int,
    tolerance: float,
    matrix: np.ndarray,
    record: np.ndarray,
    room: np.ndarray,
) -> tuple[float, float]:
    """Minimise the deviance by moving `point` in place, and return the deviance at the optimum.

    With no iterations it only filters, and also returns the shocks' variance: an entry point of
    its own would compile the filters a second time.
    Below k rows of curvature, `matrix` holds the gradient, the last one, the step and a spare row.
    """
    n, k = len(data.values), len(point)
    slopes = start_of(room)
    trial = slopes + n * (k // _NUDGED + 1)
    setting, factor, free = trial + k, trial + (k + 2), trial + (k + 2 + k * k)

    # Shrink the start until it is stationary and invertible.
    for j in range(WIDTH):
        numbers(setting)[j] = _SHARES[j] if iterations else 1.0
    for i in range(k):
        trial[i] = point[i] * setting[0] if i < len(terms.kinds) else each(point[i])
    theta = free + (terms.r + 1)
    multiply_out(terms, trial, free, theta)
    for i in range(terms.q):
        free[i] = 0.0 - theta[i + 1]
    invertible = step_down(free, terms.q)
    deviances, variance = evaluate(data, terms, trial, slopes, record, free)
    if iterations == 0:
        return lane(deviances, 0), lane(variance, 0)
    deviances += 0.0 * invertible
    best, deviance = -1, np.inf
    for j in range(WIDTH):
        if best < 0 and lane(deviances, j) < deviance:
            best, deviance = j, lane(deviances, j)
    if best < 0:
        return deviance, np.nan
    for i in range(k):
        point[i] = lane(trial[i], best)

    damping, gain, stalls = 1e-2 * count, np.inf, 0
    for _ in range(iterations if k else 0):
        afresh = gain > _NEAR
        for first in range(0, k, _NUDGED):
            last = first + _NUDGED if first + _NUDGED < k else k
            for i in range(k):
                trial[i] = each(point[i])
                if first <= i < last:
                    numbers(trial + i)[i - first + 1] += _NUDGE
            errors = slopes + first // _NUDGED * n
            deviances, variance = evaluate(data, terms, trial, errors, record, free)
            rise = deviances - lane(deviances, 0)
            for i in range(first, last):
                matrix[k + 1, i] = matrix[k, i]
                matrix[k, i] = lane(rise, i - first + 1) / _NUDGE
            if afresh:
                scale = exp(rise / (2 * count)) / (sqrt(variance) * _NUDGE)
                for t in range(n):
                    scaled = errors[t] * scale
                    errors[t] = scaled - lane(scaled, 0)
        if afresh:
            _gauss_newton(k, n, slopes, matrix, setting)
        else:
            _bfgs(k, matrix)

        best, lowest = -1, deviance
        for _attempt in range(3):
            for j in range(WIDTH):
                numbers(setting)[j] = damping * _DAMPINGS[j] + 1e-8 * count
                numbers(setting + 1)[j] = _LENGTHS[j]
            _solve(k, matrix, setting, trial, factor)
            for i in range(k):
                trial[i] = point[i] - setting[1] * trial[i]
            deviances = evaluate(data, terms, trial, slopes, record, free)[0]
            for j in range(WIDTH):
                if lane(deviances, j) < lowest:
                    best, lowest = j, lane(deviances, j)
            if best >= 0 or gain < tolerance:
                break
            damping *= 1e4
        if best < 0:
            break
        for i in range(k):
            matrix[k + 2, i] = lane(trial[i], best) - point[i]
            point[i] = lane(trial[i], best)
        damping = damping * (_DAMPINGS[best] if _DAMPINGS[best] else 0.3) + 1e-7 * count
        gain, deviance = deviance - lowest, lowest
        stalls = stalls + 1 if gain < tolerance else 0
        if stalls == 2:
            break
    return deviance, np.nan
