"""The exact Gaussian likelihood of a regression with ARIMA errors, at eight points at once.

With phi and theta the products of the ordinary and seasonal polynomials, theta[0] = 1, and shocks
e of unit variance, the errors z = y - X beta follow Harvey's state-space form:

    z(t) = a(t)[0],    a(t + 1)[i] = phi[i] a(t)[0] + a(t)[i + 1] + theta[i] e(t + 1).

A filter gives innovations v with variances F. With the shocks' variance concentrated out,
-2 ln L = n ln(sum(v^2 / F) / n) + sum(ln F) + n (1 + ln 2 pi). The deviance omits the last term.
A point whose AR part is not stationary gets NaN.
"""

from typing import Any, NamedTuple

import numpy as np

from hydroarena_plugins.arima.lanes import each, exceeds, lane, log, sqrt
from hydroarena_plugins.compiling import inner_kernel

Lanes = Any
Pointer = Any

AR, SEASONAL_AR, MA, SEASONAL_MA = range(4)
_SETTLED = 1e-11
_LARGEST_VARIANCE = 1e9  # closer to a unit root, rounding would swamp the likelihood
_SMALLEST_VARIANCE = 1e-18  # keeps the deviance of a perfect fit finite


class Observations(NamedTuple):
    """A series in the form that the compiled filters take.

    Its arrays are contiguous and writable.
    """

    values: np.ndarray
    regressors: np.ndarray
    counted: np.ndarray
    """True where the innovation belongs in the likelihood."""
    differencing: np.ndarray
    """The coefficients of the differencing polynomial still to be applied, from the power 0."""
    kalman: bool
    """True if the full Kalman filter is needed: for gaps, differencing, or to record the states."""


class Terms(NamedTuple):
    """The polynomial and the power of the backshift operator B for each ARMA coefficient."""

    kinds: np.ndarray
    powers: np.ndarray
    p: int
    q: int
    r: int
    """The length of the state vector: max(p + degree of differencing, q + 1)."""


def room_to_filter(data: Observations, terms: Terms) -> int:
    """Return the size of the scratch space, `free`, that `evaluate` needs."""
    size = terms.r + 1
    return 10 * size + (2 * size * size if data.kalman else 0)


@inner_kernel()
def clear(target: Pointer, count: int) -> None:
    for i in range(count):
        target[i] = each(0.0)


@inner_kernel()
def multiply_out(terms: Terms, point: Pointer, phi: Pointer, theta: Pointer) -> None:
    kinds, powers = terms.kinds, terms.powers
    clear(phi, terms.r + 1)
    clear(theta, terms.r + 1)
    theta[0] = each(1.0)
    for i in range(len(kinds)):
        if kinds[i] < MA:
            phi[powers[i] - 1] += point[i]
        else:
            theta[powers[i]] += point[i]
        for j in range(len(kinds)):
            if kinds[i] == AR and kinds[j] == SEASONAL_AR:
                phi[powers[i] + powers[j] - 1] -= point[i] * point[j]
            elif kinds[i] == MA and kinds[j] == SEASONAL_MA:
                theta[powers[i] + powers[j]] += point[i] * point[j]


