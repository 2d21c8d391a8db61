"""Estimate quantiles from past errors, for models with no distribution of their own."""

import numpy as np

from hydroarena.calendars import months_of
from hydroarena.evaluation.contest.spread import Spread, seasonal_spread
from hydroarena.evaluation.split import Block
from hydroarena.evaluation.task import ROUNDING, Task
from hydroarena.evaluation.traces import MEMBERS, member_values
from hydroarena.sdk.distribution import LEVELS, sample_quantiles

_FEWEST_ERRORS = 3
_CHANCE_BIAS = 0.15  # in standard deviations of the errors
_WILD = 3.0  # times the fourth largest error, at least
_FURTHEST = 1.25  # times the largest error so far
_MOST_SHIFT = 2.0  # times a month's typical error, over the root of the number of errors
_OFFSET = 0.6  # times the usual height above the lower bound
_TREND_DOUBT = 30  # as a number of errors that show no trend
_TREND_OUTLIER, _SIZE_OUTLIER = 1.5, 4.0  # in typical errors
_LATENESS = 3  # an error counts by this power of the length of the record before it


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
            made, then = scale.unbiased(made, observed), task.steps.months[dates - 1, 0]
            tuned = (dates >= task.split.tuning.start) & (dates < task.split.tuning.stop)
            errors = scale.forward(observed, then) - scale.forward(made, then)
            errors *= np.where(tuned, optimism, 1)
            spread = _as_of_late(seasonal_spread(errors, then), dates)
            coming, when = forecast[rows, step], task.months[origins[rows], step]
            if scale.logarithmic:
                heights = scale.forward(made), scale.forward(coming)
                bias = scale.log_ratio(observed.mean(), made.mean(), then)
                around = _log_errors(errors, spread, heights, when, bias)
            else:
                around = spread.by_month[when, None] * sample_quantiles(spread.standardised, LEVELS)
            centre = scale.forward(coming, when)[:, None]
            found = scale.inverse(centre + around, when[:, None])
            if scale.logarithmic:
                found = _within_reach(found, coming - floor, made - floor, observed - made, floor)
            quantiles[rows, step] = found
    return quantiles


def _as_of_late(spread: Spread, dates: np.ndarray) -> Spread:
    """Scale the typical errors to their size of late. Early errors came from fits to few years."""
    sizes = np.minimum(np.abs(spread.standardised), _SIZE_OUTLIER)
    if not sizes.any():
        return spread
    factor = np.average(sizes, weights=dates.astype(float) ** _LATENESS) / sizes.mean()
    return Spread(factor * spread.by_month, spread.standardised)


def _log_errors(
    errors: np.ndarray,
    spread: Spread,
    heights: tuple[np.ndarray, np.ndarray],
    months: np.ndarray,
    bias: float,
) -> np.ndarray:
    """Return quantiles of the log error of each coming forecast, whose mean is then the forecast.

    `heights` holds the past forecasts and the coming ones, on one logarithmic scale. `bias` is the
    logarithm of the ratio by which the mean should exceed the forecast.
    """
    standardised, trend = _without_trend(spread.standardised, *heights)
    by_month = spread.by_month[:, None] * sample_quantiles(standardised, LEVELS)
    # An outlier of a calm month, scaled up to the wet season, would otherwise be a deluge.
    ceiling = np.maximum(_FURTHEST * np.abs(errors).max(), by_month[:, LEVELS == 0.95])
    by_month = np.minimum(by_month, ceiling)
    # The wider a month's errors, the more the exponential lifts their mean, and a total adds up
    # these lifts. The shift stays within what chance allows, to keep the quantiles calibrated.
    lift = np.log(np.exp(member_values(by_month, MEMBERS)).mean(axis=1))[months]
    sizes = spread.by_month[months]
    trend, most = sizes * trend, _MOST_SHIFT * sizes / np.sqrt(len(errors))
    shift = trend + np.clip(bias - lift - trend, -most, most)
    return by_month[months] + shift[:, None]


