"""Estimate quantiles from past errors, for models with no distribution of their own."""

import numpy as np

from hydroarena.evaluation.contest.spread import seasonal_spread
from hydroarena.evaluation.split import Block
from hydroarena.evaluation.task import Task
from hydroarena.sdk.distribution import LEVELS, sample_quantiles

_FEWEST_ERRORS = 3
_CHANCE_BIAS = 0.15  # in standard deviations of the errors


def error_quantiles(
    task: Task,
    earlier: np.ndarray,
    optimism: float,
    months: tuple[int, ...],
    fitted_on: int,
    origins: np.ndarray,
    forecast: np.ndarray,
) -> np.ndarray:
    """Estimate quantiles around `forecast` from the errors of `earlier` forecasts, before the fit.

    Errors are taken on a scale that steadies their variance, and divided by their typical size
    in the calendar month, so that wet and dry seasons are covered alike.
    """
    quantiles = np.empty((*forecast.shape, len(LEVELS)))
    # The warm-up's forecasts rest on few years, so they are used only until there are others.
    blocks = (
        Block(block.start, fitted_on) for block in (task.split.validation, task.split.warm_up)
    )
    usable = [task.scored(block, months) & np.isfinite(earlier) for block in blocks]
    for floor in np.unique(task.floors[origins]):
        rows = task.floors[origins] == floor
        scale = SteadyScale(task, fitted_on, floor)
        for step in range(task.horizon):
            observed, made, dates = _earlier(task, earlier, usable, fitted_on, step)
            errors = scale.forward(observed) - scale.forward(scale.unbiased(made, observed))
            tuned = (dates >= task.split.tuning.start) & (dates < task.split.tuning.stop)
            spread = seasonal_spread(
                np.where(tuned, optimism, 1) * errors, task.steps.months[dates - 1, 0]
            )
            sizes = spread.by_month[task.months[origins[rows], step], None]
            shape = sample_quantiles(spread.standardised, LEVELS)
            centre = scale.forward(forecast[rows, step, None])
            quantiles[rows, step] = scale.inverse(centre + sizes * shape)
    return quantiles


def _earlier(
    task: Task, earlier: np.ndarray, usable: list[np.ndarray], fitted_on: int, step: int
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return the past observations, their forecasts and their positions, at one lead time.

    They are the cells of the first mask in `usable` that has enough.
    """
    for cells in usable:
        if len(rows := np.flatnonzero(cells[:, step])) >= _FEWEST_ERRORS:
            return task.observed[rows, step], earlier[rows, step], task.positions[rows, step]
    # In the first fold of a short record there are no errors yet. Those of the mean stand in.
    dates = 1 + np.flatnonzero(task.history.mask[1:fitted_on])
    values = task.history.values[dates]
    return values, np.full(len(values), values.mean()), dates


class SteadyScale:
    """Stabilises variance by the logarithm of the height above the lower bound, plus an offset.

    Without a lower bound, values are left unchanged.
    """

    def __init__(self, task: Task, fitted_on: int, floor: float) -> None:
        heights = task.history.values[:fitted_on][task.history.mask[:fitted_on]] - floor
        self._floor, self._offset = floor, 0.0
        if np.isfinite(floor) and task.history.index is None and heights.max() > 0:
            # The offset keeps a forecast near the floor from making a small error a huge ratio.
            self._offset = float(np.median(heights[heights > 0]))

    def unbiased(self, made: np.ndarray, observed: np.ndarray) -> np.ndarray:
        """Remove from past forecasts as much bias as a run of wet or dry years can explain.

        That bias will not recur. Left in, it would pull the distribution off its point forecast.
        """
        errors = observed - made
        bias = np.clip(errors.mean(), -_CHANCE_BIAS * errors.std(), _CHANCE_BIAS * errors.std())
        heights = made - self._floor
        return made + bias * (heights / heights.mean() if self._offset and heights.any() else 1)

    def forward(self, values: np.ndarray) -> np.ndarray:
        if not self._offset:
            return values
        return np.log1p(np.maximum(values - self._floor, 0) / self._offset)

    def inverse(self, values: np.ndarray) -> np.ndarray:
        if not self._offset:
            return values
        return self._floor + self._offset * np.expm1(np.clip(values, 0, 100))
