"""The hybrid A+B: B forecasts A's one-step errors on A's scale, and corrects A's forecast.

An error of A at one step changes what A then forecasts for the steps after it: in full for
persistence, not at all for climatology. So the correction h steps ahead is

    c(h) = e(h) + sum over k from 1 to h - 1 of [drift(k) + response(k) e(h - k)]

where e is B's forecast. The line drift(k) + response(k) x error is fitted to how A has revised its
forecast of a date k steps further on. For an ARIMA model, the responses are its psi weights.
Beyond one step, c(h) is scaled down to the share of it that has come true in the past.
"""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
import pandas as pd

from hydroarena.evaluation.contest.fitted import FittedModel, Request
from hydroarena.evaluation.contest.kept_fits import KeptFits
from hydroarena.evaluation.contest.transforming import TransformCache
from hydroarena.evaluation.contestant import Configuration
from hydroarena.evaluation.task import Task
from hydroarena.sdk.forecast import Forecast
from hydroarena.sdk.history import History, sides_of, with_sides
from hydroarena.sdk.transform import Transform

FEWEST_ERRORS = 24
_MOST_ORIGINS = 600  # of the hindcast that judges the corrections


@dataclass(frozen=True, eq=False)
class Base:
    """The first model (A) of a hybrid, as its out-of-sample forecasts.

    In-sample errors are too small.
    """

    task: Task
    transform: type[Transform]
    issued: np.ndarray
    """A's forecasts, which the hybrid corrects."""
    remembered: np.ndarray
    """A's forecasts whose errors B learns from. They differ from `issued` only under frequent
    refits.
    """
    n_parameters: int | None
    cache: TransformCache
    _errors: dict[tuple[int, int], History] = field(default_factory=dict)

    def errors(self, history: History, past: History) -> History:
        """Return A's one-step errors to the end of `history`, on the scale fitted to `past`."""
        key = len(history), len(past)
        if key not in self._errors:
            if len(self._errors) > 32:
                self._errors.clear()
            self._errors[key] = self._computed(history, past)
        return self._errors[key]

    def scaled(self, values: np.ndarray, origins: np.ndarray, past: History) -> np.ndarray:
        """Return these origins' rows of `values`, on A's scale as fitted to `past`."""
        return self.cache(self.transform, past).forward(values[origins], self.task.dates[origins])

    def _computed(self, history: History, past: History) -> History:
        transform = self.cache(self.transform, past)
        start = self.task.split.warm_up.start
        index = history.target.index[start:]
        dates = index.to_numpy()
        forecasts = transform.forward(self.remembered[start - 1 : len(history) - 1, 0], dates)
        errors = transform.forward(history.values[start:], dates) - forecasts
        series = History(
            pd.Series(errors, index, name="error"),
            history.inputs.iloc[start:],
            history.season_length,
            np.isfinite(errors),
            station=history.station,
            attributes=history.attributes,
        )
        first = self.task.history.dates[start]
        return with_sides(series, (side.for_errors(first) for side in sides_of(history)))


