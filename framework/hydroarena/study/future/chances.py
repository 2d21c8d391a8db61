"""Compute what is normal for the time of year, and a forecast's probabilities around it."""

import numpy as np

from hydroarena import drought
from hydroarena.evaluation.task import Task
from hydroarena.sdk.distribution import chance_below
from hydroarena.sdk.history import History

CLASS_COLUMNS = [f"p_{name.replace(' ', '_')}" for name in drought.CLASS_NAMES]
NORMAL_COLUMNS = ["p_below_normal", "p_near_normal", "p_above_normal"]
THRESHOLD_COLUMN = "p_below_threshold"

# By season length: the steps on either side that count as the same time of year.
_NEIGHBOURS = {1: 0, 12: 0, 52: 1, 365: 7}
_FEWEST_YEARS = 3
_NEAR_NORMAL_CLASS = drought.CLASS_BREAKS[2:4]


def normal_range(task: Task, dates: np.ndarray) -> np.ndarray:
    """Return each date's limits of "normal": the terciles, or an index's near-normal class."""
    if task.standardised:
        return np.tile(_NEAR_NORMAL_CLASS, (len(dates), 1)).T
    return terciles(task.history, dates)


def terciles(history: History, dates: np.ndarray) -> np.ndarray:
    """Return the lower and upper tercile at each date's time of year, or NaN with too few years."""
    length, values = history.season_length, history.values[history.mask]
    seasons, rows = np.unique(history.seasons_of(dates), return_inverse=True)
    found = np.full((len(seasons), 2), np.nan)
    for row, season in enumerate(seasons):
        apart = (history.seasons[history.mask] - season) % length
        near = values[np.minimum(apart, length - apart) <= _NEIGHBOURS[length]]
        if len(near) > (_FEWEST_YEARS - 1) * (2 * _NEIGHBOURS[length] + 1):
            found[row] = np.quantile(near, [1 / 3, 2 / 3])
    return found[rows].T


def normal_chances(quantiles: np.ndarray, low: np.ndarray, high: np.ndarray) -> np.ndarray:
    """Return the probabilities of below, near and above normal.

    A value exactly on a tercile, such as a dry month's zero, counts as near normal.
    """
    below, not_above = chance_below(quantiles, low), chance_below(quantiles, high, or_equal=True)
    return np.array([below, not_above - below, 1 - not_above])


def class_chances(quantiles: np.ndarray) -> np.ndarray:
    """Return the probability of each drought class, with a row for each class."""
    below = [chance_below(quantiles, limit) for limit in drought.CLASS_BREAKS]
    return np.diff(below, axis=0, prepend=0, append=1)