@inner_kernel()
def step_down(phi: Pointer, p: int) -> Lanes:
    """Convert AR coefficients to partial autocorrelations in place, by Levinson's step-down.

    Returns the variance of that autoregression, or NaN unless all lie within (-1, 1).
    """
    variance = each(1.0)
    for m in range(p - 1, -1, -1):
        partial = phi[m]
        root = sqrt(1.0 - partial * partial)
        growth = 1.0 / (root * root)
        variance *= growth
        for i in range((m + 1) // 2):
            low, high = phi[i], phi[m - 1 - i]
            phi[i] = (low + partial * high) * growth
            phi[m - 1 - i] = (high + partial * low) * growth
    return variance + 0.0 * sqrt(_LARGEST_VARIANCE - variance)


@inner_kernel()
def _moments(terms: Terms, phi: Pointer, theta: Pointer, cross: Pointer, free: Pointer) -> Lanes:
    """Returns var z(t), and puts cov(a(t + 1), z(t)) in `cross`, for the stationary process."""
    p, q, r = terms.p, terms.q, terms.r
    ar, gamma, pure = free, free + (r + 1), free + 2 * (r + 1)
    # The autocovariances of the AR part alone, each from the Yule-Walker equation of its order.
    for i in range(p):
        ar[i] = phi[i]
    pure[0] = step_down(ar, p)
    for m in range(r + q):
        if m < p:
            for i in range((m + 1) // 2):
                low, high = ar[i], ar[m - 1 - i]
                ar[i] = low - ar[m] * high
                ar[m - 1 - i] = high - ar[m] * low
        total = each(0.0)
        for i in range(m + 1 if m < p else p):
            total += ar[i] * pure[m - i]
        pure[m + 1] = total
    # Convolved with those of the MA part.
    clear(gamma, r + 1)
    for j in range(q + 1):
        weight = each(0.0)
        for i in range(q + 1 - j):
            weight += theta[i] * theta[i + j]
        if j == 0:
            weight *= 0.5
        for i in range(r + 1):
            gamma[i] += weight * (pure[i + j] + pure[i - j if i > j else j - i])
    for i in range(r):
        total = gamma[i + 1]
        for j in range(i if i < p else p):
            total -= phi[j] * gamma[i - j]
        cross[i] = total
    return gamma[0]


@inner_kernel()
def _advance(cov: Pointer, r: int, phi: Pointer, noise: Pointer, gain: Pointer) -> None:
    """Advance the state covariance (upper triangle) and compute the gain, for an observed step."""
    size = r + 1
    inverse = 1.0 / cov[0] if exceeds(cov[0], 1e-7) else each(0.0)
    for i in range(r):
        gain[i] = cov[i + 1] * inverse
    variance = cov[0]
    for i in range(r):
        row, below = cov + i * size, cov + ((i + 1) * size + 1)
        known, shock = gain[i] * variance, noise[i]
        for j in range(i, r):
            row[j] = below[j] + (shock * noise[j] - known * gain[j])
        gain[i] += phi[i]


@inner_kernel()
def _add_outer(cov: Pointer, r: int, vector: Pointer, weight: Lanes) -> None:
    for i in range(r):
        row, scaled = cov + i * (r + 1), weight * vector[i]
        for j in range(i, r):
            row[j] += scaled * vector[j]


@inner_kernel()
def _chandrasekhar(
    n: int,
    r: int,
    phi: Pointer,
    cross: Pointer,
    variance: Lanes,
    z: Pointer,
    counted: Any,
    free: Pointer,
) -> Lanes:
    """Filter a series without gaps to innovations v / sqrt(F), in O(r) a step. Return sum(ln F).

    The state's covariance changes by -L L' / F a step, so it need not be stored. With K = `cross`
    and c = L[0] / F:  K <- K - c T L,  L <- T L - c K,  F <- F (1 - c^2).
    """
    state, change = free, free + (r + 1)
    clear(state, 2 * (r + 1))
    for i in range(r):
        change[i] = cross[i]
    logs, product = each(0.0), each(1.0)
    t = 0
    while t < n and exceeds(variance, 1.0 + _SETTLED):
        inverse = 1.0 / variance
        expected, head = state[0], change[0]
        innovation = z[t] - expected
        step, c = innovation * inverse, head * inverse
        for i in range(r):
            moved, k = change[i + 1] + phi[i] * head, cross[i]
            state[i] = state[i + 1] + phi[i] * expected + k * step
            cross[i] = k - c * moved
            change[i] = moved - c * k
        z[t] = innovation * sqrt(inverse)
        if counted[t]:
            product *= variance
            if exceeds(product, 1e200):
                logs, product = logs + log(product), each(1.0)
        variance -= c * head
        t += 1
    for rest in range(t, n):  # F has reached 1, and the gain no longer changes
        expected = state[0]
        innovation = z[rest] - expected
        for i in range(r):
            state[i] = state[i + 1] + phi[i] * expected + cross[i] * innovation
        z[rest] = innovation
    return logs + log(product) + 0.0 * variance


@inner_kernel()
def _kalman(
    data: Observations,
    r: int,
    phi: Pointer,
    theta: Pointer,
    cross: Pointer,
    variance: Lanes,
    z: Pointer,
    record: np.ndarray,
    free: Pointer,
) -> Lanes:
    """Filter a series with gaps to innovations v / sqrt(F), in O(r^2) a step. Return sum(ln F).

    A row of `record` gets a(t + 1) and F(t) of lane 0. Differencing joins phi, and the unknown
    values before the record get an infinite variance (Koopman's exact diffuse start). The steps
    that pin them down are among those not `counted`.
    """
    values, counted, delta = data.values, data.counted, data.differencing
    size, unknown = r + 1, len(delta) - 1
    state, gain, used, zeros = free, free + size, free + 2 * size, free + 3 * size
    cov = free + 4 * size
    diffuse = cov + size * size
    clear(free, 4 * size + 2 * size * size)
    for i in range(r - 1, -1, -1):  # solves P = T P T' + theta theta'
        for j in range(i, r):
            carried = phi[i] * cross[j] + phi[j] * (cross[i] - phi[i] * variance)
            cov[i * size + j] = cov[(i + 1) * size + j + 1] + carried + theta[i] * theta[j]
    for j in range(unknown):
        for i in range(r):
            used[i] = 0.0 - phi[i - j - 1] if i > j else each(1.0 if i == j else 0.0)
        _add_outer(diffuse, r, used, each(1.0))
    for i in range(r - 1, -1, -1):
        for j in range(1, unknown + 1):
            if j <= i + 1:
                phi[i] += delta[j] * (phi[i - j] if j <= i else each(-1.0))

    logs, product, scale = each(0.0), each(1.0), each(1.0)
    settled = False
    for t in range(len(values)):
        missing = values[t] != values[t]
        expected, weights = state[0], gain
        innovation = each(0.0) if missing else z[t] - expected
        if missing or not settled:
            variance = cov[0]
            scale = 1.0 / sqrt(variance)
            excess = each(0.0)
            for i in range(r):
                excess += cov[i * size + i] - theta[i] * theta[i]
            settled = not (missing or unknown > 0 or exceeds(excess, _SETTLED))
            _advance(cov, r, phi, theta, gain)
            pinned = False
            if unknown > 0:
                infinite = diffuse[0]
                _advance(diffuse, r, phi, zeros, used)
                pinned = exceeds(infinite, 1e-7) and not missing
                if missing:
                    _add_outer(diffuse, r, used, infinite)
            if pinned:
                unknown -= 1
                weights = used
                for i in range(r):
                    gain[i] -= used[i]
            if pinned or missing:  # the price of using another gain than the best, or none
                _add_outer(cov, r, gain, variance)
            if counted[t]:
                product *= variance
                if exceeds(product, 1e200):
                    logs, product = logs + log(product), each(1.0)
        for i in range(r):
            state[i] = state[i + 1] + phi[i] * expected + weights[i] * innovation
        z[t] = innovation * scale
        if len(record):
            for i in range(r):
                record[t, i] = lane(state[i], 0)
            record[t, r] = lane(variance, 0)
    return logs + log(product)


@inner_kernel()
def evaluate(
    data: Observations,
    terms: Terms,
    point: Pointer,
    errors: Pointer,
    record: np.ndarray,
    free: Pointer,
) -> tuple[Lanes, Lanes]:
    """Return the deviance and the shocks' variance at the parameter values `point`.

    `errors` receives the standardised innovations v / sqrt(F), or 0 where they are not counted.
    """
    values, regressors, counted = data.values, data.regressors, data.counted
    n, r = len(values), terms.r
    phi, theta, cross, rest = free, free + (r + 1), free + 2 * (r + 1), free + 3 * (r + 1)
    multiply_out(terms, point, phi, theta)
    variance = _moments(terms, phi, theta, cross, rest)
    beta = point + len(terms.kinds)
    for t in range(n):
        error = each(values[t])
        for j in range(regressors.shape[1]):
            error -= regressors[t, j] * beta[j]
        errors[t] = error
    if data.kalman:
        logs = _kalman(data, r, phi, theta, cross, variance, errors, record, rest)
    else:
        logs = _chandrasekhar(n, r, phi, cross, variance, errors, counted, rest)
    squares, count = each(0.0), 0
    for t in range(n):
        if counted[t]:
            squares += errors[t] * errors[t]
            count += 1
        else:
            errors[t] = each(0.0)
    shocks = squares / count + _SMALLEST_VARIANCE
    return count * log(shocks) + logs, shocks
