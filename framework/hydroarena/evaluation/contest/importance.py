"""Permutation importance for any model: by how much its error grows when data is shuffled.

The models are fitted on each validation fold's true past, as in the study. They then forecast the
next step, or the next total, from a record in which some values come from other years. The test
period is not used.
"""

from collections.abc import Iterator, Sequence
from copy import copy
from dataclasses import replace

import numpy as np

from hydroarena.evaluation.contest.fitted import FittedModel, Request
from hydroarena.evaluation.contest.hybrid import FEWEST_ERRORS, Base, Correction
from hydroarena.evaluation.contest.transforming import TransformCache
from hydroarena.evaluation.contestant import Configuration, Contestant, Hybrid, Rules, Single
from hydroarena.evaluation.outcome import Outcome
from hydroarena.evaluation.split import Block
from hydroarena.evaluation.task import Task
from hydroarena.sdk.history import History, with_values


class Refitted:
    """Refits a finished study's model, and those it builds on, on the data before any block."""

    def __init__(
        self, task: Task, contestants: Sequence[Contestant], outcomes: dict[str, Outcome], seed: int
    ) -> None:
        """Prepare to refit the last of the `contestants`.

        The others are those that it builds on.
        """
        self.task, self._outcomes, self._rules = task.steps, outcomes, Rules(seed=seed)
        self._target = task
        self._singles = {c.name: c for c in contestants if isinstance(c, Single)}
        self._last = contestants[-1]
        self._fits: dict[tuple[str, int], FittedModel | None] = {}
        self._bases: dict[str, Base] = {}

    def fitted(self, name: str, block: Block) -> FittedModel | None:
        """Return a model fitted on the data before a block.

        A hybrid gives its second model, which is None until the first has made enough errors.
        """
        if (name, block.start) not in self._fits:
            single, past = self._singles[name], self.task.until(block.start - 1)
            if isinstance(single, Hybrid):
                past = self._base(single).errors(past, past)
            single.model.prepare()
            own = single.transforms[0], self._rules.seed_for(name), single.months, self.task.horizon
            configuration = Configuration(single.model, single.fixed, *own)
            too_soon = isinstance(single, Hybrid) and past.mask.sum() < FEWEST_ERRORS
            fitted = None if too_soon else FittedModel(TransformCache(), configuration, past, False)
            self._fits[name, block.start] = fitted
        return self._fits[name, block.start]

    def errors(self, history: History) -> np.ndarray:
        """Forecast from a shuffled version of the record, and return each validation origin's
        error.

        The forecasts have no correction for a transform's bias, and an ensemble's members have
        the weights that they were tested with.
        """
        task, target, centres = self.task, self._target, dict[str, np.ndarray]()
        for name in self._singles:
            centres[name] = np.full((len(task), target.lead + 1), np.nan)
            for block in (*task.split.folds, task.split.held_out):
                centres[name][block.origins] = self._forecast(name, block, history, centres)
        last = self._outcomes[self._last.name]
        weights = {n: w[0] for n, w in last.weights.items()} or last.members or {last.name: 1.0}
        weights = {name: weight for name, weight in weights.items() if name in centres}
        mean = sum(w * centres[name] for name, w in weights.items()) / sum(weights.values())
        origins = np.arange(len(task))
        forecast = target.over_steps(task.clipped(np.asarray(mean), origins), origins)
        scored = target.scored(task.split.validation, self._last.months)
        return np.where(scored[:, 0], forecast[:, 0] - target.observed[:, 0], np.nan)

    def _forecast(
        self, name: str, block: Block, history: History, centres: dict[str, np.ndarray]
    ) -> np.ndarray:
        single, fitted, origins = self._singles[name], self.fitted(name, block), block.origins
        dates, seen = self.task.dates[origins, : self._target.lead + 1], history.until(origins[-1])
        if not isinstance(single, Hybrid):
            assert fitted is not None
            return _steps_ahead(fitted, seen, origins, dates)
        first, past = centres[single.parents[0]], self.task.until(block.start - 1)
        if fitted is None:
            return first[origins]
        base = self._base(single)
        issued = np.where(np.isnan(first[:, :1]), base.issued[:, :1], first[:, :1])
        errors = replace(base, remembered=issued, _errors={}).errors(seen, past)
        start = self.task.split.warm_up.start
        correction = _steps_ahead(fitted, errors, origins - start, dates)
        if self._target.lead:
            learnt = base.errors(past, past)
            correct = Correction(
                base, past, lambda at: _steps_ahead(fitted, learnt, at - start, self.task.dates[at])
            )
            correction = correct(correction)
        transform = base.cache(base.transform, past)
        return transform.inverse(transform.forward(first[origins], dates) + correction, dates)

    def _base(self, hybrid: Hybrid) -> Base:
        if hybrid.name not in self._bases:
            centre = np.asarray(self._outcomes[hybrid.parents[0]].centre)
            transform, cache = hybrid.parent_transforms[0], TransformCache()
            self._bases[hybrid.name] = Base(self.task, transform, centre, centre, None, cache)
        return self._bases[hybrid.name]


def _steps_ahead(
    fitted: FittedModel, history: History, origins: np.ndarray, dates: np.ndarray
) -> np.ndarray:
    fitted = copy(fitted)
    fitted.transform = fitted.transform.for_another_record()
    forecast = fitted.forecast(history, origins, Request(dates.shape[1]))
    return fitted.transform.inverse(forecast.mean, dates)


def errors_by_lag(model: Refitted, lags: int, rng: np.random.Generator) -> Iterator[np.ndarray]:
    """Yield, for lag 1, 2 .., each origin's error when the target's value at that lag is shuffled.

    One pass shuffles dates that lie far apart, and so serves all lags, each at different origins.
    """
    history, apart = model.task.history, 2 * lags + 1
    shuffled, positions = _from_other_years(model.task, rng), np.arange(len(history))
    errors = np.empty((apart, len(history)))
    for phase in range(apart):
        values = np.where(positions % apart == phase, shuffled, history.values)
        errors[phase] = model.errors(with_values(history, values))
    for lag in range(lags):
        yield errors[(positions - lag) % apart, positions]


def _from_other_years(task: Task, rng: np.random.Generator) -> np.ndarray:
    """Shuffle the training values between years, keeping each one's time of year."""
    values, past = task.history.values.copy(), task.training
    for season in np.unique(past.seasons):
        dates = rng.permutation(np.flatnonzero(past.mask & (past.seasons == season)))
        values[dates] = values[np.roll(dates, 1)]
    return values
