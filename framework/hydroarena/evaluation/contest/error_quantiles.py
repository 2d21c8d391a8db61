"""Estimate quantiles from past errors, for models with no distribution of their own."""

import numpy as np

from hydroarena.evaluation.contest.spread import seasonal_spread
from hydroarena.evaluation.split import Block
from hydroarena.evaluation.task import Task
from hydroarena.evaluation.traces import MEMBERS, member_values
from hydroarena.sdk.distribution import LEVELS, sample_quantiles

_FEWEST_ERRORS = 3
_CHANCE_BIAS = 0.15  # in standard deviations of the errors
_FURTHEST = 1.25  # times the largest error so far
_MOST_SHIFT = 3.0  # times a month's typical error, over the root of the number of errors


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
            made = scale.unbiased(made, observed)
            tuned = (dates >= task.split.tuning.start) & (dates < task.split.tuning.stop)
            errors = np.where(tuned, optimism, 1) * (scale.forward(observed) - scale.forward(made))
            spread = seasonal_spread(errors, task.steps.months[dates - 1, 0])
            by_month = spread.by_month[:, None] * sample_quantiles(spread.standardised, LEVELS)
            if scale.logarithmic:
                bias = scale.forward(observed.mean()) - scale.forward(made.mean())
                by_month = _keeping_the_mean(by_month, spread.by_month, errors, bias)
            centre = scale.forward(forecast[rows, step, None])
            quantiles[rows, step] = scale.inverse(
                centre + by_month[task.months[origins[rows], step]]
            )
    return quantiles


def _keeping_the_mean(
    by_month: np.ndarray, sizes: np.ndarray, errors: np.ndarray, bias: np.ndarray
) -> np.ndarray:
    """Move each month's quantiles of log errors, so that the distribution's mean is the forecast.

    The wider a month's errors, the more the exponential lifts their mean, and a total adds up
    these lifts. `bias` is the logarithm of the ratio by which the mean should exceed the forecast.
    The shift stays within what chance allows, so that the quantiles remain calibrated.
    """
    # An outlier of a calm month, scaled up to the wet season, would otherwise be a deluge.
    ceiling = np.maximum(_FURTHEST * np.abs(errors).max(), by_month[:, LEVELS == 0.95])
    by_month = np.minimum(by_month, ceiling)
    lift = np.log(np.exp(member_values(by_month, MEMBERS)).mean(axis=1))
    most = _MOST_SHIFT * sizes / np.sqrt(len(errors))
    return by_month + np.clip(bias - lift, -most, most)[:, None]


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

    @property
    def logarithmic(self) -> bool:
        return bool(self._offset)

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
