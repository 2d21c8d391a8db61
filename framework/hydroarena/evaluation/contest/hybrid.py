"""The hybrid A+B: B forecasts A's one-step errors on A's scale, and corrects A's forecast.

An error of A at one step changes what A then forecasts for the steps after it: in full for
persistence, not at all for climatology. So the correction h steps ahead is

    c(h) = e(h) + sum over k from 1 to h - 1 of [drift(k) + response(k) e(h - k)]

where e is B's forecast. The line drift(k) + response(k) x error is fitted to how A has revised its
forecast of a date k steps further on. For an ARIMA model, the responses are its psi weights.
"""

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

    def __init__(self, base: Base, past: History) -> None:
        """Estimate the drift and slope by which A revises later forecasts after an error.

        The drift is a median: a mean would carry a few flood months' revisions into the dry ones.
        """
        self._lines: list[tuple[float, float]] = []
        if base.task.horizon == 1:
            return
        origins = np.arange(base.task.split.warm_up.start - 1, len(past) - 1)
        transform = base.cache(base.transform, past)
        forecasts = transform.forward(base.remembered[origins], base.task.dates[origins])
        errors = base.errors(past, past).values[:-1]
        for revisions in (forecasts[1:, :-1] - forecasts[:-1, 1:]).T:
            known = np.isfinite(errors + revisions)
            x, y = errors[known] - errors[known].mean(), revisions[known]
            varies = np.abs(x).max() > 1e-9 * np.nanmax(np.abs(forecasts))
            response = x @ y / (x @ x) if varies else 0.0
            self._lines.append((float(np.median(y - response * errors[known])), response))

    def __call__(self, errors: np.ndarray) -> np.ndarray:
        correction = errors.copy()
        for k, (drift, response) in enumerate(self._lines, 1):
            correction[:, k:] += drift + response * errors[:, :-k]
        return correction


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
        first = self._scaled(self._base.issued, origins)
        if self._second is None:
            return Forecast(first)
        errors = self._coming_errors(history, origins, request)
        mean = first + self._correction(errors.mean)
        if errors.quantiles is None:
            return Forecast(mean)
        spread = (errors.quantiles - errors.mean[..., None]) * self._growth[:, None]
        return Forecast(mean, mean[..., None] + spread)

    def _scaled(self, values: np.ndarray, origins: np.ndarray) -> np.ndarray:
        return self.transform.forward(values[origins], self._task.dates[origins])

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
        return Correction(self._base, self._past)

    @cached_property
    def _growth(self) -> np.ndarray:
        """The factor that scales B's spread at each lead time: the hybrid's past RMSE over B's."""
        task, past = self._task, self._past
        errors = self._base.errors(past, past).values
        first = self._start + FEWEST_ERRORS // 2
        origins = np.arange(first, len(past))
        if task.horizon == 1:
            return np.ones(1)
        coming = self._coming_errors(past, origins, Request(task.horizon)).mean
        came = np.append(errors, np.full(task.horizon, np.nan))[
            task.positions[origins] - self._start
        ]
        missed = self._scaled(task.observed, origins) - self._scaled(self._base.remembered, origins)
        pair, second = missed - self._correction(coming), came - coming
        known = np.isfinite(pair + second)
        sizes = [(np.where(known, values, 0) ** 2).sum(axis=0) for values in (pair, second)]
        # A step that the past is too short for keeps the growth of the one before.
        return (
            pd.Series(np.sqrt(sizes[0] / sizes[1]))
            .replace(np.inf, np.nan)
            .ffill()
            .fillna(1)
            .to_numpy()
        )
