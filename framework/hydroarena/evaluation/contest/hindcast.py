"""Collect a job's forecasts, both of single steps and of the task's target, such as a total."""

from dataclasses import dataclass

import numpy as np

from hydroarena.evaluation.contest.bound_chances import with_bound_chances
from hydroarena.evaluation.contest.ordering import PastOrder, orders
from hydroarena.evaluation.outcome import Outcome
from hydroarena.evaluation.task import ALL_MONTHS, Task
from hydroarena.evaluation.traces import quantiles_of_members, traces_of
from hydroarena.sdk.distribution import LEVELS
from hydroarena.sdk.forecast import Forecast


class NoForecastError(Exception):
    """Raised when a model cannot forecast from one of the origins."""


@dataclass(frozen=True, eq=False)
class Experience:
    """Past out-of-sample forecasts of single steps, whose errors calibrate a distribution."""

    means: np.ndarray
    until: int
    """Only the observations before this position may be used."""
    months: tuple[int, ...] = ALL_MONTHS


class Hindcast:
    """Holds a model's forecasts, in arrays with a row for each origin.

    Quantiles are kept only from the position `quantiles_from` on. Models forecast single steps. A
    total's mean is the sum of their means, and its quantiles are those of the sums of traces. Where
    the target is the single step, both sets of arrays are the same.
    """

    def __init__(self, task: Task, quantiles_from: int | None) -> None:
        self.task, self.quantiles_from = task, quantiles_from
        self.forecast, self.quantiles = task.blank(), self._blank_quantiles(task)
        self.step_forecast, self.step_quantiles = self.forecast, self.quantiles
        if task.steps is not task:
            self.step_forecast = task.steps.blank()
            self.step_quantiles = self._blank_quantiles(task.steps)
        self.order: np.ndarray | None = None

    def wants_quantiles(self, origin: int) -> bool:
        return self.quantiles_from is not None and origin >= self.quantiles_from - 1

    def add(self, origins: np.ndarray, steps: Forecast, experience: Experience) -> None:
        """Store forecasts of single steps, given in the record's units and within its bounds."""
        if steps.quantiles is not None:
            self._add_quantiles(origins, steps, experience)
        self.step_forecast[origins] = steps.mean
        self.forecast[origins] = self.over_steps(steps.mean, origins)

    def over_steps(self, values: np.ndarray, origins: np.ndarray) -> np.ndarray:
        """Aggregate single steps (last axis) from these origins (first axis) into the target."""
        return self.task.over_steps(values, origins)

    def hand_to(self, outcome: Outcome) -> None:
        """Share the forecast arrays with the outcome, which then sees all later additions too."""
        outcome.forecast, outcome.quantiles = self.forecast, self.quantiles
        if self.task.steps is not self.task:
            outcome.step_forecast, outcome.step_quantiles = self.step_forecast, self.step_quantiles

    def _add_quantiles(self, origins: np.ndarray, steps: Forecast, experience: Experience) -> None:
        assert self.quantiles is not None and self.step_quantiles is not None
        assert steps.quantiles is not None
        task, rows = self.task, self.task.from_end(origins)
        learnt = experience.means, experience.months, experience.until
        quantiles = with_bound_chances(task.steps, *learnt, origins, steps.mean, steps.quantiles)
        self.step_quantiles[rows] = quantiles = task.steps.clipped(rounded(quantiles), origins)
        future = origins[-1] == len(task) - 1
        if task.steps is task and not future:
            return
        past = PastOrder(task.steps, experience.means, experience.until)
        starts = task.steps.months[origins, 0]
        for month in np.unique(starts[task.issued[origins]]):
            at = starts == month
            order = orders(past(month), None if steps.traces is None else steps.traces[at])
            if future and at[-1]:
                self.order = order if order.ndim == 2 else order[-1]
            if task.steps is not task:
                traces = task.steps.clipped(traces_of(quantiles[at], order), origins[at])
                sums = quantiles_of_members(self.over_steps(traces, origins[at]))
                self.quantiles[rows[at]] = task.clipped(rounded(sums), origins[at])

    def _blank_quantiles(self, task: Task) -> np.ndarray | None:
        if self.quantiles_from is None:
            return None
        origins = task.split.test.stop - self.quantiles_from
        return np.full((origins, task.horizon, len(LEVELS)), np.nan)


def rounded(quantiles: np.ndarray) -> np.ndarray:
    """Round quantiles to a ten-millionth of their 90% range, which halves their size on disk."""
    width = quantiles[..., LEVELS == 0.95] - quantiles[..., LEVELS == 0.05]
    unit = np.ldexp(1.0, np.frexp(width)[1] - 25)
    return np.where(width > 0, np.round(quantiles / unit) * unit, quantiles)
