"""Decide the rank order of a forecast's traces: from the model's own traces, or its past errors.

The second is the Schaake shuffle (Clark et al., 2004), on errors. If a model that was too low in
May was usually too low in June as well, the traces that are high in May are high in June.
"""

from functools import cached_property

import numpy as np

from hydroarena.evaluation.contest.error_quantiles import SteadyScale
from hydroarena.evaluation.split import Block
from hydroarena.evaluation.task import Task
from hydroarena.evaluation.traces import MEMBERS, resized

_ENOUGH_PATHS = 30
_FEWEST_PATHS = 5


class PastOrder:
    """Gives traces the rank order of the forecast errors that were known at `fitted_on`."""

    def __init__(self, task: Task, earlier: np.ndarray, fitted_on: int) -> None:
        self._task, self._earlier, self._fitted_on = task, earlier, fitted_on

    def __call__(self, month: int) -> np.ndarray:
        """Return the rank order of traces for forecasts that start in a calendar month.

        It takes the paths that started within a month of it, or more months if those are few.
        Without past errors, each trace keeps its rank throughout, which gives the widest totals.
        """
        ranks, months = self._ranks
        if len(ranks) < _FEWEST_PATHS:
            return np.tile(np.arange(MEMBERS)[:, None], self._task.horizon)
        apart = np.minimum((months - month) % 12, (month - months) % 12)
        reach = max(np.sort(apart)[:_ENOUGH_PATHS].max(), 1)
        return resized(ranks[apart <= reach], MEMBERS)

    @cached_property
    def _ranks(self) -> tuple[np.ndarray, np.ndarray]:
        """Rank each past sequence of errors within its starting month.

        Return the ranks and the months.

        Ranks within a month do not depend on that month's bias or on the size of its errors.
        """
        from scipy.stats import rankdata

        task, fitted_on = self._task, self._fitted_on
        known = task.scored(Block(1, fitted_on)) & np.isfinite(self._earlier)
        rows = np.flatnonzero(known.all(axis=1))
        scale = SteadyScale(task, fitted_on, task.floors[fitted_on - 1])
        errors = scale.forward(task.observed[rows]) - scale.forward(self._earlier[rows])
        months = task.months[rows, 0]
        for month in np.unique(months):
            alike = months == month
            errors[alike] = (rankdata(errors[alike], axis=0) - 0.5) / alike.sum()
        return errors, months


def orders(past: np.ndarray, own: np.ndarray | None) -> np.ndarray:
    """Return each origin's trace order: its complete traces in `own`, or `past` if they are few."""
    if own is None:
        return past
    whole = np.isfinite(own).all(axis=-1)
    counts = whole.sum(axis=1, keepdims=True)
    picks = np.arange(MEMBERS) * counts // MEMBERS
    members = np.take_along_axis(np.argsort(~whole, kind="stable"), picks, axis=1)
    paths = np.take_along_axis(own, members[..., None], axis=1)
    return np.where(counts[..., None] >= _FEWEST_PATHS, paths, past)
