"""One model's forecasts on one task, and the part of them that a metric is shown."""

from dataclasses import dataclass

import numpy as np

from hydroarena.evaluation.task import Task
from hydroarena.sdk.distribution import LEVELS, quantiles_at
from hydroarena.sdk.metric import Scored


@dataclass(frozen=True, eq=False)
class Forecasts:
    mean: np.ndarray
    """A row for each origin, a column for each step ahead."""
    quantiles: np.ndarray | None = None
    """For the task's last origins only, which `Task.from_end` indexes."""
    n_parameters: int | None = None

    def scored(self, task: Task, rows: np.ndarray, step: int, level: float) -> Scored:
        """The forecasts of one step from the origins where `rows` is true."""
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
    """The central interval, widened to hold the mean where the distribution is very skewed."""
    ends = task.clipped(quantiles_at(quantiles, [(1 - level) / 2, (1 + level) / 2]), origins)
    return np.minimum(ends[..., 0], mean), np.maximum(ends[..., 1], mean)
