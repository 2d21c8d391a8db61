"""Searches the orders (p, P, q, Q) of models that share one differencing."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterable, Sequence

from hydroarena_plugins.arima.likelihood import Fit, Likelihood
from hydroarena_plugins.arima.orders import Lags

Choices = Sequence[Sequence[tuple[int, ...]]]
"""For each of the four polynomials, the sets of lags to try, from the smallest."""
Order = tuple[int, ...]

_FIRST_ORDERS = [(0, 0, 0, 0), (1, 1, 0, 0), (0, 0, 1, 1), (1, 0, 0, 1), (1, 1, 1, 1), (2, 1, 2, 1)]
_MOVES = [(1, 0, 0, 0), (0, 1, 0, 0), (0, 0, 1, 0), (0, 0, 0, 1)]
_JOINT_MOVES = [(1, 0, 1, 0), (0, 1, 0, 1), (1, 0, -1, 0), (0, 1, 0, -1)]


def stepwise(likelihood: Likelihood, choices: Choices, criterion: str, seasonal: bool) -> list[Fit]:
    """Search orders stepwise until no neighbour is better (Hyndman and Khandakar).

    Unless the series is `seasonal`, P and Q do not both rise. Removing seasonal means leaves no
    power at the seasonal frequencies, and such a pair would fit that hole and forecast badly.
    """
    fits: dict[Order, Fit] = {}
    limits = [len(options) - 1 for options in choices]
    orders = [tuple(map(min, order, limits)) for order in _FIRST_ORDERS]
    best = None
    while True:
        for order in orders:
            allowed = seasonal or not (order[1] and order[3])
            if allowed and order not in fits and _is_estimable(likelihood, choices, order):
                fits[order] = _fit(likelihood, choices, order, fits)
        last, best = best, min(fits, key=lambda order: fits[order].criterion(criterion))
        if best == last:
            return list(fits.values())
        orders = [_moved(best, move, sign) for move in _MOVES + _JOINT_MOVES for sign in (-1, 1)]


def grid(likelihood: Likelihood, choices: Choices) -> list[Fit]:
    """Fit every order that the record is long enough for."""
    fits: dict[Order, Fit] = {}
    for order in itertools.product(*(range(len(options)) for options in choices)):
        if _is_estimable(likelihood, choices, order):
            fits[order] = _fit(likelihood, choices, order, fits)
    return list(fits.values())


def choose(likelihood: Likelihood, fits: Iterable[Fit], criterion: str, ljung_box: bool) -> Fit:
    """Choose the best fit by the criterion, preferring those that pass Ljung-Box at 5%."""
    ranked = sorted(fits, key=lambda fit: fit.criterion(criterion))
    for fit in ranked if ljung_box and len(ranked) > 1 else ():
        if math.isfinite(fit.log_likelihood) and likelihood.ljung_box(fit)[2] >= 0.05:
            return fit
    return ranked[0]


def _fit(likelihood: Likelihood, choices: Choices, order: Order, fits: dict[Order, Fit]) -> Fit:
    """Fit one order from Hannan and Rissanen's start, and again from a better neighbour."""
    lags = _lags(choices, order)
    fit = likelihood.climb(lags)
    near = [_moved(order, move, sign) for move in _MOVES for sign in (-1, 1)]
    neighbour = max(
        (fits[x] for x in near if x in fits), key=lambda x: x.log_likelihood, default=fit
    )
    if neighbour.log_likelihood > fit.log_likelihood:
        other = likelihood.climb(lags, likelihood.start_from(neighbour, lags))
        return max(fit, other, key=lambda x: x.log_likelihood)
    return fit


def _is_estimable(likelihood: Likelihood, choices: Choices, order: Order) -> bool:
    if not all(0 <= i < len(options) for i, options in zip(order, choices, strict=True)):
        return False
    return not any(order) or likelihood.supports(_lags(choices, order))


def _lags(choices: Choices, order: Order) -> Lags:
    return Lags(*(options[i] for options, i in zip(choices, order, strict=True)))


def _moved(order: Order, move: Order, sign: int) -> Order:
    return tuple(i + sign * step for i, step in zip(order, move, strict=True))
