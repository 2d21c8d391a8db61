"""The objective that tuning, the choice of a model and the ensemble's weights minimise."""

from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from hydroarena.errors import InputError, explain
from hydroarena.evaluation.forecasts import Forecasts
from hydroarena.evaluation.task import ALL_MONTHS, Task
from hydroarena.sdk.distribution import LEVELS, SCORES
from hydroarena.sdk.metric import Metric, Scored


@dataclass(frozen=True)
class Objective:
    """Turns a metric into a loss: its distance from the score of a perfect forecast."""

    metric: Metric | None = None
    """The metric. None means RMSE, the one metric whose squares add up over dates and lead times.
    """
    level: float = 0.9

    @property
    def power(self) -> int:
        """The power of the metric that the loss grows with: 2 for RMSE, and otherwise 1."""
        return 2 if self.metric is None else 1

    def loss(self, task: Task, forecasts: Forecasts, cells: np.ndarray) -> float:
        """Sum the loss over these origins and lead times.

        It is infinite if the metric is undefined.
        """
        return float(self.by_step(task, forecasts, cells).sum())

    def by_step(self, task: Task, forecasts: Forecasts, cells: np.ndarray) -> np.ndarray:
        """Return the loss at each lead time, multiplied by its number of dates."""
        if self.metric is None:
            losses = (np.where(cells, task.errors(forecasts.mean), 0) ** 2).sum(axis=0)
        else:
            losses = np.zeros(task.horizon)
            for step in np.flatnonzero(cells.any(axis=0)).tolist():
                scored = forecasts.scored(task, cells[:, step], step, self.level)
                losses[step] = len(scored.observed) * self._distance(scored)
        return np.where(np.isfinite(losses), losses, np.inf)

    def validation_loss(
        self, task: Task, forecasts: Forecasts, optimism: float, cells: np.ndarray
    ) -> np.ndarray:
        """Return the loss at each lead time, with that of the tuning folds raised by `optimism`."""
        losses = self.by_step(task, forecasts, cells)
        if optimism == 1:
            return losses
        tuning = task.scored(task.split.tuning)
        tuned, rest = (self.by_step(task, forecasts, cells & part) for part in (tuning, ~tuning))
        with np.errstate(all="ignore"):
            share = np.clip(np.nan_to_num(tuned / (tuned + rest)), 0, 1)
        return losses * (1 + share * (optimism**self.power - 1))

    def needs_quantiles(self, task: Task) -> bool:
        """Say whether the metric uses quantiles, by computing it with and without them."""
        if self.metric is None:
            return False
        whole = self._example(task)
        bare = replace(whole, lower=None, upper=None, quantiles=None, levels=None)
        return self._signed(bare) != self._signed(whole)

    def require_defined(self, task: Task) -> None:
        if self.metric is None:
            return
        for stratum, months in {"": ALL_MONTHS, **task.strata}.items():
            try:
                self.metric.compute(self._example(task, months))
            except Exception as error:
                cause = explain(error).removeprefix("ValueError: ")
                where = f'in the stratum "{stratum}"' if stratum else "on this record"
                raise InputError(
                    f"{task.series}, {task.target}: {self.metric.name} is undefined {where} "
                    f"({cause}). Choose another --objective."
                ) from None

    def _distance(self, scored: Scored) -> float:
        """Return how much worse the metric is than for a perfect forecast.

        A logarithmic score such as AIC has no perfect value, so a nearly perfect forecast serves.
        If that is undefined too, the cause lies in the observations, and no model is at fault.
        """
        wobble = 0.01 * scored.observed.std() * (-1) ** np.arange(len(scored.observed))
        for error in (0, wobble):
            exact = scored.observed + error
            perfect = replace(scored, forecast=exact, n_parameters=0)
            if scored.quantiles is not None:
                certain = exact[:, None] + np.abs(error * np.ones(len(exact)))[:, None] * SCORES
                lower, upper = certain[:, [0, -1]].T
                perfect = replace(perfect, lower=lower, upper=upper, quantiles=certain)
            if np.isfinite(best := self._signed(perfect)):
                return self._signed(scored) - best
        return 0.0

    def _signed(self, scored: Scored) -> float:
        """Compute the metric, signed so that lower is better. It is infinite if undefined."""
        assert self.metric is not None
        with suppress(Exception), np.errstate(all="ignore"):
            value = float(self.metric.compute(scored))
            if np.isfinite(value):
                return {"high": -value, "zero": abs(value)}.get(str(self.metric.best), value)
        return np.inf

    def _example(self, task: Task, months: tuple[int, ...] = ALL_MONTHS) -> Scored:
        """Make up a plausible forecast of the validation dates: the observations plus noise."""
        spread = np.nanstd(task.training.values) or 1.0
        mean = task.observed + 0.3 * spread * np.random.default_rng(0).normal(size=(len(task), 1))
        rows = task.scored(task.split.validation, months)[:, 0]
        scored = Forecasts(mean, n_parameters=1).scored(task, rows, 0, self.level)
        quantiles = scored.forecast[:, None] + spread * SCORES
        lower, upper = scored.forecast - spread, scored.forecast + spread
        return replace(scored, lower=lower, upper=upper, quantiles=quantiles, levels=LEVELS)
