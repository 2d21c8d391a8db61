"""Correct the bias of back-transformed means, as after a logarithm, by Duan's smearing."""

from itertools import pairwise

import numpy as np

from hydroarena.evaluation.contest.spread import typical_sizes
from hydroarena.evaluation.contest.transforming import FittedTransform
from hydroarena.evaluation.task import Task

_NODES = 24
_LEVELS = (np.arange(_NODES) + 0.5) / _NODES
_OUTLIER = 2.5  # times the size that a tenth of the errors exceed: four deviations, if normal


class Smearing:
    """Holds 24 typical errors for each lead time and calendar month, on one transform's scale.

    The errors are those of the past forecasts `centres` where `earlier` is true, scaled to the
    usual size of errors in each calendar month. `observed` is the transformed record.
    """

    def __init__(
        self,
        task: Task,
        transform: FittedTransform,
        observed: np.ndarray,
        centres: np.ndarray,
        earlier: np.ndarray,
    ) -> None:
        self._task, self._transform = task, transform
        self._shocks = np.zeros((task.horizon, 13, _NODES))
        steps, _ = cells = earlier.T.nonzero()
        made = transform.forward(centres.T[cells], task.dates.T[cells])
        errors, months = observed[task.positions.T[cells]] - made, task.months.T[cells]
        edges = steps.searchsorted(np.arange(task.horizon + 1)).tolist()
        for step, (first, stop) in enumerate(pairwise(edges)):
            if stop - first >= _NODES // 2:
                self._shocks[step] = _typical(errors[first:stop], months[first:stop])

    def mean(self, origins: np.ndarray, scaled: np.ndarray) -> np.ndarray:
        """Add each typical error to the forecasts `scaled`, transform back, and take the mean."""
        task = self._task
        shocked = self._shocks[np.arange(task.horizon), task.months[origins]]
        shocked += scaled[..., None]
        return self._transform.inverse(shocked, task.dates[origins, :, None]).sum(axis=-1) / _NODES


def _typical(errors: np.ndarray, months: np.ndarray) -> np.ndarray:
    """Return equally likely errors, centred on zero, with a row for each calendar month."""
    errors = errors - _quantiles(errors, 0.5)
    # One absurd forecast of an early fit would otherwise inflate its month for ever.
    limit = _OUTLIER * _quantiles(np.abs(errors), 0.9)
    errors = np.minimum(np.maximum(errors, -limit), limit)
    errors -= errors.sum() / len(errors)
    sizes = typical_sizes(errors, months)
    if not sizes.any():
        return np.zeros((13, _NODES))
    shape = _quantiles(errors / sizes[months], _LEVELS)
    return np.minimum(np.maximum(sizes[:, None] * (shape - shape.sum() / _NODES), -limit), limit)


def _quantiles(values: np.ndarray, levels: np.ndarray | float) -> np.ndarray:
    """Return what `np.quantile` does, in a tenth of its time on a few hundred values."""
    return np.interp(levels * (len(values) - 1), np.arange(len(values)), np.sort(values))
