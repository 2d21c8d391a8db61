"""Conformal intervals from validation errors, for the models that have none of their own."""

from collections.abc import Callable

import numpy as np

from hydroarena.evaluation.contest.spread import seasonal_spread
from hydroarena.evaluation.task import Task

Curve = Callable[[np.ndarray], np.ndarray]


def conformal_quantiles(
    task: Task,
    forecast: np.ndarray,
    optimism: float,
    months: tuple[int, ...],
    levels: np.ndarray,
) -> np.ndarray:
    """Quantiles for each test origin, step and level.

    Errors are taken on a scale that steadies their variance, and divided by their typical size
    in the month, so that wet and dry seasons are covered alike.
    """
    forward, inverse = _steadying(task)
    steady = forward(forecast)
    errors = (forward(task.observed) - steady) * task.allowance(optimism)
    origins = task.split.test.origins
    quantiles = np.empty((len(origins), task.horizon, len(levels)))
    for step, rows in enumerate(task.scored(task.split.validation, months).T):
        spread = seasonal_spread(errors[rows, step], task.months[rows, step])
        # Weibull positions, i / (n + 1), give a new error the stated chance of falling below.
        shape = np.quantile(spread.standardised, levels, method="weibull")
        sizes = spread.by_month[task.months[origins, step]]
        quantiles[:, step] = inverse(steady[origins, step, None] + sizes[:, None] * shape)
    return quantiles


def _steadying(task: Task) -> tuple[Curve, Curve]:
    """No change for a signed quantity. For an amount, the logarithm of it plus an offset."""
    values = task.training.values[task.training.mask]
    if task.history.index is not None or values.min() < 0 or not values.max():
        return np.asarray, np.asarray
    # The offset keeps a forecast near zero from turning a small error into a huge ratio.
    offset = float(np.quantile(values[values > 0], 0.5 if values.min() == 0 else 0.05))

    def forward(x: np.ndarray) -> np.ndarray:
        return np.log1p(np.maximum(x, 0) / offset)

    def inverse(z: np.ndarray) -> np.ndarray:
        return offset * np.expm1(np.clip(z, 0, 100))

    return forward, inverse
