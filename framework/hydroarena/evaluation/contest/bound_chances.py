"""Estimate the probability of a value on a bound: a dry river, or a full reservoir.

Errors that were cut off at the bound, a bell curve and a mean of quantiles all misjudge that
chance. So every forecast takes it from how often the bound was reached, at that time of year and
after forecasts of that size. A logistic regression weighs the two.
"""

import numpy as np
import scipy

from hydroarena.calendars import months_of
from hydroarena.evaluation.split import Block
from hydroarena.evaluation.task import Task
from hydroarena.sdk.distribution import LEVELS

_FEWEST_CASES = 3
_PRIOR = np.array([0.0, 0.5, 0.5])  # the intercept, and the weights of the season and the forecast
_PRIOR_STRENGTH = 4.0
_NEWTON_STEPS = 8
# A chance is rounded to the nearest of the levels.
_EDGES = (np.append(0, LEVELS[:-1]) + LEVELS) / 2


def with_bound_chances(
    task: Task,
    earlier: np.ndarray,
    months: tuple[int, ...],
    fitted_on: int,
    origins: np.ndarray,
    mean: np.ndarray,
    quantiles: np.ndarray,
) -> np.ndarray:
    """Adjust quantiles to give each bound the right probability.

    `earlier` holds the past forecasts, and only the record before `fitted_on` is used.
    """
    record, floors = task.history.values[:fitted_on], task.floors[origins]
    ends = [(1, floor, floors == floor) for floor in np.unique(floors)]
    for sign, bound, rows in [*ends, (-1, task.bounds.high, np.full(len(origins), True))]:
        # Heights above the floor or below the ceiling, so that both are treated alike.
        heights = sign * (record - bound)
        if sign > 0 and not (heights <= 0).any():
            quantiles = _clear_of(bound, quantiles, rows[:, None] & (mean > bound))
        if (heights <= 0).sum() < _FEWEST_CASES or not (heights > 0).any():
            continue
        known = task.scored(Block(1, fitted_on), months) & np.isfinite(earlier)
        seasons, quantiles = _Seasons(task, heights), quantiles.copy()
        for step, past in enumerate(known.T):
            chances = _chances(
                seasons,
                sign * (task.observed[past, step] - bound) <= 0,
                (task.months[past, step], sign * earlier[past, step]),
                (task.months[origins[rows], step], sign * mean[rows, step]),
            )
            given = sign * (quantiles[rows, step, ::sign] - bound)
            moved = _with_chance(given, chances, heights[heights > 0].min())
            quantiles[rows, step, ::sign] = np.where(
                moved == given, quantiles[rows, step, ::sign], bound + sign * moved
            )
    return quantiles


def _clear_of(floor: float, quantiles: np.ndarray, cells: np.ndarray) -> np.ndarray:
    """Lift the quantiles of these forecasts off a floor that the record has never reached."""
    cells = cells & (quantiles[..., 0] <= floor) & (quantiles[..., -1] > floor)
    if not cells.any():
        return quantiles
    quantiles, given = quantiles.copy(), quantiles[cells]
    lifted = floor + _with_chance(given - floor, np.zeros(len(given)), 0.0)
    quantiles[cells] = np.where(given > floor, given, lifted)
    return quantiles


class _Seasons:
    """How often the record was at the bound in each calendar month."""

    def __init__(self, task: Task, heights: np.ndarray) -> None:
        seen = np.isfinite(heights)
        months, reached = months_of(task.history.dates[: len(heights)])[seen], heights[seen] <= 0
        self.overall = reached.mean()
        self._cases, self._counts = np.bincount(months, reached, 13), np.bincount(months, None, 13)

    def share(self, months: np.ndarray, own: np.ndarray | None = None) -> np.ndarray:
        """Return the frequency at the bound in these months, shrunk to the overall rate.

        With `own`, each date's own outcome is left out of its frequency.
        """
        cases, counts = self._cases[months] + self.overall, self._counts[months] + 1
        return cases / counts if own is None else (cases - own) / (counts - 1)


Forecasts = tuple[np.ndarray, np.ndarray]
"""A set of forecasts, as their calendar months and their means."""


def _chances(
    seasons: _Seasons, reached: np.ndarray, past: Forecasts, coming: Forecasts
) -> np.ndarray:
    if reached.sum() < _FEWEST_CASES:
        return seasons.share(coming[0])
    base = scipy.special.logit(seasons.overall)

    def terms(by_season: np.ndarray, means: np.ndarray) -> np.ndarray:
        odds = scipy.special.logit([by_season, _by_size(reached, past[1], means)]) - base
        return np.column_stack([np.ones(len(means)), *odds])

    known, weights = terms(seasons.share(past[0], reached), past[1]), _PRIOR
    for _ in range(_NEWTON_STEPS):
        fitted = scipy.special.expit(base + known @ weights)
        slope = known.T @ (reached - fitted) - _PRIOR_STRENGTH * (weights - _PRIOR)
        curvature = (known.T * fitted * (1 - fitted)) @ known + _PRIOR_STRENGTH * np.eye(3)
        weights = weights + np.clip(np.linalg.solve(curvature, slope), -0.5, 0.5)
    return scipy.special.expit(base + terms(seasons.share(coming[0]), coming[1]) @ weights)


def _by_size(reached: np.ndarray, made: np.ndarray, means: np.ndarray) -> np.ndarray:
    """Estimate the probability of the bound from the forecast's size, by isotonic regression.

    Half a case is added on either side, so that the chance is never quite certain.
    """
    from scipy.optimize import isotonic_regression

    sizes, group, counts = np.unique(made, return_inverse=True, return_counts=True)
    shares = np.bincount(group, reached) / counts
    fit = isotonic_regression(shares, weights=counts, increasing=False)
    cases = np.repeat(fit.weights, np.diff(fit.blocks))
    return np.interp(means, sizes, (fit.x * cases + 0.5) / (cases + 1))


def _with_chance(heights: np.ndarray, chances: np.ndarray, least: float) -> np.ndarray:
    """Put the lowest quantiles on the bound, and lift the others clear of it.

    The lifted ones rise linearly to the first quantile that was already clear, or else to `least`,
    the smallest height above the bound that has been observed.
    """
    on_bound, clear = chances[:, None] >= _EDGES, heights > 0
    last = np.where(on_bound, LEVELS, 0).max(axis=1, keepdims=True)
    first = np.where(clear, LEVELS, 1).min(axis=1, keepdims=True)
    top = np.where(first < 1, np.where(clear, heights, np.inf).min(axis=1, keepdims=True), least)
    lifted = top * (LEVELS - last) / np.where(first > last, first - last, 1)
    return np.select([on_bound, clear], [0.0, heights], lifted)