class Correction:
    """Turns B's forecasts of A's one-step errors into corrections of A at every lead time."""

    def __init__(
        self, base: Base, past: History, coming: Callable[[np.ndarray], np.ndarray]
    ) -> None:
        """Learn from `past`. `coming` gives B's forecasts of A's errors from origins within it."""
        self._lines: list[tuple[float, float]] = []
        self._trust = np.ones(base.task.horizon)
        self.growth = np.ones(base.task.horizon)
        """The factor on B's spread at each lead time: the hybrid's past RMSE over B's."""
        if base.task.horizon > 1:
            self._fit_lines(base, past)
            self._judge(base, past, coming)

    def __call__(self, errors: np.ndarray) -> np.ndarray:
        correction = errors.copy()
        for k, (drift, response) in enumerate(self._lines, 1):
            correction[:, k:] += drift + response * errors[:, :-k]
        return correction * self._trust[: errors.shape[1]]

    def _fit_lines(self, base: Base, past: History) -> None:
        """Estimate the drift and slope by which A revises later forecasts after an error.

        The drift is a median: a mean would carry a few flood months' revisions into the dry ones.
        """
        origins = np.arange(base.task.split.warm_up.start - 1, len(past) - 1)
        forecasts = base.scaled(base.remembered, origins, past)
        errors = base.errors(past, past).values[:-1]
        for revisions in (forecasts[1:, :-1] - forecasts[:-1, 1:]).T:
            known = np.isfinite(errors + revisions)
            x, y = errors[known] - errors[known].mean(), revisions[known]
            varies = np.abs(x).max() > 1e-9 * np.nanmax(np.abs(forecasts))
            response = x @ y / (x @ x) if varies else 0.0
            self._lines.append((float(np.median(y - response * errors[known])), response))

    def _judge(self, base: Base, past: History, coming: Callable[[np.ndarray], np.ndarray]) -> None:
        """Hindcast the corrections, to find how far to trust them and how the spread grows.

        B learnt one step ahead. Further on it sees its own forecasts and the inputs' seasonal
        means, and may then forecast errors that never come.
        """
        task, start = base.task, base.task.split.warm_up.start
        origins = np.arange(start + FEWEST_ERRORS // 2, len(past))[-_MOST_ORIGINS:]
        errors = np.append(base.errors(past, past).values, np.full(task.horizon, np.nan))
        expected = coming(origins)
        second = errors[task.positions[origins] - start] - expected
        observed, made = (base.scaled(v, origins, past) for v in (task.observed, base.remembered))
        missed, correction = observed - made, self(expected)
        known = np.isfinite(second + missed + correction)
        second, missed, correction = (np.where(known, v, 0) for v in (second, missed, correction))
        true, given = (correction * missed).sum(axis=0), (correction**2).sum(axis=0)
        self._trust[1:] = np.divide(true, given, np.ones(task.horizon), where=given > 0)[1:].clip(
            0, 1
        )
        sizes = [(v**2).sum(axis=0) for v in (missed - self._trust * correction, second)]
        # A step that the past is too short for keeps the growth of the one before.
        growth = pd.Series(np.sqrt(sizes[0] / sizes[1])).replace(np.inf, np.nan)
        self.growth = growth.ffill().fillna(1).to_numpy()


class FittedHybrid:
    """A hybrid A+B, fitted to a history.

    Until A has made enough errors, it forecasts as A alone.
    """

    def __init__(
        self,
        base: Base,
        cache: TransformCache,
        configuration: Configuration,
        past: History,
        audited: bool,
        kept: KeptFits,
    ) -> None:
        self._base, self._task, self._past = base, base.task, past
        self._start = base.task.split.warm_up.start
        self.transform = base.cache(base.transform, past)
        errors = base.errors(past, past)
        count = int(errors.mask.sum())
        enough = count >= FEWEST_ERRORS
        self._second = FittedModel(cache, configuration, errors, audited, kept) if enough else None
        self.model = None if self._second is None else self._second.model
        if not enough and len(past) >= base.task.split.test.start:
            raise ValueError(
                f"the first model made {count} out-of-sample errors in training, and the second "
                f"needs {FEWEST_ERRORS}; use a longer record"
            )

    @property
    def n_parameters(self) -> int | None:
        first, second = self._base.n_parameters, self._second.n_parameters if self._second else 0
        return None if first is None or second is None else first + second

    def forecast(self, history: History, origins: np.ndarray, request: Request) -> Forecast:
        first = self._base.scaled(self._base.issued, origins, self._past)
        if self._second is None:
            return Forecast(first)
        errors = self._coming_errors(history, origins, request)
        mean = first + self._correction(errors.mean)
        if errors.quantiles is None:
            return Forecast(mean)
        spread = (errors.quantiles - errors.mean[..., None]) * self._correction.growth[:, None]
        return Forecast(mean, mean[..., None] + spread)

    def _coming_errors(self, history: History, origins: np.ndarray, request: Request) -> Forecast:
        """Forecast A's one-step error on each coming date, with model B."""
        assert self._second is not None
        errors = self._base.errors(history, self._past)
        scaled = self._second.forecast(errors, origins - self._start, request)
        inverse, dates = self._second.transform.inverse, self._task.dates[origins]
        if scaled.quantiles is None:
            return Forecast(inverse(scaled.mean, dates))
        return Forecast(inverse(scaled.mean, dates), inverse(scaled.quantiles, dates[..., None]))

    @cached_property
    def _correction(self) -> Correction:
        past, request = self._past, Request(self._task.horizon)
        return Correction(self._base, past, lambda at: self._coming_errors(past, at, request).mean)
