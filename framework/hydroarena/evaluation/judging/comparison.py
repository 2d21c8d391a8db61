"""Test each model against the baseline and its rivals, on the test dates of one lead time."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from hydroarena.calendars import months_of
from hydroarena.evaluation.judging import significance
from hydroarena.evaluation.judging.typical import SIGNIFICANCE, TypicalLoss, gain_of, top_set
from hydroarena.evaluation.outcome import Outcome
from hydroarena.evaluation.season_task import SeasonTask
from hydroarena.evaluation.task import Task
from hydroarena.sdk.distribution import crps

Columns = dict[str, np.ndarray]
"""Leaderboard columns, with a value for each model. NaN is undefined."""


@dataclass(frozen=True, eq=False)
class Comparison:
    task: Task
    outcomes: Sequence[Outcome]
    """The models that finished."""
    origins: np.ndarray
    step: int
    seed: int

    def in_mcs(self) -> np.ndarray:
        return significance.confidence_set(self._errors, self.task.reach(self.step), self.seed)

    def by_squared_error(self, baseline: Outcome) -> Columns:
        errors, horizon, own = self._errors, self.task.reach(self.step), self._is(baseline)
        reference = errors[:, own.argmax()]
        tests = significance.diebold_mariano, significance.harvey
        p_values = np.array([[test(e, reference, horizon) for e in errors.T] for test in tests])
        alone, classical = np.where(own, np.nan, p_values)
        adjusted = significance.holm(alone)
        columns = {"p_vs_baseline": adjusted, "p_alone": alone, "p_harvey": classical}
        if reference.any():
            skill = 1 - np.sqrt((errors**2).mean(axis=0) / (reference**2).mean())
            low, high = significance.skill_interval(errors, reference, horizon, self.seed)
            columns["skill"] = np.where(np.abs(skill) < 1e-12, 0, skill)
            columns |= {"skill_low": low, "skill_high": high}
        return columns

    def by_distribution(self, baseline: Outcome, chosen: str | None) -> Columns:
        task, horizon, own = self.task, self.task.reach(self.step), self._is(baseline)
        observed = task.observed[self.origins, self.step]
        quantiles = [self._quantiles(outcome, baseline) for outcome in self.outcomes]
        scores = np.array([crps(q, observed).mean() for q in quantiles])
        scores[[outcome.quantiles is None for outcome in self.outcomes]] = np.nan
        past, months = task.training, task.months[self.origins, self.step]
        past_months = months_of(past.dates)[past.mask]
        loss = TypicalLoss(observed, months, past.values[past.mask], past_months)
        losses, gains, base = np.array([loss(q) for q in quantiles]), [], own.argmax()
        yearly = isinstance(task, SeasonTask)
        for position, errors in enumerate(self._errors.T):
            moved = quantiles[position] + (self._errors[:, base] - errors)[:, None]
            borrowed = loss(task.clipped(moved, self.origins))
            gains.append(gain_of(losses[position], losses[base], borrowed, horizon, yearly))
        p = np.where(own, np.nan, [gain.p for gain in gains])
        # The chosen model was named before the test, so it needs no allowance for its rivals.
        named = [outcome.name == chosen for outcome in self.outcomes]
        beats = np.where(named, p, significance.holm(p)) < SIGNIFICANCE
        top = top_set(losses, named.index(True) if any(named) else None, horizon, self.seed)
        return {
            "crpss": 1 - scores / (scores[base] if losses[base].any() else np.nan),
            "beats_baseline": beats,
            "typical_gain": np.array([gain.value for gain in gains]),
            "typical_low": np.array([gain.low for gain in gains]),
            "typical_high": np.array([gain.high for gain in gains]),
            "p_typical": p,
            "top_set": top & ~(own & beats.any()),
        }

    def _quantiles(self, outcome: Outcome, baseline: Outcome) -> np.ndarray:
        """Return a model's quantiles.

        An outside forecast without any gets the baseline's spread.
        """
        if outcome.quantiles is not None:
            return outcome.quantiles[self.task.from_end(self.origins), self.step]
        apart = (outcome.forecasts.mean - baseline.forecasts.mean)[self.origins, self.step]
        return self.task.clipped(self._quantiles(baseline, baseline) + apart[:, None], self.origins)

    @cached_property
    def _errors(self) -> np.ndarray:
        """The test errors, with a column for each model."""
        at = self.origins, self.step
        return np.column_stack([self.task.errors(o.forecast, at) for o in self.outcomes])

    def _is(self, wanted: Outcome) -> np.ndarray:
        return np.array([outcome is wanted for outcome in self.outcomes])
