"""Correct the bias of back-transformed means, as after a logarithm, by Duan's smearing."""

import numpy as np

from hydroarena.evaluation.contest.spread import seasonal_spread
from hydroarena.evaluation.contest.transforming import FittedTransform
from hydroarena.evaluation.task import Task

_NODES = 24
_OUTLIER = 2.5  # times the size that a tenth of the errors exceed: four deviations, if normal


def smeared_mean(
    task: Task,
    transform: FittedTransform,
    centres: np.ndarray,
    earlier: np.ndarray,
    origins: np.ndarray,
    scaled: np.ndarray,
) -> np.ndarray:
    """Add each of 24 typical errors to the forecast `scaled`, transform back, and take the mean.

    The errors are those of the past forecasts `centres` where `earlier` is true, scaled to the
    usual size of errors in each calendar month.
    """
    pairs = np.array([task.observed[earlier], centres[earlier]])
    errors = task.blank()
    errors[earlier] = np.subtract(*transform.forward(pairs, task.dates[earlier]))
    shocks = np.zeros((*scaled.shape, _NODES))
    for step, rows in enumerate(earlier.T):
        if rows.sum() < _NODES // 2:
            continue
        past = errors[rows, step] - np.median(errors[rows, step])
        # One absurd forecast of an early fit would otherwise inflate its month for ever.
        limit = _OUTLIER * np.quantile(np.abs(past), 0.9)
        past = np.clip(past, -limit, limit)
        past -= past.mean()
        months = task.months[rows, step]
        sizes = seasonal_spread(past, months).by_month
        if sizes.any():
            ranks = (np.arange(_NODES) + 0.5) / _NODES * (len(past) - 1)
            shape = np.interp(ranks, np.arange(len(past)), np.sort(past / sizes[months]))
            typical = sizes[task.months[origins, step], None] * (shape - shape.mean())
            shocks[:, step] = np.clip(typical, -limit, limit)
    return transform.inverse(scaled[..., None] + shocks, task.dates[origins, :, None]).mean(axis=-1)