def _within_reach(
    quantiles: np.ndarray, coming: np.ndarray, past: np.ndarray, errors: np.ndarray, floor: float
) -> np.ndarray:
    """Keep the upper tail within reach of the past errors, in the record's own units.

    On a flashy river, a trickle's ratio to its forecast would otherwise make a flood that the
    river has never seen. `coming` and `past` are the forecasts' heights above the floor.
    """
    reach = _FURTHEST * np.maximum(np.abs(errors).max(), sample_quantiles(errors, LEVELS))
    beyond = np.maximum(coming / past.max(), 1) if past.max() > 0 else np.ones(len(coming))
    ceiling = floor + coming[:, None] + beyond[:, None] * reach
    return np.minimum(quantiles, np.maximum(ceiling, quantiles[:, LEVELS == 0.95]))


def _without_trend(
    errors: np.ndarray, past: np.ndarray, coming: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Take the trend with the forecast's height out of errors, and give it at coming forecasts.

    A noisy model's high forecasts are too high, so the errors of the dry season would lift the wet
    season's quantiles. The trend starts at the mean height. Below it, a trend would leave a
    forecast near zero under most of its own distribution.
    """
    past, coming = past.clip(past.mean()), coming.clip(past.mean(), past.max())
    if (deviation := past.std()) <= ROUNDING * past.mean():
        return errors, np.zeros(len(coming))
    coming = (coming - past.mean()) / deviation
    past = (past - past.mean()) / deviation
    limited = (errors - np.median(errors)).clip(-_TREND_OUTLIER, _TREND_OUTLIER)
    slope = past @ limited / (len(errors) + _TREND_DOUBT)
    return errors - slope * past, slope * coming


def _tamed(errors: np.ndarray) -> np.ndarray:
    """Limit the errors that lie far beyond the rest. A heavier tail allows larger ones."""
    sizes = np.sort(np.abs(errors))
    if len(sizes) < 32 or not sizes[-16]:
        return errors
    limit = sizes[-4] * max(_WILD, (sizes[-4] / sizes[-16]) ** 2)
    return errors.clip(-limit, limit)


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

    The offset keeps a forecast near the bound from making a small error a huge ratio. It follows
    each calendar month's usual height, so that the errors of all months have one shape. Month 0
    stands for the whole year. Without a lower bound, values are left unchanged.
    """

    def __init__(self, task: Task, fitted_on: int, floor: float) -> None:
        heights = task.history.values[:fitted_on] - floor
        above = task.history.mask[:fitted_on] & (heights > 0)
        self._floor = floor
        self.logarithmic = bool(np.isfinite(floor) and task.history.index is None and above.any())
        if self.logarithmic:
            heights, months = heights[above], months_of(task.history.dates[:fitted_on][above])
            # A geometric mean, in which the whole year's median counts as one value.
            logs = np.bincount(months, np.log(heights), 13) + np.log(np.median(heights))
            self._offsets = _OFFSET * np.exp(logs / (np.bincount(months, None, 13) + 1))

    def unbiased(self, made: np.ndarray, observed: np.ndarray) -> np.ndarray:
        """Remove from past forecasts as much bias as a run of wet or dry years can explain.

        That bias will not recur. Left in, it would pull the distribution off its point forecast.
        One wild value is no such run.
        """
        errors = _tamed(observed - made)
        bias = np.clip(errors.mean(), -_CHANCE_BIAS * errors.std(), _CHANCE_BIAS * errors.std())
        heights = made - self._floor
        scaled = self.logarithmic and heights.any()
        return made + bias * (heights / heights.mean() if scaled else 1)

    def log_ratio(self, first: float, second: float, months: np.ndarray) -> float:
        """Return the difference on this scale between two means of values in these months."""
        offset = self._offsets[months].mean()
        heights = np.maximum([first - self._floor, second - self._floor], 0) + offset
        return float(np.log(heights[0] / heights[1]))

    def forward(self, values: np.ndarray, months: np.ndarray | int = 0) -> np.ndarray:
        if not self.logarithmic:
            return values
        return np.log1p(np.maximum(values - self._floor, 0) / self._offsets[months])

    def inverse(self, values: np.ndarray, months: np.ndarray) -> np.ndarray:
        if not self.logarithmic:
            return values
        return self._floor + self._offsets[months] * np.expm1(np.clip(values, 0, 100))
