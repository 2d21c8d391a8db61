"""Hold one model's forecasts on one task, and select those that a metric scores."""

from dataclasses import dataclass

import numpy as np

from hydroarena.evaluation.task import Task
from hydroarena.sdk.distribution import LEVELS, quantiles_at
from hydroarena.sdk.metric import Scored


@dataclass(frozen=True, eq=False)
class Forecasts:
    mean: np.ndarray
    """The forecast means, with a row for each origin and a column for each lead time."""
    quantiles: np.ndarray | None = None
    """The quantiles, kept only for the last origins. `Task.from_end` gives their rows."""
    n_parameters: int | None = None

    def scored(self, task: Task, rows: np.ndarray, step: int, level: float) -> Scored:
        """Select one lead time's forecasts from the origins in `rows`, as the input of a metric."""
        origins = np.flatnonzero(rows)
        observed, mean = task.observed[origins, step], self.mean[origins, step]
        mean = np.where(np.abs(mean - observed) <= 1e-10 * np.abs(observed), observed, mean)
        quantiles = lower = upper = None
        if self.quantiles is not None and -task.from_end(origins).min() <= len(self.quantiles):
            quantiles = self.quantiles[task.from_end(origins), step]
            lower, upper = interval(task, origins, mean, quantiles, level)
        for array in (observed, mean, lower, upper, quantiles):
            if array is not None:
                array.flags.writeable = False  # one metric must not change what the next one sees
        levels = None if quantiles is None else LEVELS
        counted = self.n_parameters
        return Scored(
            observed, mean, task.training, counted, lower, upper, level, quantiles, levels
        )


def interval(
    task: Task, origins: np.ndarray, mean: np.ndarray, quantiles: np.ndarray, level: float
) -> tuple[np.ndarray, np.ndarray]:
    """Return the central prediction interval, widened if need be to hold the mean."""
    ends = task.clipped(quantiles_at(quantiles, [(1 - level) / 2, (1 + level) / 2]), origins)
    return np.minimum(ends[..., 0], mean), np.maximum(ends[..., 1], mean)
